"""Two-step maximum likelihood correlations of latent normal variables, for all pairs at once.

The thresholds come from each item's margin, and each correlation then has a likelihood of
its own (Olsson, 1979; Olsson, Drasgow and Dorans, 1982).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, owens_t

from skfactor._base.typing import Array

LIMIT = 0.999
"""The largest size of an estimate. A table with empty corners has its maximum at 1."""

_FAR = 30.0
"""Stands in for the infinite outer thresholds."""


def maximize(derivatives: Callable[[Array, Array], tuple[Array, Array]], start: Array) -> Array:
    """Newton's method inside a shrinking bracket, for a vector of separate correlations.

    ``derivatives`` gives the slope and curvature at some estimates, given their positions.
    """
    rho = np.clip(np.nan_to_num(start), -0.95, 0.95)
    low, high = np.full_like(rho, -LIMIT), np.full_like(rho, LIMIT)
    open_ = np.arange(len(rho))
    for _ in range(80):
        if not len(open_):
            break
        now = rho[open_]
        slope, curvature = derivatives(now, open_)
        low[open_] = lower = np.where(slope > 0, now, low[open_])
        high[open_] = upper = np.where(slope < 0, now, high[open_])
        newton = now - slope / np.where(curvature < 0, curvature, np.nan)
        inside = (newton >= lower) & (newton <= upper)
        rho[open_] = np.where(inside, newton, (lower + upper) / 2)
        # Newton's error is about the square of its last step.
        open_ = open_[np.abs(rho[open_] - now) > np.where(inside, 1e-6, 1e-10)]
    return rho


def polychoric(tables: Array, first: Array, second: Array, start: Array) -> Array:
    """Correlations of a stack of equal-shaped tables, given each one's inner thresholds."""
    if tables.shape[1:] == (2, 2):
        tables = _lift_empty_cells(tables)
    # Owen's formula divides by the thresholds.
    h = np.where(first == 0, 1e-13, first)[:, :, None]
    k = np.where(second == 0, 1e-13, second)[:, None, :]
    margins = np.zeros((len(tables), tables.shape[1] + 1, tables.shape[2] + 1))
    margins[:, 1:-1, -1], margins[:, -1, 1:-1], margins[:, -1, -1] = ndtr(first), ndtr(second), 1
    margins[:, 1:-1, 1:-1] = (ndtr(h) + ndtr(k) - (h * k < 0)) / 2
    base = np.diff(np.diff(margins, axis=1), axis=2)

    def derivatives(rho: Array, which: Array) -> tuple[Array, Array]:
        r, a, b = rho[:, None, None], h[which], k[which]
        rest = 1 - r * r
        root, form = np.sqrt(rest), (a * a - 2 * r * a * b + b * b) / rest
        tails = owens_t(a, (b - r * a) / (a * root)) + owens_t(b, (a - r * b) / (b * root))
        density = np.exp(-form / 2) / (2 * np.pi * root)
        chance = base[which] - _cells(tails)
        vanished = (chance < 1e-14) & (tables[which] > 0)
        chance = np.maximum(chance, 1e-14)
        score = _cells(density) / chance
        bend = _cells(density * (r + a * b - r * form) / rest) / chance - score**2
        slope, curvature = ((tables[which] * term).sum(axis=(1, 2)) for term in (score, bend))
        # An observed cell with no probability left means that the estimate has gone too far.
        beyond = vanished.any(axis=(1, 2))
        return np.where(beyond, -rho, slope), np.where(beyond, 0, curvature)

    return maximize(derivatives, start)


def _cells(corners: Array) -> Array:
    """Each cell's double difference of a function that is zero on the table's edges."""
    padded = np.zeros((len(corners), corners.shape[1] + 2, corners.shape[2] + 2))
    padded[:, 1:-1, 1:-1] = corners
    return np.diff(np.diff(padded, axis=1), axis=2)


def _lift_empty_cells(tables: Array) -> Array:
    """Move half an observation into the empty cell of a 2 x 2 table, keeping its margins."""
    main = np.minimum(tables[:, 0, 0], tables[:, 1, 1])
    anti = np.minimum(tables[:, 0, 1], tables[:, 1, 0])
    amount = np.minimum(0.5, np.maximum(main, anti) / 2) * ((main == 0) * 1.0 - (anti == 0))
    return tables + amount[:, None, None] * np.array([[1, -1], [-1, 1]])


def polyserial_terms(
    rho: Array, values: Array, levels: Array, thresholds: Array
) -> tuple[Array, Array]:
    """Each row's slope and curvature, for one item against standardized continuous columns."""
    cuts, rest = np.concatenate([[-_FAR], thresholds, [_FAR]]), 1 - rho * rho
    ends = np.stack([cuts[levels], cuts[levels + 1]])[:, :, None]
    z = (ends - rho * values) / np.sqrt(rest)
    speed = (rho * ends - values) / rest**1.5
    turn = (ends * rest + 3 * rho * (rho * ends - values)) / rest**2.5
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    side = np.where(z[0] > 0, -1, 1)  # Difference the small tail, which keeps its digits.
    chance = np.maximum(side * (ndtr(side * z[1]) - ndtr(side * z[0])), 1e-300)
    score = np.diff(density * speed, axis=0)[0] / chance
    return score, np.diff(density * (turn - z * speed**2), axis=0)[0] / chance - score**2
