"""The factor_analyzer package, whose release 0.5.1 needs scikit-learn below 1.8."""

import numpy as np
import sklearn
from factor_analyzer import FactorAnalyzer, Rotator
from scipy.stats import ortho_group

from benchmarks.adapters.base import Job, simplest

if tuple(map(int, sklearn.__version__.split(".")[:2])) >= (1, 8):
    raise ImportError("factor_analyzer needs scikit-learn below 1.8.")


def _solution(fit: FactorAnalyzer) -> np.ndarray:
    return np.column_stack([fit.loadings_, fit.get_uniquenesses()])


def ml(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(k, rotation=None, method="ml").fit(X), _solution


def uls(X: np.ndarray, k: int) -> Job:
    return lambda: FactorAnalyzer(k, rotation=None).fit(X), _solution


def quartimin(A: np.ndarray, k: int) -> Job:
    starts = ortho_group.rvs(k, 30, random_state=0)
    return lambda: [Rotator("quartimin").fit_transform(A @ T) for T in starts], simplest
