"""Score weights, against psych and against each method's defining property."""

import numpy as np
import pytest
from helpers import aligned, close, from_r, holzinger

from skfactor import FactorAnalyzer, Rotator


def fit(score_method, rotation="promax", method="uls"):
    fa = FactorAnalyzer(3, method=method, rotation=rotation, score_method=score_method)
    return fa.fit(holzinger())


@pytest.mark.parametrize(
    ("score_method", "rotation", "tolerance"),
    # psych's varimax is R's, which stops early.
    [
        ("regression", "oblimin", 1e-4),
        ("ten_berge", "oblimin", 1e-4),
        ("anderson_rubin", "varimax", 2e-3),
    ],
)
def test_weights_agree_with_psych(score_method, rotation, tolerance):
    weights = fit(score_method, Rotator.like("psych", rotation), "ml").score_weights_
    expected = from_r()["psych"][score_method]
    close(aligned(weights, expected), expected, tolerance)


def test_regression_uses_the_observed_correlations():
    fa = fit("regression")
    close(fa.score_weights_, np.linalg.solve(np.corrcoef(holzinger().T), fa.structure_))


def test_bartlett_and_least_squares_are_regressions_on_the_pattern():
    fa = fit("bartlett")
    weighted = fa.loadings_ / fa.uniquenesses_[:, None]
    close(fa.score_weights_, weighted @ np.linalg.inv(fa.loadings_.T @ weighted))
    close(fit("least_squares").score_weights_, np.linalg.pinv(fa.loadings_).T)


def test_anderson_rubin_scores_are_uncorrelated():
    fa = fit("anderson_rubin")
    close(np.cov(fa.transform(holzinger()).T), np.eye(3))
    weighted = fa.loadings_ / fa.uniquenesses_[:, None]
    values, vectors = np.linalg.eigh(weighted.T @ fa.corr_ @ weighted)
    close(fa.score_weights_, weighted @ (vectors / np.sqrt(values)) @ vectors.T)


def test_ten_berge_scores_correlate_as_the_factors_do():
    fa = fit("ten_berge")
    close(np.cov(fa.transform(holzinger()).T), fa.phi_)
    close(fa.score_covariance_, fa.phi_)


def test_rotate_gives_a_copy_and_the_unrotated_scores():
    fa, X = fit("bartlett"), holzinger()
    before = fa.transform(X)
    close(fa.rotate(None).transform(X), fit("bartlett", None).transform(X))
    close(fa.rotate("geomin").transform(X), fit("bartlett", "geomin").transform(X))
    close(fa.transform(X), before, 0)
    assert fa.rotate("geomin").get_params()["rotation"] == "geomin"
