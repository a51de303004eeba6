"""Dask arrays and DataFrames, converted on the workers."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input import frames
from skfactor._input.cells import one_order


def is_dask(X: Any) -> bool:
    """Whether ``X`` is a Dask collection."""
    return "dask" in sys.modules and hasattr(X, "__dask_graph__")


def empty_like(X: Any) -> Any:
    """An in-memory stand-in with the same columns and no rows."""
    if not hasattr(X, "columns"):
        return np.empty((0, *X.shape[1:]), X.dtype)
    pd = sys.modules["pandas"]
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in X.dtypes.items()})


def lazy_values(
    X: Any, names: Array | None, known: frames.Categories | None
) -> tuple[Any, frames.Categories]:
    """A Dask array whose chunks hold whole numeric rows, and any ordered labels."""
    if X.ndim != 2:
        raise ValueError(f"Expected 2D array, got a Dask collection with {X.ndim} dimensions.")
    if not hasattr(X, "columns"):
        if X.dtype.kind not in "fiub":
            raise ValueError(f"The Dask array has dtype {X.dtype}. Convert it with astype(float).")
        if X.numblocks[1] > 1:
            X = X.rechunk({1: -1} if np.isnan(X.shape[0]) else {0: "auto", 1: -1})
        if known:
            read = partial(frames.as_in_training, columns=Columns.all(X.shape[1]), known=known)
            X = X.map_blocks(read, meta=np.empty((0, 0)))
        return X, {}
    columns = Columns.all(len(X.columns), names)
    found = frames.numeric_frame(empty_like(X), columns, None)[1]
    unknown = [int(j) for j, labels in found.items() if labels in (["__UNKNOWN_CATEGORIES__"], [])]
    if unknown and known is None:
        # Files keep the order of the labels in each partition. Dask's categorize() would lose it.
        dask, some = sys.modules["dask"], columns[unknown]
        read = dask.delayed(lambda part: frames.numeric_frame(part.iloc[:0], some, None)[1])
        each = dask.compute(*map(read, X.iloc[:, unknown].to_delayed()))
        for i, j in enumerate(unknown):
            found[str(j)] = one_order([part.get(str(i), []) for part in each], some[[i]])
    convert = partial(numeric_partition, columns, found if known is None else known)
    return partition_array(X.to_delayed(), convert, (len(columns),)), found


def partition_array(partitions: list[Any], convert: Callable[[Any], Array], shape: Any) -> Any:
    """A Dask array with one chunk, of unknown height, from each partition."""
    from dask import array, delayed

    task, meta = delayed(convert), np.empty((0,) * (1 + len(shape)))
    return array.concatenate(
        [array.from_delayed(task(part), (np.nan, *shape), meta=meta) for part in partitions]
    )


def numeric_partition(columns: Columns, categories: frames.Categories, partition: Any) -> Array:
    """One partition's values. A column past the known ones holds the weights."""
    if partition.shape[1] > len(columns):
        partition = partition.iloc[:, : len(columns)]
    return frames.numeric_frame(partition, columns, categories)[0]
