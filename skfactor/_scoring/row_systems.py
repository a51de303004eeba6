"""One symmetric k x k matrix for each row with missing values, and what scores need of it.

With many factors and few missing values, a row's matrix is that of a complete row less a term of
low rank. ``Downdated`` then needs only systems of that rank. ``Explicit`` takes every other case.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ellipj, ellipkm1

from skfactor._base.linalg import transpose
from skfactor._base.typing import Array

_SINGULAR = 1e-11
"""A ratio of smallest to largest eigenvalue below which a solve is mostly rounding error."""

_ZERO_VARIANCE = 1e-13
"""A variance below this share of the largest is rounding error, and is not whitened."""

_ROOT_ERROR = 1e-9
"""The relative error that the quadrature for an inverse square root aims at."""

_LOWEST_SHARE = 0.1
"""The quadrature covers eigenvalues down to this share of a complete row's least. The few rows
that lose more are whitened by their own eigenvectors."""


@dataclass(frozen=True, eq=False)
class Explicit:
    """The rows' matrices ``M``, written out as a stack of shape (n, k, k)."""

    matrices: Array

    def subset(self, rows: Array) -> "Explicit":
        """The matrices of some rows."""
        return Explicit(self.matrices[rows])

    def solve(self, vectors: Array) -> Array:
        """``M^-1 v`` for each row's vector, (n, k)."""
        return np.linalg.solve(self.matrices, vectors[..., None])[..., 0]

    def log_det(self) -> Array:
        """``ln|M|`` of each row."""
        return np.linalg.slogdet(self.matrices)[1]

    def exceeds(self, limit: float) -> Array:
        """Which matrices are invertible and have all their eigenvalues above ``limit``."""
        values = np.linalg.eigvalsh(self.matrices)
        return values[:, 0] > np.maximum(limit, _SINGULAR * values[:, -1])

    def whiten(self, vectors: Array) -> Array:
        """``M^(-1/2) v`` for each row's vector, with 0 where ``M`` has no variance."""
        variances, axes = np.linalg.eigh(self.matrices)
        varies = variances > _ZERO_VARIANCE * np.maximum(variances[:, -1:], 1)
        along_axes = np.einsum("nij,ni->nj", axes, vectors)
        whitened = along_axes * varies / np.sqrt(np.where(varies, variances, 1))
        return np.einsum("nij,nj->ni", axes, whitened)


@dataclass(frozen=True, eq=False)
class Downdated:
    """The rows' matrices ``M = C - U' K^-1 U``, for a definite ``C`` that all rows share.

    By Woodbury's identity, ``M^-1 = C^-1 + C^-1 U' (K - U C^-1 U')^-1 U C^-1``.
    """

    values: Array
    """The eigenvalues of ``C``, ascending, (k,)."""
    axes: Array
    """The eigenvectors of ``C``, (k, k)."""
    directions: Array
    """Each row's ``U`` times ``axes``, (n, r, k)."""
    cores: Array
    """Each row's ``K``, (n, r, r)."""
    n_negative: int = 0
    """The number of negative eigenvalues that every ``K`` has."""
    highest: float = 0
    """A bound on the eigenvalues of every ``M``, where they can exceed those of ``C``."""

    def subset(self, rows: Array) -> "Downdated":
        """The matrices of some rows."""
        return replace(self, directions=self.directions[rows], cores=self.cores[rows])

    def solve(self, vectors: Array) -> Array:
        """``M^-1 v`` for each row's vector, (n, k)."""
        return self._solve_along_axes(vectors @ self.axes, 0) @ self.axes.T

    def log_det(self) -> Array:
        """``ln|M|`` of each row, by the determinant lemma."""
        shrunk = np.linalg.slogdet(self._capacitance(0))[1] - np.linalg.slogdet(self.cores)[1]
        return np.log(self.values).sum() + shrunk

    def exceeds(self, limit: float) -> Array:
        """Which matrices are invertible and have all their eigenvalues above ``limit``.

        ``M - limit I`` is definite just where its capacitance has as many negative eigenvalues as
        ``K`` has (Haynsworth's inertia formula).
        """
        limit = max(limit, _SINGULAR * self.values[-1])
        if limit >= self.values[0]:
            return np.zeros(len(self.cores), bool)
        return np.linalg.eigvalsh(self._capacitance(-limit))[:, self.n_negative] > 0

    def whiten(self, vectors: Array) -> Array:
        """``M^(-1/2) v`` for each row's vector, as a weighted sum of ``(M + t I)^-1 v``."""
        lowest = _LOWEST_SHARE * self.values[0]
        along_axes = vectors @ self.axes
        whitened = np.zeros_like(along_axes)
        for weight, shift in _inverse_root_nodes(lowest, max(self.highest, self.values[-1])):
            whitened += weight * self._solve_along_axes(along_axes, shift)
        beyond = ~self.exceeds(lowest)
        directions = self.directions[beyond]
        lost = transpose(directions) @ np.linalg.solve(self.cores[beyond], directions)
        whitened[beyond] = Explicit(np.diag(self.values) - lost).whiten(along_axes[beyond])
        return whitened @ self.axes.T

    def _capacitance(self, shift: float) -> Array:
        """Each row's ``K - U (C + shift I)^-1 U'``, (n, r, r)."""
        return self.cores - (self.directions / (self.values + shift)) @ transpose(self.directions)

    def _solve_along_axes(self, vectors: Array, shift: float) -> Array:
        """``(M + shift I)^-1 v``, with vectors in the basis of ``axes``."""
        inverse = 1 / (self.values + shift)
        projected = self.directions @ (vectors * inverse)[..., None]
        mix = np.linalg.solve(self._capacitance(shift), projected)
        return (vectors + (transpose(mix) @ self.directions)[:, 0]) * inverse


def _inverse_root_nodes(lowest: float, highest: float) -> list[tuple[float, float]]:
    """Weights and shifts with ``x^(-1/2) = sum of weight / (x + shift)`` between two limits.

    This is the midpoint rule for ``2 / pi * integral of dt / (t^2 + x)``, after the elliptic change
    of variable of Hale, Higham and Trefethen (2008), whose rate gives the number of nodes.
    """
    ratio = lowest / highest
    n_nodes = int(np.ceil(np.log(1 / _ROOT_ERROR) * (3 - np.log(ratio)) / (2 * np.pi**2)))
    width = ellipkm1(ratio) / n_nodes
    sn, cn, dn, _ = ellipj((np.arange(n_nodes) + 0.5) * width, 1 - ratio)
    weights = 2 / np.pi * width * np.sqrt(lowest) * dn / cn**2
    return list(zip(weights, lowest * (sn / cn) ** 2, strict=True))
