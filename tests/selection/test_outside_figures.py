"""Each rule for the number of factors against another program."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import battery, close, harman, holzinger, real_data, reference_path
from sklearn.decomposition import FactorAnalysis
from sklearn.model_selection import cross_val_score

from skfactor import FactorAnalyzer, parallel_analysis
from skfactor.selection import CrossValidation, Hull, NextEigenvalueTest

pytestmark = pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")

FROM_R = json.loads((Path(__file__).parents[1] / "reference" / "counts.json").read_text())
MATRICES = {
    "harman74_corr": 145,
    "thurstone_corr": 213,
    "holzinger14_corr": 355,
    "neo_corr": 1000,
    "ability_cov": 112,
    "reise_corr": 35000,
}
ROWS = {
    "holzinger_swineford": holzinger,
    "holzinger_swineford_x1_x6": lambda: holzinger()[:, :6],
    "political_democracy": lambda: real_data("political_democracy"),
    "state_x77": lambda: real_data("state_x77"),
    "bfi_complete": lambda: real_data("bfi").dropna(),
    "bfi_complete_first200": lambda: real_data("bfi").dropna()[:200],
    "bfi_complete_AN": lambda: real_data("bfi").dropna().filter(regex="^[AN]"),
    "ability_complete": lambda: real_data("ability").dropna(),
    "ability_complete_first8": lambda: real_data("ability").dropna().iloc[:, :8],
}


def published(rule):
    return json.loads(reference_path("published/r_packages.json").read_text())[rule]


def fit(rule, name, from_rows=False):
    """The fit to one of the published data sets. The R programs were given its matrix."""
    fa = FactorAnalyzer(rule, method="principal_components")
    if name in MATRICES:
        return fa.fit_covariance(real_data(name).to_numpy(), MATRICES[name])
    rows = np.asarray(ROWS[name](), float)
    return fa.fit(rows) if from_rows else fa.fit_covariance(np.cov(rows.T), len(rows))


def test_ekc_agrees_with_rnest():
    for name, expected in published("ekc")["results"].items():
        fa = fit("ekc", name, from_rows=True)
        assert fa.n_factors_ == expected["n_factors"], name
        close(fa.selection_["reference"][:8], expected["reference"], 1e-6)


def test_ekc_of_harmans_tests_agrees_with_rnest():
    # Rnest 1.2: EKC(Harman74.cor$cov, n = 145).
    fa = FactorAnalyzer("ekc").fit_covariance(harman(), 145)
    assert fa.n_factors_ == 4
    expected = [1.979193, 1.365175, 1.238662, 1.138122, 1.046407, 1]
    close(fa.selection_["reference"][:6], expected, 1e-6)


def test_hull_agrees_with_efatools():
    for name, expected in published("hull")["results"].items():
        if name in ("holzinger_swineford_x1_x6", "ability_cov"):
            continue  # See the test of six columns.
        fa = fit("hull", name)
        assert fa.n_factors_ == expected["n_factors"], name
        fa = fit(Hull(max_factors=expected["J"] - 1), name)
        assert fa.n_factors_ == expected["n_factors"], name
        close(fa.selection_["cfi"], expected["cfi"], 1e-4)
        elbows = np.array(expected["st"], float)
        np.testing.assert_allclose(fa.selection_["elbow"], elbows, 2e-3, err_msg=name)


def test_hull_can_find_two_factors_in_six_columns():
    # EFAtools has the same CFI and first elbow. It fits no saturated model, so it can only say 1.
    fa = FactorAnalyzer("hull").fit(holzinger()[:, :6])
    close(fa.selection_["cfi"], [0, 0.85587, 1, 1], 1e-5)
    close(fa.selection_["elbow"][1], 4.949, 1e-3)
    assert fa.n_factors_ == 2
    assert "inf" in str(fa.summary(tables="selection"))


def test_hull_of_the_ability_tests_agrees_with_efatools():
    # EFAtools 1.0.0.9000, on the CFI of factanal's fits.
    table = FactorAnalyzer("hull").fit(holzinger()).selection_
    close(table["cfi"], [0, 0.67694, 0.87398, 0.9877, 1], 1e-5)
    close(table["elbow"][1:4], [3.054, 1.516, 7.926], 1e-3)


@pytest.mark.parametrize(
    ("n_factors", "size", "loading", "phi", "expected"),
    [
        (3, 6, 0.7, 0.7, [3, 3, 1, 3, 1, 3, 3, 1, 1, 3, 3, 3, 1, 1, 3, 1, 3, 3, 3, 3]),
        (4, 3, 0.65, 0.5, [4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 1, 1, 1, 1, 4, 4, 1]),
    ],
)
def test_hull_finds_correlated_factors_where_efatools_does(n_factors, size, loading, phi, expected):
    pattern = np.kron(np.eye(n_factors), np.full((size, 1), loading))
    corr = pattern @ (phi + (1 - phi) * np.eye(n_factors)) @ pattern.T
    np.fill_diagonal(corr, 1)
    rng, root = np.random.default_rng(0), np.linalg.cholesky(corr)
    samples = [rng.standard_normal((150, len(corr))) @ root.T for _ in expected]
    assert [FactorAnalyzer("hull", n_init=1).fit(X).n_factors_ for X in samples] == expected


def test_nest_agrees_with_rnest():
    for name, expected in published("nest")["results"].items():
        fa = fit(NextEigenvalueTest(n_draws=500), name)
        # Rnest simulates covariances and not correlations, which raises its early references.
        # That decides ability_cov, and neo_corr's tenth eigenvalue is on its reference.
        if name not in ("ability_cov", "neo_corr"):
            assert fa.n_factors_ == expected["n_factors"], name
            close(fa.selection_["reference"][-1], expected["reference"][-1], 0.05)


@pytest.mark.parametrize("name", ["ability_complete", "bfi_complete_first200"])
def test_nest_of_real_items_keeps_as_many_as_rnest(name):
    expected = published("nest")["results"][name]["n_factors"]
    assert fit("nest", name, from_rows=True).n_factors_ == expected


def test_the_sequence_of_tests_agrees_with_factanal():
    table = FactorAnalyzer("sequential").fit(holzinger()).selection_
    close(table["chi2"][1:4], FROM_R["chi2"], 1e-4)
    close(table["pvalue"][1:4], FROM_R["pvalue"], 1e-6)
    for name, expected in published("sequential")["results"].items():
        if expected["n_factors"] is not None:
            assert fit("sequential", name).n_factors_ == expected["n_factors"], name


@pytest.mark.parametrize("rule", ["parallel", "parallel_reduced"])
def test_parallel_analysis_agrees_with_psych(rule):
    found = parallel_analysis(holzinger(), n_draws=2000, reduced=rule == "parallel_reduced")
    expected = FROM_R[rule]
    assert found.n_factors == expected["n_factors"]
    close(found.eigenvalue, expected["eigenvalue"], 1e-6)
    # Both sides simulate: the first quantile's difference has a standard error of 0.004.
    close(found.threshold, np.maximum(expected["threshold"], 0), 0.012)


def test_kaisers_rule_counts_the_eigenvalues_of_psych():
    fa, expected = FactorAnalyzer("kaiser").fit(holzinger()), FROM_R["parallel"]["eigenvalue"]
    close(fa.selection_["eigenvalue"], expected, 1e-6)
    assert fa.n_factors_ == np.count_nonzero(np.array(expected) > 1)


def test_aic_and_bic_agree_with_lavaan():
    table = FactorAnalyzer("bic").fit(holzinger()).selection_
    close(table["aic"][:3], FROM_R["aic"], 1e-3)
    close(table["bic"][:3], FROM_R["bic"], 1e-3)


def test_cross_validation_agrees_with_scikit_learns_factor_analysis():
    X = battery(1000)
    table = FactorAnalyzer(CrossValidation(5, max_factors=3), ddof=0).fit(X).selection_
    rivals = [FactorAnalysis(k, tol=1e-7, max_iter=10_000, svd_method="lapack") for k in (2, 3)]
    expected = [cross_val_score(rival, X).mean() for rival in rivals]
    # One factor has two optima here, and scikit-learn stops at the lower in some folds.
    close(table["mean_test_score"][1:], expected, 1e-4)
