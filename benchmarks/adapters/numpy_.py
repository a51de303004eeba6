"""The one matrix product that no program can do without. It gives no answer."""

import numpy as np

from benchmarks.adapters.base import Job


def ml(X: np.ndarray, k: int) -> Job:
    return lambda: X.T @ X, lambda _: []


def transform(X: np.ndarray, k: int) -> Job:
    weights = np.ones((X.shape[1], k))
    return lambda: X @ weights, lambda _: []
