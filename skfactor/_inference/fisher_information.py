"""From the information in the loadings to their covariance.

A fit is the same under every rotation, so the information is singular. A penalty on turning the
factors lifts that, and leaves any function of the loadings that does not depend on their
orientation with its true variance (Jennrich, 1974).
"""

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.linalg.lapack import dpstrf

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array

MAX_PARAMETERS = 8000
"""The most loadings and uniquenesses. Their information matrix then takes 0.5 GB."""

SINGULAR = (
    "the information matrix is singular, so the model is not identified. A factor may rest on "
    "fewer than three variables; use fewer factors"
)


def oriented(information: Array, loadings: Array) -> Array:
    """Add, in place, the squared skew part of ``A' dA``, at the scale of the information."""
    p, k = loadings.shape
    if k > 1:
        size = information.diagonal()[: p * k].mean() / (np.vdot(loadings, loadings) or 1) * k
        for i, row in enumerate(size * loadings):
            penalty = (loadings @ row)[:, None] * np.eye(k)[:, None] - loadings.T[:, :, None] * row
            information[i * k : (i + 1) * k, : p * k] += penalty.reshape(k, p * k)
    return information


def inverse_root(information: Array) -> Array | None:
    """``D`` with ``D'D`` the inverse; None unless it is positive definite. It is overwritten."""
    scale = np.sqrt(np.abs(information.diagonal()))
    try:
        root = cholesky(information.T, overwrite_a=True, check_finite=False)
    except LinAlgError:
        return None
    if not (root.diagonal() > 1e-6 * scale).all():
        return None
    identity = np.eye(len(root), order="F")
    return solve_triangular(root, identity, overwrite_b=True, check_finite=False).T


def pivoted_cholesky(covariance: Array) -> Array:
    """``D`` with ``D'D == covariance``, and as many rows as that has rank."""
    root, order, rank, _ = dpstrf(covariance)
    return np.triu(root[:rank])[:, np.argsort(order)]


def standardized(changes: Array, loadings: Array, uniquenesses: Array) -> Array:
    """Changes of the loadings and uniquenesses, one per row, as changes of ``a / sigma``."""
    p, k = loadings.shape
    raw, unique = changes[:, : p * k].reshape(-1, p, k), changes[:, p * k : p * k + p]
    variance = row_products(loadings, loadings) + uniquenesses
    growth = (2 * np.einsum("mij,ij->mi", raw, loadings) + unique) / variance
    for first in range(0, len(raw), 256):
        raw[first : first + 256] -= growth[first : first + 256, :, None] * loadings / 2
    return raw
