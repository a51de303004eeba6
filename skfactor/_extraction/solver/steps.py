"""The linear system of one Newton step: solved directly if small, else by conjugate gradients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array

_DIRECT_WORK = 1e6
"""Up to this many multiplications, forming the whole Hessian beats iterating with it."""


@dataclass(frozen=True)
class Coupling:
    """The part of a Hessian that comes from kept and discarded eigenvectors mixing.

    It is ``sum_nj weights_nj (w_n * v_j)(w_n * v_j)'``, for the discarded vectors ``w_n`` in
    ``rest`` and the kept ``v_j`` in ``top``.
    """

    rest: Array
    top: Array
    weights: Array

    @classmethod
    def over_gaps(cls, rest: Array, top: Array, numerator: Array, gaps: Array) -> "Coupling":
        """With the weights ``numerator / gaps``, kept finite where eigenvalues tie."""
        return cls(rest, top, numerator / np.copysign(np.maximum(np.abs(gaps), 1e-9), gaps))

    def matrix(self) -> Array:
        """The p x p matrix, in O(p^3 k)."""
        products = (self.rest[:, :, None] * self.top[:, None, :]).reshape(len(self.top), -1)
        return (products * self.weights.ravel()) @ products.T

    def apply(self, vector: Array) -> Array:
        """Its product with a vector, in O(p^2 k)."""
        mixed = self.weights * (self.rest.T @ (self.top * vector[:, None]))
        return row_products(self.rest @ mixed, self.top)


def newton_step(base: Array, coupling: Coupling | None, gradient: Array, free: Array) -> Array:
    """The step in the free coordinates, for the Hessian ``base + coupling``."""
    if not free.all():
        base, gradient = base[np.ix_(free, free)], gradient[free]
        coupling = coupling and Coupling(coupling.rest[free], coupling.top[free], coupling.weights)
    if coupling is None:
        if len(base) ** 3 < _DIRECT_WORK:
            return _direct(base, gradient)
        return conjugate_gradients(base.dot, base.diagonal(), gradient)
    if base.size * coupling.weights.size < _DIRECT_WORK:
        return _direct(base + coupling.matrix(), gradient)
    return conjugate_gradients(
        lambda vector: base @ vector + coupling.apply(vector), np.abs(base.diagonal()), gradient
    )


def _damping(gradient: Array) -> float:
    """It keeps a model with too many factors from sliding along its ridge of optima."""
    return 1e-2 * np.abs(gradient).max() + 1e-13


def _direct(hessian: Array, gradient: Array) -> Array:
    """Negative curvature is reflected, so that the step leads downhill."""
    damping = _damping(gradient)
    damped = hessian.copy()
    damped.flat[:: len(gradient) + 1] += damping
    _, solution, indefinite = dposv(damped, gradient)  # A fifth of the time of NumPy's two calls.
    if not indefinite:
        return -solution
    values, vectors = np.linalg.eigh(hessian)
    return -vectors @ (vectors.T @ gradient / (np.abs(values) + damping))


def conjugate_gradients(apply: Callable[[Array], Array], diagonal: Array, gradient: Array) -> Array:
    """The step for the Hessian that ``apply`` multiplies by, preconditioned by ``diagonal``.

    The solve tightens as the gradient falls, which keeps Newton's convergence (Dembo,
    Eisenstat and Steihaug, 1982). Negative curvature is reflected, and ends it.
    """
    damping = _damping(gradient)
    diagonal = diagonal + damping
    step, residual = np.zeros_like(gradient), -gradient
    search = residual / diagonal
    size = residual @ search
    goal = np.clip(np.abs(gradient).max(), 1e-3, 0.1) ** 2 * size
    for _ in range(100):
        image = apply(search) + damping * search
        curvature = search @ image
        if curvature <= 0:
            return step + size / (damping * (search @ search) - curvature) * search
        step, residual = step + size / curvature * search, residual - size / curvature * image
        scaled = residual / diagonal
        last, size = size, residual @ scaled
        if size <= goal:
            break
        search = scaled + size / last * search
    return step
