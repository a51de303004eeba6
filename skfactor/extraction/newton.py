"""Projected Newton steps on the uniquenesses, shared by ML, ULS and GLS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from skfactor._typing import Array


class Point(Protocol):
    """A discrepancy with the loadings profiled out, evaluated at ``x``."""

    x: Array
    value: float
    gradient: Array
    noise: float
    """The rounding error of ``value``."""

    def step(self, free: Array) -> Array:
        """A descent direction in the free coordinates."""


P = TypeVar("P", bound=Point)


@dataclass(frozen=True)
class Run(Generic[P]):
    """Where one start ended."""

    point: P
    n_iter: int
    converged: bool


def minimize(
    evaluate: Callable[[Array, P | None], P],
    start: Array,
    lower: float,
    *,
    max_step: float,
    tol: float | Array,
    max_iter: int,
) -> Run[P]:
    """Minimize over ``x >= lower`` until no free gradient entry exceeds ``tol``.

    ``evaluate`` also gets the last accepted point, to warm-start its eigensolver.
    """
    point = evaluate(np.maximum(start, lower), None)
    for n_iter in range(max_iter + 1):
        free = (point.x > lower) | (point.gradient < 0)
        if not (np.abs(point.gradient) > tol)[free].any():
            return Run(point, max(n_iter, 1), True)
        if n_iter == max_iter:
            break
        direction = np.zeros_like(point.x)
        direction[free] = point.step(free)
        length = min(1.0, max_step / np.abs(direction).max())
        for _ in range(40):
            trial = evaluate(np.maximum(point.x + length * direction, lower), point)
            slope = min(point.gradient @ (trial.x - point.x), 0)
            if trial.value <= point.value + 1e-4 * slope + point.noise:
                break
            length *= 0.4
        else:
            break
        point = trial
    return Run(point, max(n_iter, 1), False)


def newton_step(hessian: Array, gradient: Array, free: Array) -> Array:
    """Solve for the step, with negative curvature reflected so that it leads downhill.

    The damping fades with the gradient. It keeps a model with too many factors, whose
    Hessian is singular, from sliding along its ridge of optima.
    """
    if not free.all():
        hessian, gradient = hessian[np.ix_(free, free)], gradient[free]
    damping = 1e-2 * np.abs(gradient).max() + 1e-13
    damped = hessian + damping * np.eye(len(gradient))
    try:
        np.linalg.cholesky(damped)
        return -np.linalg.solve(damped, gradient)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(hessian)
        return -vectors @ (vectors.T @ gradient / (np.abs(values) + damping))


def coupling(rest: Array, top: Array, numerator: Array, gaps: Array) -> Array:
    """The part of the Hessian that comes from kept and discarded eigenvectors mixing.

    It is ``sum_nj c_nj (w_n * v_j)(w_n * v_j)'`` with ``c = numerator / gaps``, for the
    discarded vectors ``w_n`` and the kept ``v_j``. ``c`` is a Cauchy-like matrix, so a few
    terms of its SVD carry it, and each term costs one elementwise product.
    """
    p = len(rest)
    if not gaps.size:
        return np.zeros((p, p))
    weights = numerator / np.copysign(np.maximum(np.abs(gaps), 1e-9), gaps)
    if p * p * gaps.size < 1e6:
        products = (rest[:, :, None] * top[:, None, :]).reshape(p, -1)
        return (products * weights.ravel()) @ products.T
    left, singular, right = np.linalg.svd(weights, full_matrices=False)
    total = np.zeros((p, p))
    for term in np.flatnonzero(singular > 1e-2 * min(singular[0], 1)):
        total += ((rest * (singular[term] * left[:, term])) @ rest.T) * (
            (top * right[term]) @ top.T
        )
    return total
