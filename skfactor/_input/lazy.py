"""Dask arrays and DataFrames, converted on the workers."""

import sys
from functools import partial
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input import frames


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
        if X.numblocks[1] == 1:
            return X, {}
        return X.rechunk({1: -1} if np.isnan(X.shape[0]) else {0: "auto", 1: -1}), {}
    from dask import array

    columns = Columns.all(len(X.columns), names)
    found = frames.numeric_frame(empty_like(X), columns, None)[1]
    if unknown := [int(j) for j, labels in found.items() if labels == ["__UNKNOWN_CATEGORIES__"]]:
        raise ValueError(f"The categories of {columns[unknown]} are unknown. Call X.categorize().")
    convert = sys.modules["dask"].delayed(partial(numeric_partition, columns, known or found))
    chunks = [
        array.from_delayed(convert(part), (np.nan, len(columns)), meta=np.empty((0, 0)))
        for part in X.to_delayed()
    ]
    return array.concatenate(chunks), found


def numeric_partition(columns: Columns, categories: frames.Categories, partition: Any) -> Array:
    """One partition's values."""
    return frames.numeric_frame(partition, columns, categories)[0]
