"""Whether the statistics that no other program checks do their job where the truth is known."""

import argparse
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from skfactor import (
    FactorAnalyzer,
    Rotator,
    bootstrap,
    compare_groups,
    mardia,
    reliability,
    sphericity,
)
from skfactor._inference.alignment import best_match

N_ROWS = 500
PATTERN = np.kron(np.eye(3), [[0.8], [0.7], [0.6], [0.5]])
PHI = 0.3 + 0.7 * np.eye(3)
COMMUNALITIES = np.diag(PATTERN @ PHI @ PATTERN.T)
KEYS = {name: list(range(4 * j, 4 * j + 4)) for j, name in enumerate("abc")}

Trial = Callable[[np.random.Generator], float]


def draw(rng: np.random.Generator) -> np.ndarray:
    """Normal rows of three correlated factors."""
    common = rng.multivariate_normal(np.zeros(3), PHI, N_ROWS) @ PATTERN.T
    return common + rng.standard_normal(common.shape) * np.sqrt(1 - COMMUNALITIES)


def pattern_error(**params: object) -> Trial:
    """The root mean square error of the pattern that an analyzer finds."""

    def trial(rng: np.random.Generator) -> float:
        found = FactorAnalyzer(3, **params).fit(draw(rng)).loadings_
        return np.sqrt(np.mean((found - PATTERN @ best_match(PATTERN, found)) ** 2))

    return trial


def prior_error(priors: str) -> Trial:
    """The root mean square error of prior communalities."""

    def trial(rng: np.random.Generator) -> float:
        analyzer = FactorAnalyzer(3, method="principal_factors", priors=priors)
        return np.sqrt(np.mean((analyzer.fit(draw(rng)).priors_ - COMMUNALITIES) ** 2))

    return trial


def simplicity_ranks_rotations(rng: np.random.Generator) -> float:
    """Whether oblimin is simpler than varimax, and varimax simpler than no rotation."""
    analyzer = FactorAnalyzer(3).fit(draw(rng))
    unrotated = analyzer.unrotated_loadings_
    scores = [Rotator(method).fit(unrotated).score() for method in ("oblimin", "varimax")]
    scores.append(Rotator("varimax", n_rotated=1).fit(unrotated).score())
    return scores[0] > scores[1] > scores[2]


def rejects(**params: object) -> Trial:
    """Whether the 5% test rejects the true number of factors."""

    def trial(rng: np.random.Generator) -> float:
        rows = draw(rng)
        if "partial" in params:
            covariate = rng.standard_normal((N_ROWS, 1))
            rows = np.hstack([rows + covariate * rng.uniform(-1, 1, 12), covariate])
        if "standardize" in params:
            rows = rows * np.linspace(1, 2, 12)
        pvalue = FactorAnalyzer(3, **params).fit(rows).chi2_test_.pvalue
        return np.nan if np.isnan(pvalue) else pvalue < 0.05

    return trial


def bootstrap_covers(rng: np.random.Generator) -> float:
    """The share of the loadings whose 95% bootstrap interval holds the truth."""
    analyzer = FactorAnalyzer(3, rotation=Rotator("oblimin", n_init=1), n_init=1)
    found = bootstrap(analyzer, draw(rng), n_resamples=200)
    truth = PATTERN @ best_match(PATTERN, found.estimates.loadings)
    lower, upper = found.confidence_intervals.loadings
    return np.mean((lower <= truth) & (truth <= upper))


def permutations_reject(rng: np.random.Generator) -> float:
    """Whether the 5% permutation test tells two groups apart that differ only in their means."""
    groups = np.arange(N_ROWS) % 2
    heavy_tailed = draw(rng)[:, :8] / np.sqrt(rng.chisquare(5, (N_ROWS, 1)))
    rows = heavy_tailed + np.outer(groups, rng.uniform(-1, 1, 8))
    analyzer = FactorAnalyzer(2, n_init=1)
    return compare_groups(analyzer, rows, groups, n_permutations=19).permutation_pvalue <= 0.05


def rejects_with_weights(pvalue_of: Callable[..., float]) -> Trial:
    """Whether a 5% test rejects independent normal columns, under unequal sampling weights."""

    def trial(rng: np.random.Generator) -> float:
        rows = rng.standard_normal((N_ROWS, 6))
        weights = rng.uniform(300, 3000, N_ROWS)
        return pvalue_of(rows, sample_weight=weights, inference="survey") < 0.05

    return trial


def omega_error(rng: np.random.Generator) -> float:
    """The omega of all items of three keyed scales, less their true reliability."""
    true_variance = (PATTERN @ PHI @ PATTERN.T).sum()
    truth = true_variance / (true_variance + (1 - COMMUNALITIES).sum())
    return reliability(KEYS, draw(rng)).omega_total - truth


ZEROS = np.where(PATTERN == 0, 0, np.nan)
OBLIQUE_ROTATIONS = {
    "oblimin, for comparison": Rotator("oblimin"),
    "oblique `pattern`": Rotator("pattern", target=ZEROS),
    "Harris-Kaiser at power 0": Rotator("harris_kaiser"),
    "Harris-Kaiser at power 0.5": Rotator("harris_kaiser", power=0.5),
    "varimax, for comparison": Rotator("varimax"),
}

SHARE = "{:.1%}"
ERROR = "{:.3f}"
TRIALS: dict[str, tuple[Trial, str]] = {
    **{
        f"Error of the loadings under {name}": (pattern_error(rotation=rotation), ERROR)
        for name, rotation in OBLIQUE_ROTATIONS.items()
    },
    "Error of SMC priors, for comparison": (prior_error("smc"), ERROR),
    "Error of ASMC priors": (prior_error("asmc"), ERROR),
    "Simplicity ranks oblimin over varimax over no rotation": (simplicity_ranks_rotations, SHARE),
    "The 5% test rejects with `partial`": (rejects(partial=[12]), SHARE),
    "The 5% test rejects with `center=False`": (rejects(center=False), SHARE),
    "The 5% test of ULS rejects with `standardize=False`": (
        rejects(method="uls", standardize=False),
        SHARE,
    ),
    "The 5% test of sphericity rejects with sampling weights": (
        rejects_with_weights(lambda rows, **options: sphericity(rows, **options).pvalue),
        SHARE,
    ),
    "Mardia's 5% test of skewness rejects with sampling weights": (
        rejects_with_weights(lambda rows, **options: mardia(rows, **options).skewness_test.pvalue),
        SHARE,
    ),
    "Mardia's 5% test of kurtosis rejects with sampling weights": (
        rejects_with_weights(lambda rows, **options: mardia(rows, **options).kurtosis_pvalue),
        SHARE,
    ),
    "The 5% permutation test rejects groups with equal loadings": (permutations_reject, SHARE),
    "Bias of the whole scale's omega, from keys": (omega_error, "{:.4f}"),
    "The bootstrap's 95% intervals cover the loadings": (bootstrap_covers, SHARE),
}


def run(trial: Trial, seed: int) -> float:
    """One trial on its own seeded sample."""
    warnings.simplefilter("ignore")
    return trial(np.random.default_rng(seed))


def rows(samples: int, n_jobs: int) -> Iterator[list[str]]:
    """One table row for each trial. The bootstrap of 200 fits gets a tenth of the samples."""
    for name, (trial, style) in TRIALS.items():
        n_samples = samples // 10 if trial is bootstrap_covers else samples
        outcomes = Parallel(n_jobs)(delayed(run)(trial, seed) for seed in range(n_samples))
        yield [name, style.format(np.mean(outcomes))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    print_table(["Statistic", "Result"], rows(options.samples, options.jobs))
