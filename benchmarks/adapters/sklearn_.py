"""scikit-learn's FactorAnalysis."""

from typing import Any

import numpy as np
from sklearn.decomposition import FactorAnalysis
from sklearn.model_selection import GridSearchCV

from benchmarks.adapters.base import Job


def ml(X: np.ndarray, k: int) -> Job:
    def solution(fit: FactorAnalysis) -> np.ndarray:
        return np.column_stack(
            [(fit.components_ / X.std(axis=0)).T, fit.noise_variance_ / X.var(axis=0)]
        )

    return lambda: FactorAnalysis(k).fit(X), solution


def transform(X: np.ndarray, k: int) -> Job:
    fit = FactorAnalysis(k).fit(X)
    return lambda: fit.transform(X), np.std


def grid_search(estimator: Any, name: str, X: np.ndarray, k: int, n_jobs: int) -> Job:
    """Five folds over 1 to k factors. The answer is the best held-out log-likelihood."""
    grid = {name: range(1, k + 1)}
    return lambda: GridSearchCV(estimator, grid, cv=5, n_jobs=n_jobs).fit(
        X
    ), lambda s: s.best_score_


def search(X: np.ndarray, k: int) -> Job:
    return grid_search(FactorAnalysis(), "n_components", X, k, n_jobs=1)


def search2(X: np.ndarray, k: int) -> Job:
    return grid_search(FactorAnalysis(), "n_components", X, k, n_jobs=2)


cv = cv_once = search
