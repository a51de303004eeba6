"""How often the intervals cover the truth, and how often each count rule finds it."""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common import print_table
from skfactor import FactorAnalyzer, compare_counts
from skfactor._inference.alignment import best_match
from skfactor.exceptions import FactorWarning, ModelWarning
from skfactor.selection import NextEigenvalueTest

ROTATIONS = ("varimax", "oblimin", "promax")
RULES = ("parallel", "parallel_reduced", "ekc", "nest", "hull", "map", "bic", "aic")
RULES += ("sequential", "cv", "kaiser")


def population(k: int, per_factor: int, loading: float, phi: float, minor: float = 0) -> np.ndarray:
    """Simple structure with small cross-loadings; ``minor`` is the variance of 30 weak factors."""
    rng, p = np.random.default_rng(0), k * per_factor
    main = np.kron(np.eye(k), np.ones((per_factor, 1)))
    pattern = main * (loading + rng.uniform(-0.1, 0.1, (p, 1))) + (1 - main) * rng.uniform(
        -0.1, 0.1, (p, k)
    )
    weak = rng.standard_normal((p, 30))
    weak *= np.sqrt(minor) / np.linalg.norm(weak, axis=1, keepdims=True)
    corr = pattern @ (phi + (1 - phi) * np.eye(k)) @ pattern.T + weak @ weak.T
    np.fill_diagonal(corr, 1)
    return corr


def draw(corr: np.ndarray, n: int, seed: int) -> np.ndarray:
    warnings.simplefilter("ignore", FactorWarning)
    return np.random.default_rng(seed).standard_normal((n, len(corr))) @ np.linalg.cholesky(corr).T


def covered(corr: np.ndarray, truths: list[FactorAnalyzer], n: int, seed: int) -> np.ndarray:
    """Per rotation, the share of each table's intervals that hold the truth."""
    fit, shares = FactorAnalyzer(3).fit(draw(corr, n, seed)), np.full((len(truths), 4), np.nan)
    for row, truth in zip(shares, [] if fit.heywood_.any() else truths, strict=False):
        rotated = fit.rotate(truth.rotation)
        match, limits = (
            best_match(truth.loadings_, rotated.loadings_),
            rotated.confidence_intervals(),
        )
        true = {
            "loadings": truth.loadings_ @ match,
            "structure": truth.structure_ @ match,
            "phi": match.T @ truth.phi_ @ match,
            "uniquenesses": truth.uniquenesses_,
        }
        for j, (name, value) in enumerate(true.items()):
            lower, upper = limits[name]
            free = upper - lower > 1e-9
            row[j] = ((lower <= value) & (value <= upper))[free].mean() if free.any() else np.nan
    return shares


def coverage_rows(samples: int) -> Iterator[list[str]]:
    corr = population(3, 4, 0.65, 0.3)
    truths = [FactorAnalyzer(3, rotation=name).fit_covariance(corr) for name in ROTATIONS]
    for n in (200, 500, 2000):
        shares = np.array(
            Parallel(-1)(delayed(covered)(corr, truths, n, s) for s in range(samples))
        )
        kept = shares[~np.isnan(shares[:, 0, 0])]
        for name, means in zip(ROTATIONS, kept.mean(axis=0), strict=True):
            yield [
                str(n),
                name,
                *("" if np.isnan(x) else f"{x:.1%}" for x in means),
                str(len(kept)),
            ]


def counts(corr: np.ndarray, n: int, seed: int) -> list[int]:
    return list(compare_counts(draw(corr, n, seed), rules=RULES).n_factors.values())


DESIGNS = {
    "3 factors of 6, loadings .7, uncorrelated": (3, 6, 0.7, 0),
    "3 factors of 6, loadings .45, correlated .3": (3, 6, 0.45, 0.3),
    "4 factors of 3, loadings .65, correlated .5": (4, 3, 0.65, 0.5),
    "3 factors of 6, loadings .7, correlated .7": (3, 6, 0.7, 0.7),
    "4 factors of 6, loadings .6, correlated .3, 10% minor factors": (4, 6, 0.6, 0.3, 0.1),
}


def count_rows(samples: int) -> Iterator[list[str]]:
    for title, design in DESIGNS.items():
        for n in (150, 500, 3000):
            corr = population(*design)
            errors = (
                np.array(Parallel(-1)(delayed(counts)(corr, n, s) for s in range(samples)))
                - design[0]
            )
            leans = [
                "" if (e == 0).mean() >= 0.8 else " +" if e.mean() > 0 else " -" for e in errors.T
            ]
            cells = [
                f"{(e == 0).mean():.0%}{lean}" for e, lean in zip(errors.T, leans, strict=True)
            ]
            yield [title if n == 150 else "", str(n), *cells]


ITEM_RULES = ("parallel", "parallel_reduced", "ekc", "nest", "hull")
SKEWED = np.array([0.3, 0.9, 1.4, 1.9])
ITEM_DESIGNS = {  # The factors, the rows, and the thresholds of each of 12 items.
    "1 factor, yes/no, passed by 7 to 93%": (1, 1000, np.linspace(-1.5, 1.5, 12)[:, None]),
    "1 factor, yes/no, all passed by 7%": (1, 500, np.full((12, 1), 1.5)),
    "2 factors, 5 answers, skewed both ways": (2, 500, np.array([SKEWED, -SKEWED] * 6)),
    "3 factors, 5 answers, symmetric": (3, 300, np.tile([-1.2, -0.4, 0.4, 1.2], (12, 1))),
}


def item_outcomes(design: str, correlation: str, seed: int) -> list[tuple[bool, bool]]:
    """Per rule, whether it finds the true count, and whether it keeps more with no warning."""
    k, n, thresholds = ITEM_DESIGNS[design]
    latent = draw(population(k, 12 // k, 0.7, 0.3), n, seed)
    answers = (latent[:, :, None] > thresholds).sum(axis=2)
    outcomes = []
    for name in ITEM_RULES:
        rule = NextEigenvalueTest(n_draws=200) if name == "nest" else name
        fa = FactorAnalyzer(rule, method="uls", correlation=correlation, random_state=seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = fa.fit(answers).n_factors_
        is_warned = any(issubclass(warning.category, ModelWarning) for warning in caught)
        outcomes.append((found == k, found > k and not is_warned))
    return outcomes


def item_rows(samples: int) -> Iterator[list[str]]:
    for title, (_, n, _) in ITEM_DESIGNS.items():
        for correlation in ("pearson", "polychoric"):
            tasks = (delayed(item_outcomes)(title, correlation, s) for s in range(samples))
            shares = np.mean(Parallel(-1)(tasks), axis=0)
            cells = [f"{right:.0%} ({silent:.0%})" for right, silent in shares]
            yield [title if correlation == "pearson" else "", str(n), correlation, *cells]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interval-samples", type=int, default=1000)
    parser.add_argument("--count-samples", type=int, default=100)
    parser.add_argument("--item-samples", type=int, default=100)
    options = parser.parse_args()
    header = [
        "Rows",
        "Rotation",
        "Loadings",
        "Structure",
        "Factor correlations",
        "Uniquenesses",
        "Samples",
    ]
    if options.interval_samples:
        print_table(header, coverage_rows(options.interval_samples))
    if options.count_samples:
        print_table(["Population", "Rows", *RULES], count_rows(options.count_samples))
    if options.item_samples:
        print_table(["Items", "Rows", "Correlation", *ITEM_RULES], item_rows(options.item_samples))
