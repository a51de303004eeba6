"""Pairing the rows of a Dask collection with their weights.

Dask optimizes each collection on its own, and a shuffle leaves the rows of a partition in no fixed
order. So weights stay with shuffled rows only if both come from one frame, or meet by label.
"""

from functools import partial
from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.lazy import empty_like, is_dask, numeric_partition, partition_array
from skfactor._input.table import InputTable

_COLUMN = "__skfactor_weights__"
_RELABELS = ("Filter", "ResetIndex", "Sample", "DropnaFrame", "DropnaSeries", "Query")
_INDEXING = ("shuffle-split", "shuffle-sorter", "shuffle-taker")
"""Indexing an array goes by these names, and keeps its rows in a fixed order."""


def pair_with_weights(table: InputTable, weights: Any) -> tuple[Any, Any]:
    """The rows and their weights as Dask arrays with matching chunks."""
    frame = table.lazy_frame
    if frame is not None and (joined := _joined(frame, weights)) is not None:
        parts, read = (
            joined.to_delayed(),
            partial(numeric_partition, table.columns, table.categories),
        )
        return partition_array(parts, read, (len(table.columns),)), partition_array(
            parts, _last, ()
        )
    if np.ndim(weights) and (is_shuffled(table.values) or is_shuffled(weights)):
        raise ValueError(
            "X or sample_weight has been shuffled or merged, so their rows are in no fixed order "
            "and cannot be paired by position. Keep the weights as a column of the same Dask "
            'DataFrame, and pass fit(frame.drop(columns="w"), sample_weight=frame["w"]).'
        )
    return _by_position(table.values, weights)


def _joined(frame: Any, weights: Any) -> Any:
    """The frame with the weights as its last column, where more than position links them."""
    if not hasattr(weights, "index") or callable(weights.index):
        return None
    shuffled = is_shuffled(frame) or is_shuffled(weights)
    if is_dask(weights) and weights.divisions == frame.divisions:
        joined = frame.assign(**{_COLUMN: weights})
        # Dask plans an alignment by index unless both descend from the same partitions.
        if "Align" not in type(joined.expr).__name__ and (shuffled or _same_rows(frame, weights)):
            return joined
    weights = weights.compute() if is_dask(weights) else weights
    labels = frame.index.compute()
    if not (weights.index.is_unique and labels.is_unique and labels.isin(weights.index).all()):
        return None
    return frame.map_partitions(
        partial(_by_label, weights), meta=_by_label(weights, empty_like(frame))
    )


def _same_rows(frame: Any, weights: Any) -> bool:
    """Whether the same steps chose and labelled the rows of both."""

    def steps(collection: Any) -> set[str]:
        return {repr(step) for step in collection.expr.walk() if type(step).__name__ in _RELABELS}

    return steps(frame) == steps(weights)


def _by_label(weights: Any, partition: Any) -> Any:
    return partition.assign(**{_COLUMN: weights.reindex(partition.index).to_numpy()})


def _last(partition: Any) -> Array:
    return partition.iloc[:, -1].to_numpy(dtype=float, na_value=np.nan)


def is_shuffled(collection: Any) -> bool:
    """Whether a shuffle or a merge has left the rows in no fixed order."""
    if not is_dask(collection):
        return False
    names = {key[0] if isinstance(key, tuple) else key for key in collection.__dask_graph__()}
    names = {str(name).lower() for name in names if not str(name).startswith(_INDEXING)}
    return any("shuffle" in name or "hash-join" in name for name in names)


def _by_position(values: Any, weights: Any) -> tuple[Any, Any]:
    from dask import array

    if hasattr(weights, "to_dask_array"):
        weights = weights.astype(float).to_dask_array()
    weights = weights if is_dask(weights) else np.asarray(weights, dtype=float)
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
