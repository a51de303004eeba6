"""The rules for the number of factors on yes/no and ordinal items."""

import warnings

import dask.array as da
import numpy as np
import pytest
from helpers import blanked, close
from scipy import sparse, stats

from skfactor import FactorAnalyzer, compare_counts, parallel_analysis
from skfactor.exceptions import ModelWarning
from skfactor.selection import NextEigenvalueTest
from skfactor.selection.items.steps import ItemSteps

pytestmark = pytest.mark.filterwarnings("ignore::skfactor.exceptions.DataWarning")

EASY_TO_HARD = np.linspace(-1.5, 1.5, 8)[:, None]
VERY_EASY_TO_VERY_HARD = np.linspace(-2, 2, 8)[:, None]
RARE = np.full((8, 1), 1.5)
OPPOSITE_SKEWS = np.array([[0.3, 0.9, 1.4, 1.9], [-1.9, -1.4, -0.9, -0.3]] * 4)
SYMMETRIC = np.tile([-1.2, -0.4, 0.4, 1.2], (8, 1))


def answers(cuts, n=600, seed=0, n_factors=1, loading=0.75):
    """Items cut from normal variables, which take turns among factors that correlate at 0.3."""
    pattern = loading * np.eye(n_factors)[np.arange(len(cuts)) % n_factors]
    corr = pattern @ (0.3 + 0.7 * np.eye(n_factors)) @ pattern.T
    np.fill_diagonal(corr, 1)
    latent = np.random.default_rng(seed).standard_normal((n, len(cuts)))
    return ((latent @ np.linalg.cholesky(corr).T)[:, :, None] > cuts).sum(axis=2).astype(float)


def fit(rule, X, weights=None, **params):
    fa = FactorAnalyzer(rule, method="uls", heywood="ignore", **params)
    return fa.fit(X, sample_weight=weights)


def test_the_series_gives_the_correlations_of_cut_normal_variables():
    steps = ItemSteps.of([[0.0], [0.0], [1.0], []], [[0, 1], [0, 1], [3, 7], []])
    latent = 0.4 * np.eye(4) + 0.6
    observed = steps.observed_corr(latent)
    share = stats.norm.sf(1)
    both = stats.multivariate_normal(cov=latent[:2, :2]).cdf([0, -1])
    close(observed[0, 1], 2 / np.pi * np.arcsin(0.6))  # Sheppard's formula.
    close(observed[0, 2], (both - share / 2) / np.sqrt(share * (1 - share) / 4), 1e-4)
    close(observed[2, 3], 0.6 * stats.norm.pdf(1) / np.sqrt(share * (1 - share)))  # The biserial.
    close(steps.latent_corr(observed), latent)


@pytest.mark.parametrize(
    ("cuts", "n", "params"),
    [
        (EASY_TO_HARD, 600, {}),
        (EASY_TO_HARD, 600, {"correlation": "polychoric"}),
        (EASY_TO_HARD, 30_000, {}),
        (VERY_EASY_TO_VERY_HARD, 300, {}),
        (RARE, 600, {}),
        (OPPOSITE_SKEWS, 600, {}),
        (OPPOSITE_SKEWS, 600, {"correlation": "spearman"}),
    ],
)
def test_nest_keeps_its_level_on_items(cuts, n, params):
    rule = NextEigenvalueTest(n_draws=40)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # A false factor counts, warned of or not.
        counts = [fit(rule, answers(cuts, n, seed), **params).n_factors_ for seed in range(15)]
    # At a level of 5%, more than 3 false factors in 15 samples have a chance of 0.5%.
    assert np.count_nonzero(np.array(counts) > 1) <= 3


@pytest.mark.parametrize(
    ("cuts", "missing", "params"),
    [
        (EASY_TO_HARD, 0, {}),
        (SYMMETRIC, 0, {"correlation": "polychoric"}),
        (OPPOSITE_SKEWS, 0, {"correlation": "polychoric"}),
        (SYMMETRIC, 0.3, {"missing": "pairwise"}),
    ],
)
def test_nests_reference_is_the_eigenvalue_of_fresh_samples(cuts, missing, params):
    samples = [blanked(answers(cuts, seed=seed), missing, seed) for seed in range(60)]
    second = [np.linalg.eigvalsh(fit(1, X, **params).corr_)[-2] for X in samples]
    rule = NextEigenvalueTest(n_draws=40, alpha=0.5, max_factors=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # Half the samples pass the median.
        medians = [fit(rule, X, **params).selection_["reference"][1] for X in samples[:8]]
    close(np.mean(medians), np.median(second), np.std(second))


@pytest.mark.parametrize("correlation", ["pearson", "spearman", "polychoric"])
def test_nest_finds_two_factors_in_easy_and_hard_items(correlation):
    X = answers(EASY_TO_HARD, 1500, n_factors=2)
    assert fit(NextEigenvalueTest(n_draws=80), X, correlation=correlation).n_factors_ == 2


def test_nest_sees_the_items_however_the_rows_come():
    X = answers(EASY_TO_HARD, 3000)
    patterns, counts = np.unique(X, axis=0, return_counts=True)
    expected = fit("nest", X).selection_["reference"]
    assert len(expected) == 2
    close(fit("nest", patterns, counts).selection_["reference"], expected, 1e-6)
    for rows in (sparse.csr_array(X), da.from_array(X, chunks=(1000, 8)), 3 + 0.1 * X):
        close(fit("nest", rows).selection_["reference"], expected, 1e-6)
    with_others = np.c_[np.ones(3000), X, np.full(3000, np.nan)]
    close(fit("nest", with_others).selection_["reference"], expected, 1e-6)


@pytest.mark.parametrize("missing", ["fiml", "pairwise", "listwise"])
def test_nest_takes_items_with_missing_values_beside_a_continuous_column(missing):
    X = answers(EASY_TO_HARD, 3000)
    X = np.c_[X, np.random.default_rng(1).normal(size=3000)]
    assert fit(NextEigenvalueTest(alpha=0.001), blanked(X, 0.05), missing=missing).n_factors_ == 1


@pytest.mark.parametrize("rule", ["nest", "parallel"])
def test_the_factor_that_guessing_gives_is_warned_of(rule):
    X = answers(np.linspace(-2, 2, 12)[:, None], 5000)
    guessed = np.maximum(X, np.random.default_rng(1).random(X.shape) < 0.2)
    guessed[:, ::3] = 1 - guessed[:, ::3]  # Reversed items change nothing.
    with pytest.warns(ModelWarning, match="easy items against the hard ones.*n_factors=1"):
        assert fit(rule, guessed).n_factors_ == 2


def test_nest_is_silent_where_a_real_factor_has_the_hard_items():
    cuts = np.array([[-1.0], [1.0]] * 4)
    assert fit("nest", answers(cuts, 1000, n_factors=2)).n_factors_ == 2


@pytest.mark.parametrize("rule", ["parallel", "parallel_reduced", "ekc", "hull"])
def test_the_other_rules_warn_of_a_factor_of_difficulty_and_not_of_a_real_one(rule):
    cuts = np.linspace(-1.5, 1.5, 12)[:, None]
    with pytest.warns(ModelWarning, match='items like these.*"nest".*"polychoric"'):
        assert fit(rule, answers(cuts, 2000)).n_factors_ > 1
    assert fit(rule, answers(cuts / 3, 600, n_factors=2)).n_factors_ == 2


def test_the_functions_tell_of_a_factor_of_difficulty_too():
    X = answers(np.linspace(-1.5, 1.5, 12)[:, None], 2000)
    with pytest.warns(ModelWarning, match="items like these"):
        parallel_analysis(X)
    assert "items like these" in compare_counts(X, rules=["ekc"]).problems[0]


def test_polychoric_correlations_rid_parallel_analysis_of_the_factor_of_difficulty():
    X = answers(np.linspace(-1.5, 1.5, 12)[:, None], 2000)
    assert fit("parallel", X, correlation="polychoric").n_factors_ == 1


def test_unrelated_items_give_one_warning():
    with pytest.warns(ModelWarning, match="finds no factor") as caught:
        fit("parallel", answers(EASY_TO_HARD, loading=0))
    assert len(caught) == 1
