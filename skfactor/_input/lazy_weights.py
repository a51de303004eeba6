"""Pairing the rows of a Dask collection with their weights.

Dask optimizes each collection on its own, and a shuffle leaves the rows of a partition in no fixed
order. So weights stay with shuffled rows only if both come from one frame, or meet by label.
"""

from functools import partial

import numpy as np

from skfactor._base.typing import Array, TableLike
from skfactor._input.lazy import empty_like, is_dask, numeric_partition, partition_array
from skfactor._input.table import InputTable

_WEIGHT_COLUMN = "__skfactor_weights__"

_ROW_CHANGING_STEPS = ("Filter", "ResetIndex", "Sample", "DropnaFrame", "DropnaSeries", "Query")
"""Class names of the Dask expressions that drop rows or give them new labels."""

_INDEXING_TASKS = ("shuffle-split", "shuffle-sorter", "shuffle-taker")
"""Indexing an array goes by these task names, and keeps its rows in a fixed order."""


def pair_with_weights(table: InputTable, weights: TableLike) -> tuple[TableLike, TableLike]:
    """The rows and their weights as Dask arrays with matching chunks."""
    if table.lazy_frame is not None:
        joined = _join_weights(table.lazy_frame, weights)
        if joined is not None:
            partitions = joined.to_delayed()
            read_values = partial(numeric_partition, table.columns, table.categories)
            values = partition_array(partitions, read_values, (len(table.columns),))
            return values, partition_array(partitions, _weights_of_partition, ())
    if np.ndim(weights) and (is_shuffled(table.values) or is_shuffled(weights)):
        raise ValueError(
            "X or sample_weight has been shuffled or merged, so their rows are in no fixed order "
            "and cannot be paired by position. Keep the weights as a column of the same Dask "
            'DataFrame, and pass fit(frame.drop(columns="w"), sample_weight=frame["w"]).'
        )
    return _pair_by_position(table.values, weights)


def _join_weights(frame: TableLike, weights: TableLike) -> TableLike | None:
    """The Dask frame with the weights as its last column, or None if only position links them."""
    # The ``index`` of a list or tuple is a method.
    if not hasattr(weights, "index") or callable(weights.index):
        return None
    shuffled = is_shuffled(frame) or is_shuffled(weights)
    if is_dask(weights) and weights.divisions == frame.divisions:
        joined = frame.assign(**{_WEIGHT_COLUMN: weights})
        # Dask plans an alignment by index unless both descend from the same partitions.
        same_source = "Align" not in type(joined.expr).__name__
        if same_source and (shuffled or _row_changes(frame) == _row_changes(weights)):
            return joined
    if is_dask(weights):
        weights = weights.compute()
    labels = frame.index.compute()
    if not (weights.index.is_unique and labels.is_unique and labels.isin(weights.index).all()):
        return None
    join = partial(_join_by_label, weights)
    return frame.map_partitions(join, meta=join(empty_like(frame)))


def _row_changes(collection: TableLike) -> set[str]:
    """The steps that have chosen or relabelled the rows of a Dask frame or series."""
    steps = collection.expr.walk()
    return {repr(step) for step in steps if type(step).__name__ in _ROW_CHANGING_STEPS}


def _join_by_label(weights: TableLike, partition: TableLike) -> TableLike:
    """One partition with its rows' weights, looked up in a pandas Series, as its last column."""
    return partition.assign(**{_WEIGHT_COLUMN: weights.reindex(partition.index).to_numpy()})


def _weights_of_partition(partition: TableLike) -> Array:
    """The weights that were joined to a partition as its last column."""
    return partition.iloc[:, -1].to_numpy(dtype=float, na_value=np.nan)


def is_shuffled(collection: TableLike) -> bool:
    """Whether a shuffle or a merge has left a Dask collection's rows in no fixed order."""
    if not is_dask(collection):
        return False
    tasks = {key[0] if isinstance(key, tuple) else key for key in collection.__dask_graph__()}
    names = {str(task).lower() for task in tasks if not str(task).startswith(_INDEXING_TASKS)}
    return any("shuffle" in name or "hash-join" in name for name in names)


def _pair_by_position(values: TableLike, weights: TableLike) -> tuple[TableLike, TableLike]:
    """Cut the weights into the rows' chunks. Finding unknown chunk heights takes a pass."""
    from dask import array

    if hasattr(weights, "to_dask_array"):
        weights = weights.astype(float).to_dask_array()
    if not is_dask(weights):
        weights = np.asarray(weights, dtype=float)
    if np.isnan(values.shape[0]):
        values = values.copy().compute_chunk_sizes()
    if weights.ndim == 0:
        weights = array.full(values.shape[0], weights)
    elif np.isnan(weights.shape[0]):
        weights = weights.copy().compute_chunk_sizes()
    if weights.shape != values.shape[:1]:
        raise ValueError(
            f"sample_weight has shape {weights.shape}; it must be {values.shape[:1]}. Filter the "
            "rows and their weights alike."
        )
    return values, array.asarray(weights).rechunk(values.chunks[:1])
