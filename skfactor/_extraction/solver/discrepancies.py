"""Discrepancies as functions of the uniquenesses themselves, which may be zero or negative.

ULS works on the eigenvalues of the reduced matrix. GLS and ML work on ``gamma``, the
eigenvalues of ``Psi u = gamma R u`` (Joreskog and Goldberger, 1972). In all three the
matrix is linear in ``psi``, so an eigenvalue's derivative is a squared eigenvector entry.
"""

from dataclasses import replace

import numpy as np

from skfactor._base.linalg import column_signs, eigh_descending, row_products
from skfactor._base.typing import Array
from skfactor._extraction.solution import scaled_vectors
from skfactor._extraction.solver.steps import Coupling, newton_step

_GRADED_WEIGHT_RATIO = 100
"""Weights that differ by more than this factor make a graded matrix, which loses digits easily.

tests/extraction/test_hard_cases.py fits such weights.
"""


class ResidualPoint:
    """The ULS discrepancy at the uniquenesses ``x``.

    It is half the sum of the squared discarded eigenvalues of ``W^(1/2) (R - Psi) W^(1/2)``.
    ``values`` and ``vectors`` are all eigenpairs, largest first. Of the k factors, the ``n_kept``
    with a positive eigenvalue have loadings.
    """

    def __init__(self, corr: Array, weights: Array, n_factors: int, x: Array) -> None:
        self.x = x
        self.weights = weights
        self.n_factors = n_factors
        self.is_graded = weights.max() > _GRADED_WEIGHT_RATIO * weights.min()
        scale = np.sqrt(weights)
        matrix = (corr - np.diag(x)) * scale * scale[:, None]
        if self.is_graded:
            # With the large entries first, the small eigenvalues keep their digits.
            order = np.argsort(-weights, kind="stable")
            self.values, vectors = eigh_descending(matrix[np.ix_(order, order)])
            self.vectors = vectors[np.argsort(order)]
        else:
            self.values, self.vectors = eigh_descending(matrix)
        self.n_kept = int(np.count_nonzero(self.values[:n_factors] > 0))
        low = self.values[self.n_kept :]
        self.value = float(low @ low / 2)
        self.gradient = -weights * (self.vectors[:, self.n_kept :] ** 2 @ low)
        self.rounding_error = float(1e-15 * np.abs(self.values).max() * np.abs(low).sum())

    @property
    def uniquenesses(self) -> Array:
        """Unique variance ``psi`` of each variable, (p,)."""
        return self.x

    @property
    def loadings(self) -> Array:
        """Best loadings for the point's uniquenesses, (p, k)."""
        return scaled_vectors(self.values, self.vectors, self.weights, self.n_factors)

    @property
    def strengths(self) -> Array:
        """Eigenvalues over the median weighted uniqueness, which puts them on the scale of ML's."""
        return self.values / max(np.median(self.weights * self.x), 1e-3)

    def span(self, width: int) -> Array:
        """Directions ``W^(-1/2) V`` of the ``width`` leading factors, (p, width)."""
        return self.vectors[:, :width] / np.sqrt(self.weights)[:, None]

    def step(self, free: Array) -> Array:
        """Newton's step in the uniquenesses of the mask ``free``, solved for ``W psi``."""
        kept = self.vectors[:, : self.n_kept]
        discarded = self.vectors[:, self.n_kept :]
        high = self.values[: self.n_kept]
        low = self.values[self.n_kept :, None]
        coupling = Coupling.from_ratio(discarded, kept, 2 * low, low - high)
        base = (discarded @ discarded.T) ** 2
        gradient = self.gradient / self.weights
        if not self.is_graded:
            return newton_step(base, coupling, gradient, free) / self.weights[free]

        # A heavy variable is a factor of its own, along which the discrepancy hardly bends, and
        # damping would swamp its curvature. So the system is rescaled: each variable gets a
        # curvature near 1, and the residuals a norm of 1.
        curvature = base.diagonal() + np.abs(row_products(discarded**2 @ coupling.weights, kept**2))
        unit = 1 / np.sqrt(np.maximum(curvature, 1e-60))
        residual_norm = np.sqrt(2 * self.value)
        coupling = replace(coupling, discarded=discarded * unit[:, None])
        base = base * unit * unit[:, None]
        step = newton_step(base, coupling, gradient * unit / residual_norm, free)
        return residual_norm * step * (unit / self.weights)[free]


class GeneralizedEigenPoint:
    """The GLS discrepancy at the uniquenesses ``x``, or with ``likelihood`` the ML discrepancy.

    GLS is ``sum (gamma - 1)^2 / 2``, and ML is ``sum (ln gamma + 1/gamma - 1)``. The sums leave
    out the ``n_kept`` factors: those of the k smallest ``gamma`` that are below 1. ``whitener`` is
    ``R^(-1/2)``. ``values`` and ``vectors`` are ``gamma`` and ``U``, smallest first, and ``slopes``
    is the derivative of each term of the sum in its ``gamma``.
    """

    def __init__(
        self, corr: Array, whitener: Array, n_factors: int, x: Array, *, likelihood: bool
    ) -> None:
        self.x = x
        self.corr = corr
        self.n_factors = n_factors
        self.likelihood = likelihood
        self.values, vectors = np.linalg.eigh((whitener * x) @ whitener)
        self.vectors = whitener @ vectors
        self.n_kept = int(np.count_nonzero(self.values[:n_factors] < 1))
        self.rounding_error = float(1e-14 * np.abs(self.values).sum())
        gamma = self.values[self.n_kept :]
        if not likelihood:
            self.value = float(((gamma - 1) ** 2).sum() / 2)
            self.slopes = gamma - 1
        elif gamma.min(initial=1) > 1e-12:
            self.value = float((np.log(gamma) + 1 / gamma - 1).sum())
            self.slopes = (gamma - 1) / gamma**2
        else:  # The fitted matrix is not positive definite, so the line search must step back.
            self.value = np.inf
            self.slopes = np.zeros_like(gamma)
        self.gradient = self.vectors[:, self.n_kept :] ** 2 @ self.slopes

    @property
    def uniquenesses(self) -> Array:
        """Unique variance ``psi`` of each variable, (p,)."""
        return self.x

    @property
    def loadings(self) -> Array:
        """Best loadings, ``R U sqrt(1 - gamma)`` on the k smallest pairs, (p, k)."""
        lengths = np.sqrt(np.maximum(1 - self.values[: self.n_factors], 0))
        loadings = self.corr @ self.vectors[:, : self.n_factors] * lengths
        return loadings * column_signs(loadings)

    @property
    def strengths(self) -> Array:
        """Strength ``1 / gamma - 1`` of each factor, largest first."""
        return 1 / np.maximum(self.values, 1e-12) - 1

    def span(self, width: int) -> Array:
        """Directions ``R U`` of the ``width`` leading factors, (p, width)."""
        return self.corr @ self.vectors[:, :width]

    def step(self, free: Array) -> Array:
        """Newton's step in the uniquenesses of the mask ``free``."""
        kept = self.vectors[:, : self.n_kept]
        discarded = self.vectors[:, self.n_kept :]
        gamma = self.values[self.n_kept :]
        if self.likelihood:
            over_gamma = (discarded / gamma) @ discarded.T
            base = over_gamma * (2 * (discarded / gamma**2) @ discarded.T - over_gamma)
        else:
            base = (discarded @ discarded.T) ** 2
        differences = gamma[:, None] - self.values[: self.n_kept]
        coupling = Coupling.from_ratio(discarded, kept, 2 * self.slopes[:, None], differences)
        return newton_step(base, coupling, self.gradient, free)
