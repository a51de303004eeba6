"""Dask arrays and DataFrames, converted to numbers on the workers."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array, TableLike
from skfactor._input import frames
from skfactor._input.cells import Labels, common_order

_UNKNOWN_LABELS: tuple[Labels, ...] = (["__UNKNOWN_CATEGORIES__"], [])
"""What a Dask DataFrame's dtypes give as the labels of a categorical that it has not read yet."""


def is_dask(X: object) -> bool:
    """Whether ``X`` is a Dask collection."""
    return "dask" in sys.modules and hasattr(X, "__dask_graph__")


def empty_like(X: TableLike) -> TableLike:
    """An in-memory array or frame with the columns of a Dask collection, and no rows."""
    if not hasattr(X, "columns"):
        return np.empty((0, *X.shape[1:]), X.dtype)
    pd = sys.modules["pandas"]
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in X.dtypes.items()})


def lazy_values(
    X: TableLike, names: Array | None, training_categories: frames.Categories | None
) -> tuple[TableLike, frames.Categories]:
    """A Dask array whose chunks hold whole numeric rows, and the ordered labels of ``X``.

    ``training_categories`` is None for training rows, which are coded by their own labels.
    """
    if X.ndim != 2:
        raise ValueError(f"Expected 2D array, got a Dask collection with {X.ndim} dimensions.")
    if not hasattr(X, "columns"):
        return _array_in_whole_rows(X, training_categories), {}
    columns = Columns.all(len(X.columns), names)
    own_categories = _declared_categories(empty_like(X), columns)
    if training_categories is None:
        own_categories.update(_categories_in_partitions(X, columns, own_categories))
        convert = partial(numeric_partition, columns, own_categories)
    else:
        convert = partial(numeric_partition, columns, training_categories)
    return partition_array(X.to_delayed(), convert, (len(columns),)), own_categories


def _array_in_whole_rows(X: TableLike, training_categories: frames.Categories | None) -> TableLike:
    """A numeric Dask array, rechunked so that no row is split, and coded as in training."""
    if X.dtype.kind not in frames.NUMERIC_KINDS:
        raise ValueError(f"The Dask array has dtype {X.dtype}. Convert it with astype(float).")
    if X.numblocks[1] > 1:
        # Chunks of unknown height cannot be cut anew.
        chunks = {1: -1} if np.isnan(X.shape[0]) else {0: "auto", 1: -1}
        X = X.rechunk(chunks)
    if training_categories:
        recode = partial(
            frames.coded_as_in_training,
            columns=Columns.all(X.shape[1]),
            training_categories=training_categories,
        )
        X = X.map_blocks(recode, meta=np.empty((0, 0)))
    return X


def _declared_categories(frame: TableLike, columns: Columns) -> frames.Categories:
    """The ordered labels in the dtypes of a pandas frame, whose rows are not read."""
    _, categories = frames.numeric_frame(frame.iloc[:0], columns, None)
    return categories


def _categories_in_partitions(
    X: TableLike, columns: Columns, declared: frames.Categories
) -> frames.Categories:
    """Read from every partition the ordered labels that the ``declared`` ones leave unknown.

    Files keep the order of the labels in each partition. Dask's categorize() would lose it.
    """
    positions = [int(j) for j, labels in declared.items() if labels in _UNKNOWN_LABELS]
    if not positions:
        return {}
    dask = sys.modules["dask"]
    unknown = columns[positions]
    read = dask.delayed(partial(_declared_categories, columns=unknown))
    by_partition = dask.compute(*map(read, X.iloc[:, positions].to_delayed()))
    categories = {}
    for i, j in enumerate(positions):
        orders = [found.get(str(i), []) for found in by_partition]
        categories[str(j)] = common_order(orders, unknown[[i]])
    return categories


def partition_array(
    partitions: list[TableLike], convert: Callable[[TableLike], Array], row_shape: tuple[int, ...]
) -> TableLike:
    """A Dask array with one chunk, of unknown height, converted from each delayed partition.

    ``row_shape`` is (p,) for a table, and () for one number per row.
    """
    from dask import array, delayed

    task = delayed(convert)
    meta = np.empty((0,) * (1 + len(row_shape)))
    return array.concatenate(
        [array.from_delayed(task(part), (np.nan, *row_shape), meta=meta) for part in partitions]
    )


def numeric_partition(
    columns: Columns, categories: frames.Categories, partition: TableLike
) -> Array:
    """One partition's values as numbers, without any column of weights after the ``columns``."""
    if partition.shape[1] > len(columns):
        partition = partition.iloc[:, : len(columns)]
    values, _ = frames.numeric_frame(partition, columns, categories)
    return values
