"""The empirical Kaiser criterion, NEST, Hull, sequential tests, and their comparison."""

import dask
import dask.array as da
import numpy as np
import pytest
from helpers import battery, blanked, close, harman, holzinger, simulated
from matplotlib.figure import Figure

from skfactor import FactorAnalyzer, compare_counts, parallel_analysis
from skfactor.exceptions import DataWarning, ModelWarning
from skfactor.plot import ScreeDisplay, SelectionDisplay
from skfactor.selection import Hull, NextEigenvalueTest, SequentialTests

X = battery(1000)
ITEMS = np.digitize(X, [-0.8, 0.2, 1]).astype(float)
RULES = ["ekc", "nest", "hull", "sequential", "parallel_reduced"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("rows", "params"),
    [
        (X, {}),
        (blanked(X, 0.1), {}),
        (blanked(X, 0.1), {"missing": "pairwise", "method": "principal_factors"}),
        (blanked(ITEMS, 0.05), {"correlation": "polychoric"}),
        (ITEMS, {"correlation": "polychoric", "method": "dwls"}),
    ],
)
def test_each_rule_finds_three_clear_factors(rule, rows, params):
    rows = np.where(np.arange(9) < 6, rows, np.roll(rows, 1, axis=0))  # The third is independent.
    assert FactorAnalyzer(rule, **params).fit(rows).n_factors_ == 3


@pytest.mark.parametrize("rule", RULES)
def test_a_matrix_gives_what_its_rows_give_and_a_plot(rule):
    fa, given = FactorAnalyzer(rule).fit(X), FactorAnalyzer(rule).fit_covariance(np.cov(X.T), 1000)
    for key, column in fa.selection_.items():
        np.testing.assert_allclose(given.selection_[key], column, 1e-4, 1e-6)
    assert SelectionDisplay.from_estimator(fa, ax=Figure().subplots()).chosen == fa.n_factors_
    assert ScreeDisplay.from_estimator(fa, ax=Figure().subplots()).threshold is None
    assert "Choosing the number" in str(fa.summary(tables="selection"))
    with pytest.raises(ValueError, match="n_samples"):
        FactorAnalyzer(rule).fit_covariance(np.cov(X.T))


def test_the_empirical_kaiser_references_follow_the_formula():
    table = FactorAnalyzer("ekc").fit_covariance(harman(), 145).selection_
    values, edge = table["eigenvalue"], (1 + np.sqrt(24 / 145)) ** 2
    close(table["reference"], [max(edge * values[j:].mean(), 1) for j in range(24)])


def test_the_references_are_those_of_simulated_rows():
    rng, fitted = np.random.default_rng(0), FactorAnalyzer(2).fit(holzinger())
    draws = [np.linalg.eigvalsh(np.corrcoef(fitted.sample(301, s).T))[-3] for s in range(600)]
    nest = FactorAnalyzer(NextEigenvalueTest(alpha=0.5)).fit(holzinger()).selection_
    close(nest["reference"][2], np.median(draws), 0.03)
    noise = [np.corrcoef(rng.standard_normal((9, 301))) for _ in range(600)]
    reduced = [
        np.linalg.eigvalsh(r - np.diag(1 / np.linalg.inv(r).diagonal()))[::-1] for r in noise
    ]
    found = parallel_analysis(holzinger(), reduced=True, quantile="mean", n_draws=600)
    close(found.threshold, np.maximum(np.mean(reduced, axis=0), 0), 0.01)


def test_nest_finds_factors_that_correlate_strongly():
    loadings = np.kron(np.eye(3), np.full((4, 1), 0.7))
    corr = loadings @ (0.7 + 0.3 * np.eye(3)) @ loadings.T + 0.51 * np.eye(12)
    counts = compare_counts(cov=corr, n_samples=800).n_factors
    assert (counts["nest"], counts["sequential"], counts["parallel"]) == (3, 3, 1)


def test_the_hull_elbow_is_a_ratio_of_slopes():
    table = FactorAnalyzer(Hull()).fit(holzinger()).selection_
    slopes = np.diff(table["cfi"]) / -np.diff(table["df_resid"])
    assert np.nanargmax(table["elbow"]) == 3
    close(table["elbow"][3], slopes[2] / slopes[3])


def test_hull_warns_where_a_high_limit_lets_a_perfect_fit_win():
    with pytest.warns(ModelWarning, match="CFI reaches 1.*finds 3"):
        fa = FactorAnalyzer(Hull(max_factors=4), heywood="ignore").fit(holzinger())
    assert fa.n_factors_ == 4
    assert FactorAnalyzer(Hull(max_factors=5)).fit(simulated(600, 24, 4, seed=1)).n_factors_ == 4


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_the_sequence_stops_at_the_first_test_that_passes():
    # R's factanal gives three factors p = 0.0335.
    assert FactorAnalyzer(SequentialTests(0.03)).fit(holzinger()).n_factors_ == 3
    assert FactorAnalyzer(SequentialTests(0.04)).fit(holzinger()).n_factors_ == 4
    with pytest.warns(ModelWarning, match="Raise max_factors"):
        FactorAnalyzer(SequentialTests(max_factors=2)).fit(holzinger())


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")
@pytest.mark.parametrize(
    ("rows", "params"), [(X, {}), (ITEMS, {"correlation": "polychoric", "method": "dwls"})]
)
def test_the_comparison_is_that_of_separate_fits(rows, params):
    found = compare_counts(rows, **params)
    assert set(found.skipped) == ({"aic", "bic"} if params else set())
    for rule, count in found.n_factors.items():
        assert FactorAnalyzer(rule, **params).fit(rows).n_factors_ == count
    fa, row = FactorAnalyzer(2, **params).fit(rows), found.to_frames()["fit"].loc[2]
    close(
        row[["chi-square", "RMSEA", "CFI", "SRMR"]],
        [fa.chi2_test_[0], fa.rmsea_, fa.cfi_, fa.srmr_],
        1e-5,
    )
    assert "next-eigenvalue" in str(found)


def test_the_comparison_reads_the_rows_once():
    reads = []

    def counted(chunk):
        reads.append(len(chunk))
        return chunk

    lazy = da.from_array(X, chunks=(300, 9)).map_blocks(counted, meta=np.empty((0, 0)))
    with dask.config.set(scheduler="synchronous"):
        assert compare_counts(lazy).n_factors == compare_counts(X).n_factors
    assert sum(reads) == len(X)


def test_the_comparison_takes_objects_and_warns_of_a_total():
    assert compare_counts(holzinger()[:, :6], rules=[Hull(max_factors=3)]).n_factors == {"hull": 2}
    with pytest.warns(DataWarning, match="singular"):
        found = compare_counts(np.c_[X, X.sum(axis=1)], rules=["parallel", "hull"])
    assert '"parallel"' in found.skipped["hull"]


def few_rows(n, p):
    """Four factors in columns whose uniquenesses differ widely."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, 4)) @ rng.normal(size=(4, p)) + 2 * rng.normal(size=(n, p))


@pytest.mark.parametrize("rule", ["nest", "hull", "parallel_reduced", "sequential"])
def test_rules_that_fail_on_wide_data_refuse_it_and_name_one_that_works(rule):
    wide = few_rows(100, 1000)
    with pytest.raises(ValueError, match='n_factors="parallel"') as refusal:
        FactorAnalyzer(rule).fit(wide)
    assert '"ekc"' not in str(refusal.value)
    assert FactorAnalyzer("parallel").fit(wide).n_factors_ == 4


def test_ekc_warns_where_few_rows_make_it_keep_too_many():
    with pytest.warns(ModelWarning, match="where parallel analysis finds 4"):
        assert FactorAnalyzer("ekc").fit(few_rows(400, 200)).n_factors_ > 4
    with pytest.warns(ModelWarning, match='finds 4. Use n_factors="parallel"'):
        FactorAnalyzer("ekc", method="principal_components").fit(few_rows(100, 1000))
    assert FactorAnalyzer("ekc").fit(simulated(100, 40, 4)).n_factors_ == 4
