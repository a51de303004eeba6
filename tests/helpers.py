"""Data and comparisons that several test files share."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from skfactor._extraction.methods import catalogue
from skfactor.datasets import load_harman74, load_holzinger_swineford

# DWLS takes only ordinal rows, and has its tests in inference/.
METHODS = [name for name, method in catalogue.METHODS.items() if not method.weights_correlations]
SCORE_METHODS = ["regression", "bartlett", "anderson_rubin", "ten_berge", "least_squares"]
TRUE_LOADINGS = np.kron(np.diag([0.6, 0.8, 0.7]), np.ones((3, 1)))
TRUE_PHI = np.array([[1, 0.2, 0.6], [0.2, 1, 0.4], [0.6, 0.4, 1]])


def battery(n=500, seed=0):
    """Normal rows of nine variables, three for each of three correlated factors."""
    corr = TRUE_LOADINGS @ TRUE_PHI @ TRUE_LOADINGS.T
    np.fill_diagonal(corr, 1)
    return np.random.default_rng(seed).standard_normal((n, 9)) @ np.linalg.cholesky(corr).T


def simulated(n, p, k, seed=0):
    rng = np.random.default_rng(seed)
    loadings = 0.7 * np.eye(k)[np.arange(p) % k] + 0.1 * rng.standard_normal((p, k))
    return rng.standard_normal((n, k)) @ loadings.T + 0.7 * rng.standard_normal((n, p))


def named(X):
    return pd.DataFrame(X, columns=[f"v{j}" for j in range(X.shape[1])])


def blanked(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def holzinger():
    return load_holzinger_swineford().data


def harman():
    return load_harman74().corr


@cache
def from_r():
    """The values that reference/make_reference.R wrote."""
    return json.loads((Path(__file__).parent / "reference" / "r.json").read_text())


def reference_path(name):
    folder = os.environ.get("SKFACTOR_REFERENCE_DIR")
    if not folder:
        pytest.skip("SKFACTOR_REFERENCE_DIR is not set")
    return Path(folder) / name


def real_data(name):
    return pd.read_csv(reference_path(f"data/{name}.csv"))


def alignment(found, expected):
    """The signed permutation that brings the columns of ``found`` nearest to ``expected``."""
    found, expected = np.asarray(found), np.asarray(expected)
    products = found.T @ expected
    rows, columns = linear_sum_assignment(-np.abs(products))
    matrix = np.zeros_like(products)
    matrix[rows, columns] = np.sign(products[rows, columns])
    return matrix


def aligned(found, expected):
    return np.asarray(found) @ alignment(found, expected)


def close(found, expected, tolerance=1e-8):
    """Equal shapes, no NaN, and no absolute difference above ``tolerance``."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    assert expected.ndim == 0 or found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)
