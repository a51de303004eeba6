"""The most likely factors, given a row's ordinal answers (Samejima, 1969)."""

import numpy as np
from scipy.special import log_ndtr

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._moments.ordinal.coding import Coding

_FAR = 1e3
_LEAST_UNIQUENESS = 1e-4


def answer_limits(coding: Coding, columns: Array, block: Array) -> Array:
    """The latent interval of each answer. One that training lacked spans both its neighbours."""
    limits = np.empty((2, len(block), len(columns)))
    for i, j in enumerate(columns):
        knots, cuts = (
            coding.levels[j],
            np.pad(coding.thresholds[j], 1, constant_values=(-_FAR, _FAR)),
        )
        below, above = knots.searchsorted(block[:, j], "right") - 1, knots.searchsorted(block[:, j])
        limits[:, :, i] = cuts[np.maximum(below, 0)], cuts[np.minimum(above + 1, len(knots))]
    return limits


def posterior_modes(fit: Fit, ordinal: Array, limits: Array, rows: Array, seen: Array) -> Array:
    """Newton's method for all rows at once. ``rows`` holds the continuous standardized values.

    The log-posterior is concave, so halving a step that goes too far is all the care it needs.
    """
    loadings, k = fit.solution.loadings, fit.n_factors
    spread = np.sqrt(np.maximum(fit.solution.uniquenesses, _LEAST_UNIQUENESS))
    slopes = loadings / spread[:, None]
    products = (slopes[:, :, None] * slopes[:, None, :]).reshape(len(slopes), k * k)
    limits, rows = limits / spread[ordinal], rows / spread

    def terms(factors: Array, at: Array) -> tuple[Array, Array, Array]:
        expected = factors @ slopes.T
        pull = rows[at] - expected
        value, bend = -(pull**2) / 2, np.ones_like(pull)
        value[:, ordinal], pull[:, ordinal], bend[:, ordinal] = _interval_terms(
            limits[:, at] - expected[:, ordinal]
        )
        return (
            row_products(value, seen[at]) - row_products(factors, factors) / 2,
            (pull * seen[at]) @ slopes - factors,
            ((bend * seen[at]) @ products).reshape(-1, k, k) + np.eye(k),
        )

    factors, open_ = np.zeros((len(rows), k)), np.arange(len(rows))
    best, steps = np.full(len(rows), -np.inf), np.zeros((len(rows), k))
    for _ in range(200):
        value, gradient, hessian = terms(factors[open_] + steps[open_], open_)
        better = value >= best[open_] - 1e-12 * (1 + np.abs(value))
        moved = open_[better]
        factors[moved] += steps[moved]
        best[moved] = value[better]
        steps[open_] /= 2
        steps[moved] = np.linalg.solve(hessian[better], gradient[better, :, None])[..., 0]
        if not len(open_ := open_[np.abs(steps[open_]).max(axis=1) > 1e-7]):
            break
    return factors + steps


def _interval_terms(z: Array) -> tuple[Array, Array, Array]:
    """The log-chance of normal intervals, and its slope and negative curvature in their mean."""
    logs = np.sort(log_ndtr(np.where(z[0] + z[1] > 0, -z, z)), axis=0)
    value = logs[1] + np.log(-np.expm1(logs[0] - logs[1]))
    low, high = np.exp(-z * z / 2 - value) / np.sqrt(2 * np.pi)
    return value, low - high, np.clip((low - high) ** 2 - z[0] * low + z[1] * high, 0, 1)
