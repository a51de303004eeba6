"""The bounded sample of rows from which doubts are raised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfactor._base.typing import Array

_CELLS = 40_000
_LEAST_ROWS = 500
_MOST_SUSPECTS = 8


@dataclass(frozen=True)
class RowSubsample:
    """Evenly spaced rows, and then those that hold the extremes of some columns."""

    rows: Array
    positions: Array
    n_rows: int
    """How many rows these stand for."""
    weights: Array | None = None

    @cached_property
    def low(self) -> Array:
        """Each column's least value, or NaN."""
        return np.fmin.reduce(self.rows, axis=0)

    @cached_property
    def high(self) -> Array:
        """Its greatest."""
        return np.fmax.reduce(self.rows, axis=0)

    def column(self, j: int) -> Array:
        """One column's observed values."""
        values = self.rows[:, j]
        return values[values == values]

    def merge(self, later: "RowSubsample") -> "RowSubsample":
        """That of two consecutive sets of rows."""
        rows = np.vstack([self.rows, later.rows])
        positions = np.append(self.positions, later.positions + self.n_rows)
        kept = _spaced_and_extreme(rows, np.arange(rows.shape[1]))
        weights = self.weights if later.weights is None else later.weights
        return RowSubsample(rows[kept], positions[kept], self.n_rows + later.n_rows, weights)


def subsample_of(
    values: Array, weights: Array | None, margins: tuple[Array, Array] | None = None
) -> RowSubsample:
    """``margins`` are the means and standard deviations of all rows, if they are known.

    Then only the columns that vary more than in the spaced rows are searched for their extremes.
    """
    n, p = values.shape
    step = _step(values.shape)
    if weights is not None and not weights.all():
        kept = np.flatnonzero(weights)
        kept = kept[:: _step((len(kept), p))]
    elif step == 1:
        return RowSubsample(
            np.asarray(values, float, "F" if p < 16 else "K"), np.arange(n), n, weights
        )
    else:
        suspects = np.arange(p)
        if margins is not None:
            spaced = values[::step] - margins[0]
            gaps = np.isnan(spaced)
            spaced[gaps] = 0
            seen = np.maximum(len(spaced) - (gaps.sum(axis=0) if gaps.any() else 0), 1)
            variances = np.einsum("ij,ij->j", spaced, spaced) / seen
            excess = margins[1] / np.sqrt(np.maximum(variances, 1e-200))
            suspects = np.argsort(-excess)[: min((excess > 1.15).sum(), _MOST_SUSPECTS)]
        kept = _spaced_and_extreme(values, suspects)
    rows = np.asarray(values[kept], dtype=float)
    return RowSubsample(rows, kept, n, None if weights is None else weights[kept])


def _step(shape: tuple[int, ...]) -> int:
    return max(shape[0] // max(_CELLS // shape[1], _LEAST_ROWS), 1)


def _spaced_and_extreme(values: Array, suspects: Array) -> Array:
    kept = [np.arange(0, len(values), _step(values.shape))]
    if len(values) and len(suspects):
        part = values if len(suspects) == values.shape[1] else values[:, suspects]
        for extreme in (np.fmin, np.fmax):
            kept.append((part == extreme.reduce(part, axis=0)).argmax(axis=0)[:_LEAST_ROWS])
    return np.unique(np.concatenate(kept))
