"""Scores of rows with missing values under many factors, which take low-rank downdates."""

import numpy as np
import pytest
from helpers import close
from scipy.linalg import sqrtm
from scipy.stats import multivariate_normal

from skfactor import FactorAnalyzer

K, P = 20, 70
RNG = np.random.default_rng(0)
X = 0.4 * RNG.normal(size=(900, K)) @ RNG.normal(size=(K, P)) + RNG.normal(size=(900, P))
# From one missing value, which is downdated, to more than any method downdates.
NEW = np.where(
    RNG.random((40, P)).argsort(axis=1) < 1 + np.arange(40)[:, None] // 2, np.nan, X[:40]
)

pytestmark = pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")


def textbook_weights(method, loadings, uniquenesses, corr):
    weighted = loadings / uniquenesses[:, None]
    regression = np.linalg.solve(corr, loadings)
    if method == "regression":
        return regression
    if method == "bartlett":
        return weighted @ np.linalg.inv(loadings.T @ weighted)
    if method == "least_squares":
        return np.linalg.pinv(loadings).T
    if method == "ten_berge":
        return regression @ np.linalg.inv(sqrtm(loadings.T @ regression))
    return weighted @ np.linalg.inv(sqrtm(weighted.T @ corr @ weighted))


@pytest.mark.parametrize("n_rows", [900, 60], ids=["observed", "singular"])
@pytest.mark.parametrize(
    "method", ["regression", "bartlett", "least_squares", "ten_berge", "anderson_rubin"]
)
def test_each_row_gets_the_weights_of_its_observed_columns(method, n_rows):
    fa = FactorAnalyzer(K, score_method=method, n_init=1).fit(X[:n_rows])
    corr = fa.corr_ if n_rows > P else fa.loadings_ @ fa.loadings_.T + np.diag(fa.uniquenesses_)
    expected = []
    for row in (NEW - fa.mean_) / fa.scale_:
        seen = ~np.isnan(row)
        parts = fa.loadings_[seen], fa.uniquenesses_[seen], corr[np.ix_(seen, seen)]
        expected.append(row[seen] @ textbook_weights(method, *parts))
    close(fa.transform(NEW), expected, 1e-6)


def test_the_density_is_that_of_the_observed_columns():
    fa = FactorAnalyzer(K, n_init=1).fit(X)
    cov = fa.get_covariance()
    for row, found in zip(NEW, fa.score_samples(NEW), strict=True):
        seen = ~np.isnan(row)
        normal = multivariate_normal(fa.mean_[seen], cov[np.ix_(seen, seen)])
        close(found, normal.logpdf(row[seen]), 1e-8)


@pytest.mark.parametrize("method", ["bartlett", "ten_berge", "anderson_rubin"])
def test_a_row_that_lacks_all_items_of_a_factor_gets_no_wild_score(method):
    loadings = 0.8 * np.repeat(np.eye(K), 3, axis=0)
    fa = FactorAnalyzer.from_loadings(loadings, mean=np.zeros(3 * K), score_method=method)
    row = np.ones((1, 3 * K))
    expected = fa.transform(row)
    row[0, :3] = np.nan
    expected[0, 0] = 0
    close(fa.transform(row), expected, 1e-6)
