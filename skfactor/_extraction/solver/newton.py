"""Projected Newton steps on the uniquenesses, shared by ML, ULS and GLS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from skfactor._base.typing import Array


class Point(Protocol):
    """A discrepancy with the loadings profiled out, evaluated at ``x``."""

    x: Array
    value: float
    gradient: Array
    rounding_error: float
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
        direction = np.zeros(len(free))
        direction[free] = point.step(free)
        length = min(1.0, max_step / np.abs(direction).max())
        for _ in range(40):
            trial = evaluate(np.maximum(point.x + length * direction, lower), point)
            slope = min(point.gradient @ (trial.x - point.x), 0)
            if trial.value <= point.value + 1e-4 * slope + point.rounding_error:
                break
            length *= 0.4
        else:
            break
        point = trial
    return Run(point, max(n_iter, 1), False)
