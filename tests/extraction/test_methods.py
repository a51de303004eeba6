"""The other extraction methods and their options, against R and against identities."""

import numpy as np
import pytest
from helpers import METHODS, aligned, battery, close, from_r, harman, holzinger, named, real_data
from scipy.optimize import minimize
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import DataWarning, ModelWarning

UNITS = np.array([1, 2, 3, 1.5, 2.5, 0.5, 1, 4, 2])
WEIGHTED = [
    "uls",
    "principal_components",
    "principal_factors",
    "iterated_principal_factors",
    "image",
]


def test_like_psych():
    X, expected = holzinger(), from_r()["psych"]
    fa = FactorAnalyzer.like("psych", n_factors=3).fit(X)
    close(fa.loadings_, expected["minres"], 1e-4)
    close(fa.phi_, expected["minres_phi"], 1e-4)
    # psych's varimax is R's, which stops early.
    close(fa.rotate(Rotator.like("psych", "promax")).loadings_, expected["promax"], 2e-3)
    components = FactorAnalyzer.like("psych", n_factors=3, method="principal_components").fit(X)
    close(components.loadings_, expected["components"], 2e-3)


def test_gls_agrees_with_lavaan():
    fa, expected = FactorAnalyzer(3, method="gls").fit(holzinger()), from_r()["lavaan"]
    close(fa.uniquenesses_, expected["gls_uniquenesses"], 1e-5)
    close(fa.chi2_test_.statistic / (300 - 23 / 6 - 2) * 300, expected["gls_chisq"], 1e-5)


@pytest.mark.parametrize("standardize", [True, False])
def test_uls_is_converged_iterated_principal_factors(standardize):
    fits = [
        FactorAnalyzer(3, method=method, standardize=standardize, tol=1e-11).fit(battery() * UNITS)
        for method in ("minres", "iterated_principal_factors")
    ]
    close(fits[0].loadings_, fits[1].loadings_, 1e-7)


def test_uls_matches_a_general_optimizer():
    off = ~np.eye(24, dtype=bool)

    def misfit(loadings):
        loadings = loadings.reshape(24, 2)
        return ((harman() - loadings @ loadings.T)[off] ** 2).sum()

    best = minimize(misfit, np.random.default_rng(0).uniform(0, 0.5, 48)).fun
    close(misfit(FactorAnalyzer(2, method="uls").fit_covariance(harman()).loadings_), best, 1e-7)


def test_principal_components_of_covariances_are_scikit_learns():
    X = battery() * UNITS
    fa = FactorAnalyzer(3, method="principal_components", standardize=False).fit(X)
    pca = PCA(3, whiten=True).fit(X)
    close(aligned(fa.transform(X), pca.transform(X)), pca.transform(X))
    close(fa.eigenvalues_[:3], pca.explained_variance_)
    close(fa.variance_table_["share_of_trace"], pca.explained_variance_ratio_)
    close(fa.inverse_transform(fa.transform(X)), pca.inverse_transform(pca.transform(X)))


def test_image_factors_the_covariance_of_the_regressions():
    Z = (holzinger() - holzinger().mean(axis=0)) / holzinger().std(axis=0, ddof=1)
    images = [
        np.delete(Z, j, 1) @ np.linalg.lstsq(np.delete(Z, j, 1), Z[:, j], rcond=None)[0]
        for j in range(9)
    ]
    loadings = FactorAnalyzer(9, method="image").fit(Z).loadings_
    close(loadings @ loadings.T, np.cov(images))


def test_all_harris_components_rebuild_the_correlations():
    fa = FactorAnalyzer(24, method="harris").fit_covariance(harman())
    close(fa.loadings_ @ fa.loadings_.T, harman())
    close(fa.eigenvalues_ - 1, FactorAnalyzer(3).fit_covariance(harman()).initial_eigenvalues_)


@pytest.mark.parametrize("method", METHODS)
def test_loadings_are_the_scaled_eigenvectors(method):
    fa = FactorAnalyzer(3, method=method).fit(holzinger())
    scaled = fa.eigenvectors_[:, :3] * np.sqrt(fa.eigenvalues_[:3] / fa.feature_weights_[:, None])
    close(fa.eigenvectors_.T @ fa.eigenvectors_, np.eye(9))
    close(scaled, fa.loadings_, 1e-7)


def test_priors():
    corr = harman()
    largest = np.abs(corr - np.eye(24)).max(axis=1)
    smc = 1 - 1 / np.linalg.inv(corr).diagonal()

    def priors(value, **params):
        fa = FactorAnalyzer(2, method="principal_factors", priors=value, **params)
        fa.fit_covariance(corr)
        close(fa.eigenvalues_.sum(), fa.priors_.sum())
        return fa.priors_

    close(priors(None), smc)
    close(priors("max"), largest)
    close(priors("asmc"), smc * largest.sum() / smc.sum())
    close(priors("one"), 1)
    close(priors(list(largest / 2)), largest / 2)
    close(priors("random"), priors("random"))
    assert not np.allclose(priors("random"), priors("random", random_state=1))


@pytest.mark.parametrize("method", METHODS)
def test_covariances_are_weighted_correlations(method):
    X = battery() * UNITS
    covariances = FactorAnalyzer(3, method=method, standardize=False).fit(X).loadings_
    plain = FactorAnalyzer(3, method=method).fit(X).loadings_
    weighted = FactorAnalyzer(3, method=method, feature_weights=X.var(axis=0))
    if method in WEIGHTED:
        close(covariances, weighted.fit(X).loadings_, 1e-6)
        assert np.abs(covariances - plain).max() > 0.01
    else:
        close(covariances, plain)
        with pytest.raises(ValueError, match="feature_weights belongs to"):
            weighted.fit(X)


def test_no_intercept_and_divisor():
    X = battery() + 0.3
    params = {"method": "principal_components", "standardize": False}
    raw = FactorAnalyzer(2, center=False, ddof=0, **params).fit(X)
    close(raw.eigenvalues_, np.linalg.svd(X, compute_uv=False) ** 2 / 500)
    close(raw.mean_, 0)
    close(raw.transform(np.zeros((1, 9))), 0)
    given = FactorAnalyzer(2, center=False, **params).fit_covariance(np.cov(X.T), 500, X.mean(0))
    close(given.loadings_, raw.loadings_)
    close(FactorAnalyzer(2, ddof=0).fit(X).scale_, X.std(axis=0))


@pytest.mark.parametrize("partial", [["v9", "v10"], [9, -1]])
def test_partialling_equals_factoring_residuals(partial):
    given = np.random.default_rng(1).normal(3, 2, (500, 2))
    X = battery() + given @ np.random.default_rng(2).normal(size=(2, 9))
    design = np.column_stack([np.ones(500), given])
    residuals = X - design @ np.linalg.lstsq(design, X, rcond=None)[0]
    frame = named(np.column_stack([X, given]))
    fa = FactorAnalyzer(3, rotation="varimax", partial=partial).fit(frame)
    plain = FactorAnalyzer(3, rotation="varimax", ddof=3).fit(residuals)
    close(fa.loadings_, np.vstack([plain.loadings_, np.zeros((2, 3))]))
    close(fa.transform(frame), plain.transform(residuals))
    close(fa.partial_out(frame)[:, :9], residuals)
    close(fa.score(frame), plain.score(residuals))
    close(fa.chi2_test_.statistic, (497 - 23 / 6 - 2) * plain.discrepancy_)


def test_a_factor_with_no_positive_eigenvalue_is_empty_and_says_so():
    with pytest.warns(ModelWarning, match="no positive eigenvalue"):
        fa = FactorAnalyzer(5, method="principal_factors", rotation="promax").fit(holzinger())
    three = FactorAnalyzer(3, method="principal_factors", rotation="promax").fit(holzinger())
    close(fa.transform(holzinger()), np.pad(three.transform(holzinger()), ((0, 0), (0, 2))))


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
@pytest.mark.parametrize("method", METHODS)
def test_indefinite_matrix(method):
    corr, fa = real_data("burt_corr"), FactorAnalyzer(2, method=method)
    if method in ("ml", "gls", "image", "harris"):
        with pytest.raises(ValueError, match=r"not positive definite.*Sorrow.*uls"):
            fa.fit_covariance(corr, 172)
    else:
        with pytest.warns(DataWarning, match="not positive definite"):
            fa.fit_covariance(corr, 172)
        assert fa.rmsr_ < 0.1
        assert np.isnan(fa.kmo_)


def test_alpha_stops_cycling_and_names_the_column():
    X = named(np.column_stack([battery(), np.random.default_rng(1).standard_normal((500, 3))]))
    with pytest.warns(ConvergenceWarning, match="unstable for .*'v(9|10|11)'"):
        fa = FactorAnalyzer(2, method="alpha").fit(X)
    assert fa.n_iter_ < 2000
    assert not fa.converged_
