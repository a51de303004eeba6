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

_GRADED = 100
"""Weights that differ by more than this factor need care with their digits."""


class ResidualPoint:
    """ULS: half the sum of the squared discarded eigenvalues of ``W^(1/2)(R - Psi)W^(1/2)``."""

    def __init__(self, corr: Array, weights: Array, n_factors: int, x: Array) -> None:
        self.x, self.weights, self.n_factors = x, weights, n_factors
        scale, self.graded = np.sqrt(weights), weights.max() > _GRADED * weights.min()
        matrix = (corr - np.diag(x)) * scale * scale[:, None]
        if self.graded:  # With the large entries first, the small eigenvalues keep their digits.
            order = np.argsort(-weights, kind="stable")
            self.values, vectors = eigh_descending(matrix[np.ix_(order, order)])
            self.vectors = vectors[np.argsort(order)]
        else:
            self.values, self.vectors = eigh_descending(matrix)
        self.kept = int(np.count_nonzero(self.values[:n_factors] > 0))
        low = self.values[self.kept :]
        self.value = float(low @ low / 2)
        self.gradient = -weights * (self.vectors[:, self.kept :] ** 2 @ low)
        self.rounding_error = float(1e-15 * np.abs(self.values).max() * np.abs(low).sum())

    @property
    def uniquenesses(self) -> Array:
        """``psi``."""
        return self.x

    @property
    def loadings(self) -> Array:
        """The best loadings for these uniquenesses."""
        return scaled_vectors(self.values, self.vectors, self.weights, self.n_factors)

    @property
    def strengths(self) -> Array:
        """The eigenvalues, over a typical weighted uniqueness."""
        return self.values / max(np.median(self.weights * self.x), 1e-3)

    def span(self, width: int) -> Array:
        """The directions of the leading factors."""
        return self.vectors[:, :width] / np.sqrt(self.weights)[:, None]

    def step(self, free: Array) -> Array:
        """The Newton step, solved in the units of the weighted diagonal."""
        top, rest = self.vectors[:, : self.kept], self.vectors[:, self.kept :]
        high, low = self.values[: self.kept], self.values[self.kept :, None]
        coupling = Coupling.over_gaps(rest, top, 2 * low, low - high)
        base, gradient = (rest @ rest.T) ** 2, self.gradient / self.weights
        if not self.graded:
            return newton_step(base, coupling, gradient, free) / self.weights[free]
        # A heavy variable is a factor of its own, along which the discrepancy hardly bends. So
        # that damping does not swamp that, each gets a curvature near 1, and the misfit is 1.
        bend = base.diagonal() + np.abs(row_products(rest**2 @ coupling.weights, top**2))
        unit, size = 1 / np.sqrt(np.maximum(bend, 1e-60)), np.sqrt(2 * self.value)
        coupling = replace(coupling, rest=rest * unit[:, None])
        step = newton_step(base * unit * unit[:, None], coupling, gradient * unit / size, free)
        return size * step * (unit / self.weights)[free]


class GeneralizedEigenPoint:
    """GLS, ``sum (gamma - 1)^2 / 2``, or ML, ``sum (ln gamma + 1/gamma - 1)``.

    The sums leave out the k smallest ``gamma``. ``whitener`` is ``R^(-1/2)``.
    """

    def __init__(
        self, corr: Array, whitener: Array, n_factors: int, likelihood: bool, x: Array
    ) -> None:
        self.x, self.corr, self.n_factors, self.likelihood = x, corr, n_factors, likelihood
        self.values, vectors = np.linalg.eigh((whitener * x) @ whitener)
        self.vectors = whitener @ vectors
        self.kept = int(np.count_nonzero(self.values[:n_factors] < 1))
        rest = self.values[self.kept :]
        self.rounding_error = float(1e-14 * np.abs(self.values).sum())
        if not likelihood:
            self.value, self.slopes = float(((rest - 1) ** 2).sum() / 2), rest - 1
        elif rest.min(initial=1) > 1e-12:
            self.value, self.slopes = (
                float((np.log(rest) + 1 / rest - 1).sum()),
                (rest - 1) / rest**2,
            )
        else:
            self.value, self.slopes = np.inf, np.zeros_like(rest)
        self.gradient = self.vectors[:, self.kept :] ** 2 @ self.slopes

    @property
    def uniquenesses(self) -> Array:
        """``psi``."""
        return self.x

    @property
    def loadings(self) -> Array:
        """``R U sqrt(1 - gamma)`` on the k smallest pairs."""
        strength = np.sqrt(np.maximum(1 - self.values[: self.n_factors], 0))
        loadings = self.corr @ self.vectors[:, : self.n_factors] * strength
        return loadings * column_signs(loadings)

    @property
    def strengths(self) -> Array:
        """``1 / gamma - 1``."""
        return 1 / np.maximum(self.values, 1e-12) - 1

    def span(self, width: int) -> Array:
        """The directions of the leading factors."""
        return self.corr @ self.vectors[:, :width]

    def step(self, free: Array) -> Array:
        """The Newton step."""
        top, rest = self.vectors[:, : self.kept], self.vectors[:, self.kept :]
        gamma = self.values[self.kept :]
        if self.likelihood:
            first = (rest / gamma) @ rest.T
            hessian = first * (2 * (rest / gamma**2) @ rest.T - first)
        else:
            hessian = (rest @ rest.T) ** 2
        gaps = gamma[:, None] - self.values[: self.kept]
        coupling = Coupling.over_gaps(rest, top, 2 * self.slopes[:, None], gaps)
        return newton_step(hessian, coupling, self.gradient, free)
