"""A table's rows as blocks, wherever they are held."""

from typing import Any

from skfactor._input import lazy
from skfactor._input.table import Table
from skfactor._input.weights import check_weights
from skfactor._moments.blocks.distributed import lazy_rows
from skfactor._moments.blocks.rows import Rows


def read_rows(table: Table, sample_weight: Any) -> Rows:
    """The table's rows with their frequency weights."""
    if lazy.is_dask(table.values):
        return lazy_rows(table.values, sample_weight)
    return Rows(table.values, check_weights(sample_weight, table.values.shape[0]))
