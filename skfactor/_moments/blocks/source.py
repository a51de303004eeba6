"""A table's rows as blocks, wherever they are held."""

import numpy as np

from skfactor._base.typing import Array, TableLike
from skfactor._input import lazy
from skfactor._input.doubts.subsample import RowSubsample, subsample_of
from skfactor._input.lazy_weights import pair_with_weights
from skfactor._input.sample_weight import check_weights
from skfactor._input.table import InputTable
from skfactor._moments.blocks.distributed import DaskRows
from skfactor._moments.blocks.rows import Rows, dense_block

_WITNESS_ROWS = 5000
"""A table of counts is seldom longer, so it is seen whole. Of a longer one, spaced rows serve."""

_WITNESS_COLUMNS = 64
"""So many columns that vary form more patterns than any table has rows."""


def read_rows(table: InputTable, sample_weight: TableLike | None, numbered_for: str = "") -> Rows:
    """The table's rows with their checked weights.

    ``numbered_for`` names, for an error message, a feature that pairs something with the rows by
    position. Dask rows then need a fixed order and known chunk sizes.
    """
    if not lazy.is_dask(table.values):
        return Rows(table.values, check_weights(sample_weight, table.values.shape[0]))
    if sample_weight is None:
        rows = DaskRows(table.values)
    else:
        values, weights = pair_with_weights(table, sample_weight)
        rows = DaskRows(values, weights)
    return rows.sized(numbered_for) if numbered_for else rows


def subsample_rows(rows: Rows, margins: tuple[Array, Array] | None = None) -> RowSubsample | None:
    """A bounded subsample in which to look for signs of bad data, or None if there is none.

    Dask rows have one only after their first pass. Sparse rows usually hold counts, and give none.
    ``margins`` are the columns' means and standard deviations, to help find the extreme rows.
    """
    if isinstance(rows, DaskRows):
        return rows.subsamples[0] if rows.subsamples else None
    if not isinstance(rows.values, np.ndarray):
        return None
    return subsample_of(rows.values, rows.weights, margins)


def weights_with_some_rows(rows: Rows) -> tuple[Array | None, Array]:
    """The weights and a few of the rows, from which to judge what the weights stand for.

    Dask rows give those of their subsample, and so no weights before their first pass.
    """
    if rows.weights is not None and rows.is_local:
        step = max(rows.values.shape[0] // _WITNESS_ROWS, 1)
        return rows.weights, dense_block(rows.values[::step, :_WITNESS_COLUMNS])
    subsample = None if rows.weights is None else subsample_rows(rows)
    if subsample is None:
        return None, np.empty((0, 0))
    return subsample.weights, subsample.rows
