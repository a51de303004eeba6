"""The bounded sample of rows from which doubts are raised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfactor._base.typing import Array

_TARGET_CELLS = 40_000
"""About so many cells are kept, so the checks cost the same however long the table."""

_MIN_ROWS = 500
"""A wide table keeps about this many rows even so."""

_MAX_EXTREME_ROWS = 500
"""The most rows that are added for columns' least values, and again for their greatest."""

_SUSPECT_SPREAD_RATIO = 1.15
"""A column whose standard deviation exceeds that in the spaced rows by this ratio hides outliers.

Sampling alone moves a normal standard deviation by about 3% in 500 rows.
"""

_MAX_SUSPECTS = 8
"""The most columns that are searched for their extremes, since each search reads all rows."""

_FEW_COLUMNS = 16
"""With fewer columns than this, NumPy reduces over rows faster in column-major order."""


@dataclass(frozen=True, eq=False)
class RowSubsample:
    """Evenly spaced rows of a table, together with those that hold some columns' extremes."""

    rows: Array
    """The kept rows in their original order, (n_kept, p), with NaN for missing values."""
    positions: Array
    """Position of each kept row in the table."""
    n_rows: int
    """Number of rows in the whole table."""
    weights: Array | None = None
    """Sample weights, only to judge what they stand for. A merge keeps those of one part."""

    @cached_property
    def low(self) -> Array:
        """Each column's least value, or NaN if it has no observed value."""
        return np.fmin.reduce(self.rows, axis=0)

    @cached_property
    def high(self) -> Array:
        """Each column's greatest value, or NaN if it has no observed value."""
        return np.fmax.reduce(self.rows, axis=0)

    def column(self, j: int) -> Array:
        """The values of column ``j`` that are not missing."""
        values = self.rows[:, j]
        return values[~np.isnan(values)]

    def merge(self, later: "RowSubsample") -> "RowSubsample":
        """The subsample of this table followed by the ``later`` one, thinned to the usual size."""
        rows = np.vstack([self.rows, later.rows])
        positions = np.append(self.positions, later.positions + self.n_rows)
        kept = _spaced_and_extreme_rows(rows, np.arange(rows.shape[1]))
        weights = self.weights if later.weights is None else later.weights
        return RowSubsample(rows[kept], positions[kept], self.n_rows + later.n_rows, weights)


def subsample_of(
    values: Array, weights: Array | None, margins: tuple[Array, Array] | None = None
) -> RowSubsample:
    """Take the subsample of a dense table, leaving out rows of weight 0.

    ``margins`` are the means and standard deviations of all rows, if they are known. Then only the
    columns that vary more than in the spaced rows are searched for their extremes.
    """
    n_rows, n_columns = values.shape
    step = _row_step(n_rows, n_columns)
    if weights is not None and not weights.all():
        kept = np.flatnonzero(weights)
        kept = kept[:: _row_step(len(kept), n_columns)]
    elif step == 1:
        rows = np.asarray(values, dtype=float, order="F" if n_columns < _FEW_COLUMNS else "K")
        return RowSubsample(rows, np.arange(n_rows), n_rows, weights)
    elif margins is None:
        kept = _spaced_and_extreme_rows(values, np.arange(n_columns))
    else:
        kept = _spaced_and_extreme_rows(values, _suspect_columns(values[::step], *margins))
    rows = np.asarray(values[kept], dtype=float)
    kept_weights = None if weights is None else weights[kept]
    return RowSubsample(rows, kept, n_rows, kept_weights)


def _row_step(n_rows: int, n_columns: int) -> int:
    """Distance between the evenly spaced rows. It is 1 for a table that is kept whole."""
    n_wanted = max(_TARGET_CELLS // n_columns, _MIN_ROWS)
    return max(n_rows // n_wanted, 1)


def _suspect_columns(spaced_rows: Array, mean: Array, scale: Array) -> Array:
    """Positions of the columns whose standard deviation ``scale`` the spaced rows fall short of."""
    deviations = spaced_rows - mean
    missing = np.isnan(deviations)
    deviations[missing] = 0
    n_missing = missing.sum(axis=0) if missing.any() else 0
    n_observed = np.maximum(len(deviations) - n_missing, 1)
    variances = np.einsum("ij,ij->j", deviations, deviations) / n_observed
    ratios = scale / np.sqrt(np.maximum(variances, 1e-200))  # A column may be constant here.
    n_suspects = min((ratios > _SUSPECT_SPREAD_RATIO).sum(), _MAX_SUSPECTS)
    return np.argsort(-ratios)[:n_suspects]


def _spaced_and_extreme_rows(values: Array, suspects: Array) -> Array:
    """Sorted positions of the evenly spaced rows, and of the extremes of the suspect columns."""
    kept = [np.arange(0, len(values), _row_step(*values.shape))]
    if len(values) and len(suspects):
        searched = values if len(suspects) == values.shape[1] else values[:, suspects]
        for extreme in (np.fmin, np.fmax):
            holds_extreme = searched == extreme.reduce(searched, axis=0)
            kept.append(holds_extreme.argmax(axis=0)[:_MAX_EXTREME_ROWS])
    return np.unique(np.concatenate(kept))
