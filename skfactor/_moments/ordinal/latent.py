"""Two-step maximum likelihood correlations of latent normal variables, for all pairs at once.

The thresholds come from each item's margin, and each correlation then has a likelihood of
its own (Olsson, 1979; Olsson, Drasgow and Dorans, 1982).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr, owens_t

from skfactor._base.typing import Array

LIMIT = 0.999
"""The largest size of an estimate. A table with empty corners has its maximum at 1."""

FAR = 30.0
"""Stands in for the infinite outer thresholds."""

_TINY = 1e-9
"""A difference of distribution functions has few digits left below this."""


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
    tables = _lift_empty_cells(tables) if tables.shape[1:] == (2, 2) else _lift_corners(tables)
    # Owen's formula divides by the thresholds.
    h = np.where(first == 0, 1e-13, first)[:, :, None]
    k = np.where(second == 0, 1e-13, second)[:, None, :]
    margins = np.zeros((len(tables), tables.shape[1] + 1, tables.shape[2] + 1))
    margins[:, 1:-1, -1], margins[:, -1, 1:-1], margins[:, -1, -1] = ndtr(first), ndtr(second), 1
    margins[:, 1:-1, 1:-1] = (ndtr(h) + ndtr(k) - (h * k < 0)) / 2
    base = np.diff(np.diff(margins, axis=1), axis=2)
    down, across = (
        np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-FAR, FAR)) for cuts in (first, second)
    )

    def derivatives(rho: Array, which: Array) -> tuple[Array, Array]:
        r, a, b = rho[:, None, None], h[which], k[which]
        rest = 1 - r * r
        root, form = np.sqrt(rest), (a * a - 2 * r * a * b + b * b) / rest
        tails = owens_t(a, (b - r * a) / (a * root)) + owens_t(b, (a - r * b) / (b * root))
        density = np.exp(-form / 2) / (2 * np.pi * root)
        chance = base[which] - _cells(tails)
        far = np.nonzero((chance < _TINY) & (tables[which] > 0))
        chance = np.maximum(chance, 1e-14)
        score = _cells(density) / chance
        bend = _cells(density * (r + a * b - r * form) / rest) / chance - score**2
        if len(far[0]):
            table, row, column = which[far[0]], far[1][:, None], far[2][:, None]
            ends = (
                down[table[:, None], row + np.arange(2)],
                across[table[:, None], column + np.arange(2)],
            )
            found, exact = _far_cell_terms(rho[far[0]], *ends)
            at = tuple(index[found] for index in far)
            score[at], bend[at] = exact
        return (tables[which] * score).sum(axis=(1, 2)), (tables[which] * bend).sum(axis=(1, 2))

    return maximize(derivatives, start)


def _far_cell_terms(rho: Array, down: Array, across: Array) -> tuple[Array, tuple[Array, Array]]:
    """The slope and curvature of the log-probability of cells far from the line ``y = +-x``.

    Such a cell is empty at a correlation of 1, so its probability is the integral of its slope
    from there (Plackett, 1954). That slope is a sum of densities at the corners. Each holds
    ``exp(-c / (1 - r))``, with ``c = (a - b)^2 / 4``, which makes it a Gauss-Laguerre integral.
    ``down`` and ``across`` hold each cell's two limits. The first result marks the cells that are
    off that line.
    """
    sign = np.where(rho < 0, -1.0, 1.0)
    across = np.sort(across * sign[:, None], axis=1)
    off = (down[:, 0] > across[:, 1]) | (across[:, 0] > down[:, 1])
    r, a, b = np.abs(rho[off, None, None]), down[off, :, None], across[off, None, :]
    rest, c = 1 - r * r, (a - b) ** 2 / 4
    form = (a * a - 2 * r * a * b + b * b) / rest
    least = form.min(axis=(1, 2), keepdims=True, initial=np.inf)
    density = np.exp((least - form) / 2) / np.sqrt(rest) * [[1, -1], [-1, 1]]
    nodes, weights = np.polynomial.laguerre.laggauss(24)
    t = 1 / (1 - r) + nodes[:, None, None, None] / c
    later = 1 - 1 / t
    ratio = np.exp((a + b) ** 2 / 4 * (1 / (1 + r) - 1 / (1 + later)) * (density != 0))
    length = np.tensordot(weights, ratio * np.sqrt(rest / (1 - later**2)) / t**2, 1) / c
    chance = -(density * length).sum(axis=(1, 2))
    score = density.sum(axis=(1, 2)) / chance
    bend = (density * (r + a * b - r * form) / rest).sum(axis=(1, 2)) / chance - score**2
    return off, (sign[off] * score, bend)


def _cells(corners: Array) -> Array:
    """Each cell's double difference of a function that is zero on the table's edges."""
    padded = np.zeros((len(corners), corners.shape[1] + 2, corners.shape[2] + 2))
    padded[:, 1:-1, 1:-1] = corners
    return np.diff(np.diff(padded, axis=1), axis=2)


def _lift_empty_cells(tables: Array) -> Array:
    """Move half an observation into the empty cell of a 2 x 2 table, keeping its margins.

    No more is moved than independence expects there, or the correlation would change its sign.
    """
    main = np.minimum(tables[:, 0, 0], tables[:, 1, 1])
    anti = np.minimum(tables[:, 0, 1], tables[:, 1, 0])
    cross = tables[:, 0, 0] * tables[:, 1, 1] - tables[:, 0, 1] * tables[:, 1, 0]
    expected = np.abs(cross) / np.maximum(tables.sum(axis=(1, 2)), 1e-300)
    amount = np.minimum(np.minimum(0.5, expected), np.maximum(main, anti) / 2)
    amount *= (main == 0) * 1.0 - (anti == 0)
    return tables + amount[:, None, None] * np.array([[1, -1], [-1, 1]])


def _lift_corners(tables: Array) -> Array:
    """The same for a larger table whose rows all agree in order, or all disagree, by chance.

    It is mixed with the table of independence, which has its margins.
    """
    lifted = np.flatnonzero((tables == 0).any(axis=(1, 2)))
    some = tables[lifted]
    above = np.cumsum(some, axis=1) - some
    left = np.cumsum(above, axis=2) - above
    right = above.sum(axis=2, keepdims=True) - left - above
    pairs = np.minimum((some * left).sum(axis=(1, 2)), (some * right).sum(axis=(1, 2)))
    total = np.maximum(some.sum(axis=(1, 2), keepdims=True), 1e-300)
    independent = some.sum(axis=2, keepdims=True) * some.sum(axis=1, keepdims=True) / total
    expected = (independent * (some == 0)).sum(axis=(1, 2))
    by_chance = (pairs < 1e-9) & (expected < 10)
    share = np.where(by_chance, 0.5 / np.maximum(expected, 0.5), 0)[:, None, None]
    tables = tables.copy()
    tables[lifted] += share * (independent - some)
    return tables


def polyserial_terms(
    rho: Array, values: Array, levels: Array, thresholds: Array
) -> tuple[Array, Array]:
    """Each row's slope and curvature, for one item against standardized continuous columns."""
    cuts, rest = np.concatenate([[-FAR], thresholds, [FAR]]), 1 - rho * rho
    ends = np.stack([cuts[levels], cuts[levels + 1]])[:, :, None]
    z = (ends - rho * values) / np.sqrt(rest)
    speed = (rho * ends - values) / rest**1.5
    turn = (ends * rest + 3 * rho * (rho * ends - values)) / rest**2.5
    side = np.where(z[0] > 0, -1, 1)  # Difference the small tail, which keeps its digits.
    tails = ndtr(side * z)
    density = np.exp(-z * z / 2) / np.maximum(side * (tails[1] - tails[0]), 1e-300)
    if (far := tails.max(axis=0) < 1e-250).any():
        logs = np.sort(log_ndtr((side * z)[:, far]), axis=0)
        density[:, far] = np.exp(-(z[:, far] ** 2) / 2 - logs[1]) / -np.expm1(logs[0] - logs[1])
    density /= np.sqrt(2 * np.pi)
    score = np.diff(density * speed, axis=0)[0]
    return score, np.diff(density * (turn - z * speed**2), axis=0)[0] - score**2
