"""The sampling covariance of the unrotated ML solution, in the standardized metric."""

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array

MAX_PARAMETERS = 8000
"""The most loadings and uniquenesses. Their information matrix then takes 0.5 GB."""


def covariance_root(loadings: Array, uniquenesses: Array, precision: Array) -> Array:
    """``D`` of shape (m, p, k), whose cross-products give one row's covariance of the loadings.

    The likelihood is flat along rotations, so this holds for any function of the loadings
    that does not depend on their orientation. The information in ``Sigma = AA' + Psi`` is
    assembled from p x p and k x k blocks (Jennrich, 1974), with ``P = Sigma^-1``:

        I[ir, js] = P_ij (A'PA)_rs + (PA)_is (PA)_jr
        I[ir, psi_j] = P_ij (PA)_jr
        I[psi_i, psi_j] = P_ij^2 / 2
    """
    p, k = loadings.shape
    size, weighted = p * k, precision @ loadings
    gram = loadings.T @ weighted
    # Penalizing the skew part of (PA)' dA fixes the orientation. The penalty is
    # delta_rs (PA A'P)_ij - (PA)_is (PA)_jr, and its second term cancels the one above.
    spanned = weighted @ weighted.T
    information = np.empty((size + p, size + p))
    for i in range(p):
        block = precision[i, :, None] * gram[:, None, :] + spanned[i, :, None] * np.eye(k)[:, None]
        information[i * k : (i + 1) * k, :size] = block.reshape(k, size)
    information[size:, :size] = (precision[:, :, None] * weighted[:, None, :]).reshape(p, size)
    information[:size, size:], information[size:, size:] = (
        information[size:, :size].T,
        precision**2 / 2,
    )
    scale = np.sqrt(information.diagonal())
    try:
        root = cholesky(information.T, overwrite_a=True, check_finite=False)
        identified = (root.diagonal() > 1e-6 * scale).all()
    except LinAlgError:
        identified = False
    if not identified:
        raise ValueError(
            "There are no standard errors: the information matrix is singular, so the model is "
            "not identified. A factor may rest on fewer than three variables; use fewer factors."
        )
    identity = np.eye(size + p, order="F")
    draws = solve_triangular(root, identity, overwrite_b=True, check_finite=False).T
    raw, unique = draws[:, :size].reshape(-1, p, k), draws[:, size:]
    # The standardized loading is a / sigma, and sigma^2 = a'a + psi moves too.
    variance = row_products(loadings, loadings) + uniquenesses
    change = (2 * np.einsum("mij,ij->mi", raw, loadings) + unique) / variance
    for first in range(0, len(raw), 256):
        raw[first : first + 256] -= change[first : first + 256, :, None] * loadings / 2
    return raw
