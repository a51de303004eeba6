"""A table's rows as blocks, wherever they are held."""

from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor._input import lazy
from skfactor._input.doubts.subsample import RowSubsample, subsample_of
from skfactor._input.lazy_weights import pair_with_weights
from skfactor._input.sample_weight import check_weights
from skfactor._input.table import InputTable
from skfactor._moments.blocks.distributed import DaskRows
from skfactor._moments.blocks.rows import Rows


def read_rows(table: InputTable, sample_weight: Any, numbered_for: str = "") -> Rows:
    """The table's rows with their weights. ``numbered_for`` names what needs their positions."""
    if lazy.is_dask(table.values):
        rows = DaskRows(
            *(table.values,) if sample_weight is None else pair_with_weights(table, sample_weight)
        )
        return rows.sized(numbered_for) if numbered_for else rows
    return Rows(table.values, check_weights(sample_weight, table.values.shape[0]))


def subsample_rows(rows: Rows, margins: tuple[Array, Array] | None = None) -> RowSubsample | None:
    """A bounded sample of rows that have been read once. Sparse ones hold counts, and give none."""
    if isinstance(rows, DaskRows):
        return rows.subsamples[0] if rows.subsamples else None
    dense = isinstance(rows.values, np.ndarray)
    return subsample_of(rows.values, rows.weights, margins) if dense else None
