"""Adjustments of tables whose empty cells would put the polychoric correlation at 1 or -1."""

import numpy as np

from skfactor._base.typing import Array

_ADDED_WEIGHT = 0.5
"""The weight that a table's empty cells get: the usual half observation."""

_MAX_EXPECTED = 10
"""Cells in which independence expects this many rows or more are not empty by chance."""

_NO_PAIRS = 1e-9
"""A weighted number of pairs of rows below this is zero, but for rounding."""


def adjust_empty_cells(tables: Array) -> Array:
    """A stack of equal-shaped tables with weight moved into empty cells, and the margins kept."""
    if tables.shape[1:] == (2, 2):
        return _adjust_two_by_two(tables)
    return _adjust_empty_corners(tables)


def _adjust_two_by_two(tables: Array) -> Array:
    """Move half an observation into the empty cell of each 2 x 2 table that has one.

    No more is moved than independence expects there, or the correlation would change its sign.
    Nor does any cell lose more than half of its weight.
    """
    least_diagonal = np.minimum(tables[:, 0, 0], tables[:, 1, 1])
    least_off_diagonal = np.minimum(tables[:, 0, 1], tables[:, 1, 0])
    determinant = tables[:, 0, 0] * tables[:, 1, 1] - tables[:, 0, 1] * tables[:, 1, 0]
    expected = np.abs(determinant) / np.maximum(tables.sum(axis=(1, 2)), 1e-300)
    available = np.maximum(least_diagonal, least_off_diagonal) / 2
    amount = np.minimum(np.minimum(_ADDED_WEIGHT, expected), available)
    # 1 fills the diagonal and -1 the other two cells. A table with no empty cell has 0.
    sign = (least_diagonal == 0).astype(float) - (least_off_diagonal == 0)
    return tables + (amount * sign)[:, None, None] * np.array([[1, -1], [-1, 1]])


def _adjust_empty_corners(tables: Array) -> Array:
    """Move half an observation into the empty cells of larger tables that are perfectly ordered.

    Such a table has no discordant pair of rows, or no concordant one. If that may be chance, it
    is mixed with the table of independence, which has the same margins.
    """
    has_empty = np.flatnonzero((tables == 0).any(axis=(1, 2)))
    observed = tables[has_empty]
    above = np.cumsum(observed, axis=1) - observed
    above_left = np.cumsum(above, axis=2) - above
    above_right = above.sum(axis=2, keepdims=True) - above_left - above
    concordant = (observed * above_left).sum(axis=(1, 2))
    discordant = (observed * above_right).sum(axis=(1, 2))
    perfectly_ordered = np.minimum(concordant, discordant) < _NO_PAIRS

    total = np.maximum(observed.sum(axis=(1, 2), keepdims=True), 1e-300)
    independent = observed.sum(axis=2, keepdims=True) * observed.sum(axis=1, keepdims=True) / total
    expected = (independent * (observed == 0)).sum(axis=(1, 2))
    by_chance = perfectly_ordered & (expected < _MAX_EXPECTED)
    share = np.where(by_chance, _ADDED_WEIGHT / np.maximum(expected, _ADDED_WEIGHT), 0)
    adjusted = tables.copy()
    adjusted[has_empty] += share[:, None, None] * (independent - observed)
    return adjusted
