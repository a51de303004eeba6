"""skfactor, with its default settings."""

import numpy as np

from benchmarks.adapters.base import Job
from benchmarks.adapters.sklearn_ import grid_search
from skfactor import FactorAnalyzer, Rotator, parallel_analysis
from skfactor.selection import CrossValidation, InformationCriterion


def _solution(fa: FactorAnalyzer) -> np.ndarray:
    return np.column_stack([fa.loadings_, fa.uniquenesses_])


def ml(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(k).fit(X), _solution


def uls(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(k, method="uls").fit(X), _solution


def bic(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(InformationCriterion(max_factors=k)).fit(
        X
    ), lambda fa: fa.n_factors_


def quartimin(A: np.ndarray, k: int) -> Job:
    return lambda: Rotator("quartimin", normalize=False, n_init=30).fit(A), lambda r: r.loadings_


def polychoric(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(k, correlation="polychoric").fit(X), lambda fa: abs(
        fa.corr_
    ).mean()


def fiml(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(k).fit(X), lambda fa: fa.loglik_


def errors(X: np.ndarray, k: int) -> Job:
    return (
        lambda: FactorAnalyzer(k, rotation="geomin").fit(X).standard_errors(),
        lambda e: e.loadings.mean(),
    )


def parallel(X: np.ndarray, k: int) -> Job:
    return lambda: parallel_analysis(X), lambda result: result.n_factors


def transform(X: np.ndarray, k: int) -> Job:
    fa = FactorAnalyzer(k).fit(X)
    return lambda: fa.transform(X), np.std


def search(X: np.ndarray, k: int) -> Job:
    return grid_search(FactorAnalyzer(), "n_factors", X, k, n_jobs=1)


def search2(X: np.ndarray, k: int) -> Job:
    return grid_search(FactorAnalyzer(), "n_factors", X, k, n_jobs=2)


def cv(X: np.ndarray, k: int, n_init: int | str = "auto") -> Job:
    fa = FactorAnalyzer(CrossValidation(max_factors=k), n_init=n_init)
    return lambda: fa.fit(X), lambda fa: fa.selection_["mean_test_score"].max()


def cv_once(X: np.ndarray, k: int) -> Job:
    return cv(X, k, n_init=1)


def _tested(X: np.ndarray, k: int, **params: str) -> Job:
    def call() -> float:
        fa = FactorAnalyzer.like("lavaan", n_factors=k, **params).fit(X)
        fa.standard_errors()
        return fa.chi2_test_.statistic

    return call, float


def wlsmv(X: np.ndarray, k: int) -> Job:
    return _tested(X, k, method="dwls")


def mlr(X: np.ndarray, k: int) -> Job:
    return _tested(X, k, inference="robust")
