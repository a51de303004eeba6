"""The limited-memory BFGS direction (Nocedal, 1980), with a preconditioner of the caller's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrsv

from skfactor._base.typing import Array

_MIN_COSINE = 1e-10
"""A step and its change of gradient must be this far from orthogonal to show any curvature."""


@dataclass(frozen=True, eq=False)
class CurvatureMemory:
    """The latest steps of a search and the changes of gradient along them, oldest first."""

    steps: Array
    """The steps ``S``, (n_pairs, n_parameters)."""
    changes: Array
    """The changes of gradient ``Y``, (n_pairs, n_parameters)."""

    @classmethod
    def empty(cls, n_parameters: int) -> "CurvatureMemory":
        """The memory of a search that has taken no step."""
        return cls(np.empty((0, n_parameters)), np.empty((0, n_parameters)))

    def with_pair(self, step: Array, change: Array, size: int) -> "CurvatureMemory":
        """The memory with one more pair, and at most ``size``. Negative curvature is left out."""
        if step @ change <= _MIN_COSINE * np.sqrt((step @ step) * (change @ change)):
            return self
        return CurvatureMemory(
            np.concatenate([self.steps[1 - size :], step[None]]),
            np.concatenate([self.changes[1 - size :], change[None]]),
        )

    def solve(self, gradient: Array, precondition: Callable[[Array], Array]) -> Array:
        """The estimated inverse Hessian times ``gradient``.

        ``precondition`` multiplies by a first guess of the inverse Hessian. The usual two loops
        over the pairs are two triangular solves with the upper triangle of ``S Y'``.
        """
        if not len(self.steps):
            return precondition(gradient)
        products = self.steps @ self.changes.T
        backward = dtrsv(products, self.steps @ gradient)
        guess = precondition(gradient - backward @ self.changes)
        forward = dtrsv(products, products.diagonal() * backward - self.changes @ guess, trans=1)
        return guess + forward @ self.steps
