"""Inputs that break other factor-analysis packages, each with its right outcome."""

import numpy as np
import pytest
from helpers import (
    METHODS,
    TRUE_LOADINGS,
    aligned,
    battery,
    blanked,
    close,
    harman,
    named,
    simulated,
)
from scipy.sparse import csr_array
from sklearn.model_selection import GridSearchCV, KFold

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import DataWarning, HeywoodWarning, ModelWarning

B = battery()
OBLIQUE = ["oblimin", "promax", "geomin", "harris_kaiser"]


@pytest.mark.parametrize("rotation", OBLIQUE)
def test_all_tables_share_one_order_and_sign(rotation):
    for seed in range(50):
        X = battery(seed=seed)
        fa = FactorAnalyzer(3, rotation=Rotator(rotation, n_init=2, random_state=seed)).fit(X)
        T = fa.rotation_matrix_
        close(fa.loadings_, fa.unrotated_loadings_ @ T)
        close(fa.phi_, np.linalg.inv(T.T @ T))
        close(fa.structure_, fa.unrotated_loadings_ @ np.linalg.inv(T).T)
        close(np.corrcoef(X.T) @ fa.score_weights_, fa.structure_)
        assert (np.diff(fa.explained_variance_) <= 0).all()


@pytest.mark.parametrize("rotation", [*OBLIQUE, "varimax", "bifactor"])
def test_rotation_does_not_move_the_fit(rotation):
    plain, fa = FactorAnalyzer(3).fit(B), FactorAnalyzer(3, rotation=rotation).fit(B)
    close(np.diag(fa.loadings_ @ fa.phi_ @ fa.loadings_.T), plain.communalities_)
    close(fa.explained_variance_.sum(), plain.communalities_.sum())
    for name in ("communalities_", "fitted_corr_", "chi2_test_"):
        close(getattr(fa, name), getattr(plain, name))
    close(fa.score(B), plain.score(B))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("X", "tolerance"),
    [
        (B * np.tile([1, 10, 100], 3), 1e-8),
        (B * np.logspace(-100, 100, 9), 1e-8),
        (B + 1e9, 1e-6),
        (B.astype("float32"), 1e-6),
    ],
    ids=["units", "extreme units", "offset", "float32"],
)
def test_units_offsets_and_precision_do_not_matter(method, X, tolerance):
    fa, plain = (FactorAnalyzer(3, method=method, rotation="promax").fit(data) for data in (X, B))
    close(fa.loadings_, plain.loadings_, tolerance)
    close(fa.transform(X), plain.transform(B), tolerance)


def test_one_factor():
    for seed in range(20):
        fa = FactorAnalyzer(1).fit(battery(seed=seed))
        assert fa.loadings_.sum() > 0
        for rotation in [*OBLIQUE, "varimax", "simplimax"]:
            close(fa.rotate(rotation).rotation_matrix_, [[1]], 0)


@pytest.mark.parametrize("n_init", [1, "auto"])
@pytest.mark.parametrize("rotation", ["varimax", "oblimin", "promax", "geomin"])
def test_rotation_leaves_a_stationary_start(rotation, n_init):
    corr = 0.64 * np.kron([[1, 0.5], [0.5, 1]], np.ones((3, 3))) + 0.36 * np.eye(6)
    fa = FactorAnalyzer(2, rotation=Rotator(rotation, n_init=n_init)).fit_covariance(corr)
    blocks = 0.8 * np.kron(np.eye(2), np.ones((3, 1)))
    close(aligned(fa.loadings_, blocks), blocks, 0.21 if rotation == "varimax" else 0.02)


def test_rotations_differ_where_they_should():
    fa = FactorAnalyzer(4).fit_covariance(harman())
    for first, second in [
        ("equamax", "quartimax"),
        ("oblimin", Rotator("oblimin", normalize=False)),
    ]:
        expected = fa.rotate(second).loadings_
        assert np.abs(aligned(fa.rotate(first).loadings_, expected) - expected).max() > 0.03
    assert fa.rotate("promax").phi_.min() > 0.3


def test_a_heywood_case_names_its_variable():
    with pytest.warns(HeywoodWarning, match="'v0'") as caught:
        FactorAnalyzer(1).fit_covariance(
            named(np.array([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]]))
        )
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_too_many_factors():
    with pytest.warns(ModelWarning, match="degrees of freedom"):
        assert FactorAnalyzer(7).fit(B).loadings_.shape == (9, 7)
    with pytest.raises(ValueError, match="n_factors=12 exceeds"):
        FactorAnalyzer(12).fit(B)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sources", [["v4"], ["v0", "v1", "v2"]], ids=["copy", "total"])
def test_dependent_columns_are_named(method, sources):
    X = named(B).assign(extra=named(B)[sources].sum(axis=1))
    names = "singular: " + ", ".join(map(repr, [*sources, "extra"])) + " are"
    if method in ("gls", "image", "harris"):
        with pytest.raises(ValueError, match=names):
            FactorAnalyzer(3, method=method).fit(X)
    else:
        with pytest.warns(DataWarning, match=names):
            fa = FactorAnalyzer(3, method=method).fit(X)
        assert np.abs(fa.transform(X)).max() < 10


@pytest.mark.parametrize("value", [0.1, np.nan])
@pytest.mark.parametrize(
    "params",
    [
        {},
        {"missing": "listwise"},
        {"missing": "pairwise"},
        {"correlation": "spearman"},
        {"method": "alpha"},
    ],
)
def test_a_constant_or_empty_column_is_set_aside(value, params):
    X = named(np.insert(B, 2, value, axis=1))
    with pytest.warns(DataWarning, match="'v2'"):
        fa = FactorAnalyzer(3, rotation="equamax", **params).fit(X)
    plain = FactorAnalyzer(3, rotation="equamax", **params).fit(B)
    close(fa.loadings_, np.insert(plain.loadings_, 2, 0, axis=0), 1e-7)
    close(fa.transform(X.assign(v2=5.0)), plain.transform(B), 1e-7)
    close([fa.score(X), fa.kmo_], [plain.score(B), plain.kmo_])
    np.testing.assert_allclose(fa.chi2_test_, plain.chi2_test_)


@pytest.mark.parametrize("form", ["complete", "fiml", "pairwise", "listwise", "wide", "sparse"])
def test_a_constant_column_is_set_aside_without_centring_too(form):
    X, params = B + 0.3, {"center": False}
    if form in ("wide", "sparse"):
        X = simulated(40, 210, 3) + 0.3
    elif form != "complete":
        X, params["missing"] = blanked(X, 0.03), form
    wider = np.insert(X, X.shape[1], 0.1, axis=1)
    with pytest.warns(DataWarning, match="Constant"):
        fa = FactorAnalyzer(3, **params).fit(csr_array(wider) if form == "sparse" else wider)
    close(
        fa.loadings_, np.pad(FactorAnalyzer(3, **params).fit(X).loadings_, ((0, 1), (0, 0))), 1e-7
    )


def test_a_column_constant_in_one_fold_does_not_end_a_search():
    X = np.column_stack([B, np.arange(500) < 20])
    with pytest.warns(DataWarning, match="x9"):
        search = GridSearchCV(
            FactorAnalyzer(), {"n_factors": [1, 3]}, cv=KFold(5), error_score="raise"
        ).fit(X)
    assert search.best_params_ == {"n_factors": 3}


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_fewer_rows_than_columns_has_no_tests():
    with pytest.warns(DataWarning, match="7 rows"):
        fa = FactorAnalyzer(2).fit(B[:7])
    assert np.isnan([fa.kmo_, fa.sphericity_.pvalue, fa.chi2_test_.pvalue, fa.rmsea_]).all()
    assert "too few rows" in " ".join(str(fa.summary()).split())


def test_blank_cells_do_not_shrink_the_loadings():
    X = blanked(battery(5000), 0.2)
    X[0] = np.nan
    fa = FactorAnalyzer(3, rotation="oblimin").fit(X)
    close(aligned(fa.loadings_, TRUE_LOADINGS), TRUE_LOADINGS, 0.05)
    assert np.isfinite(fa.transform(X)).all()
    assert fa.n_samples_ == 4999
    listwise = FactorAnalyzer(3, missing="listwise").fit(X)
    assert listwise.n_samples_ == np.isfinite(X).all(axis=1).sum()


def test_new_rows():
    X = named(B)
    fa = FactorAnalyzer(3, rotation="promax").fit(X)
    close(fa.transform(X[3:4]), fa.transform(X)[3:4])
    with pytest.raises(ValueError, match="same order"):
        fa.transform(X.iloc[:, ::-1])


def test_binary_items_keep_their_true_loadings():
    rng = np.random.default_rng(0)
    X = 0.7 * rng.normal(size=(20_000, 1)) + np.sqrt(0.51) * rng.normal(size=(20_000, 6)) > 1
    fa = FactorAnalyzer(correlation="polychoric").fit(X)
    close(fa.loadings_, np.full((6, 1), 0.7), 0.03)
    assert np.isnan([fa.chi2_test_.pvalue, fa.rmsea_, fa.sphericity_.pvalue, fa.bic_]).all()
    doubled = FactorAnalyzer(1, correlation="polychoric").fit(2 * X)
    close(doubled.transform(2 * X), fa.transform(X))


def test_a_matrix_and_rows_are_not_confused():
    with (
        pytest.warns(DataWarning, match="fit_covariance"),
        pytest.warns(DataWarning, match="24 rows"),
    ):
        FactorAnalyzer(2, method="principal_components").fit(harman())
    for rows in (B, B[:9]):
        with pytest.raises(ValueError, match="use fit"):
            FactorAnalyzer(2).fit_covariance(rows)


@pytest.mark.filterwarnings("ignore:Parallel analysis chose 2")
def test_parallel_analysis_repeats():
    first, second = (FactorAnalyzer("parallel").fit(B) for _ in range(2))
    margin = first.selection_["margin"]
    close(margin, second.selection_["margin"], 0)
    assert margin[first.n_factors_ - 1] > 0 > margin[first.n_factors_]


def test_wide_data_with_few_columns_that_vary():
    """Constant columns take these data onto the wide path, and leave too few for its solver."""
    X = simulated(60, 190, 3)
    with pytest.warns(DataWarning):
        wide, plain = FactorAnalyzer(3).fit(np.pad(X, ((0, 0), (0, 20)))), FactorAnalyzer(3).fit(X)
    close(wide.loadings_[:190], plain.loadings_, 1e-7)
