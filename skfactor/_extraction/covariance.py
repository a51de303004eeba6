"""The covariance ``A A' + diag(psi)`` of a factor model, used without forming it."""

import numpy as np

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array

SMALLEST_UNIQUENESS = 1e-12
"""Stands in for a uniqueness of zero or less wherever a formula divides by it."""

IMPROPER = "a negative uniqueness leaves the fitted matrix not positive definite"
"""The reason that messages give where ``proper_form`` returns None."""


def proper_form(loadings: Array, uniquenesses: Array) -> tuple[Array, Array] | None:
    """Loadings and non-negative uniquenesses with the given ones' covariance, or None.

    Where a uniqueness is negative, the loadings become the p x p Cholesky factor of the covariance
    and the uniquenesses 0. None means that the covariance is not positive definite.
    """
    if uniquenesses.min() >= 0:
        return loadings, uniquenesses
    try:
        root = np.linalg.cholesky(loadings @ loadings.T + np.diag(uniquenesses))
    except np.linalg.LinAlgError:
        return None
    return root, np.zeros_like(uniquenesses)


def require_proper(form: tuple[Array, Array] | None) -> tuple[Array, Array]:
    """Return the loadings and uniquenesses from ``proper_form``, or raise if it found none."""
    if form is None:
        raise ValueError(
            f"The model has no distribution: {IMPROPER}. Use fewer factors, or a method that "
            'bounds the uniquenesses, such as "uls" with heywood="warn".'
        )
    return form


class FactorCovariance:
    """The covariance of a factor model, with solves and densities in O(pk) per vector.

    With ``A / sqrt(psi) = U diag(s) V'``, the whitened covariance is the identity off the
    span of ``U`` and ``1 + s^2`` on it. Treating the two parts apart stays accurate where
    a uniqueness is zero, which the Woodbury formula does not.

    ``root`` is ``sqrt(psi)``, ``basis`` is ``U``, ``shrink`` is ``1 / (1 + s^2)``, and ``log_det``
    is the log-determinant of the covariance.
    """

    def __init__(self, loadings: Array, uniquenesses: Array) -> None:
        self.root = np.sqrt(np.maximum(uniquenesses, SMALLEST_UNIQUENESS))
        self.basis, singular, _ = np.linalg.svd(loadings / self.root[:, None], full_matrices=False)
        self.shrink = 1 / (1 + singular**2)
        self.log_det = float(2 * np.log(self.root).sum() + np.log1p(singular**2).sum())

    def solve(self, right: Array) -> Array:
        """Product of the inverse covariance with ``right``, which has p rows."""
        whitened = right / self.root[:, None]
        along = self.basis.T @ whitened
        whitened -= self.basis @ along
        # The second projection removes the rounding error of the first.
        whitened += self.basis @ (self.shrink[:, None] * along - self.basis.T @ whitened)
        return whitened / self.root[:, None]

    def precision(self) -> Array:
        """Inverse of the covariance, (p, p)."""
        inverse = self.solve(np.eye(len(self.root)))
        return (inverse + inverse.T) / 2

    def distances(self, rows: Array) -> Array:
        """The squared Mahalanobis length of each row."""
        whitened = rows / self.root
        along = whitened @ self.basis
        whitened -= along @ self.basis.T
        return row_products(whitened, whitened) + along**2 @ self.shrink

    def log_density(self, rows: Array) -> Array:
        """The Gaussian log-density of each centred row."""
        return -0.5 * (rows.shape[1] * np.log(2 * np.pi) + self.log_det + self.distances(rows))
