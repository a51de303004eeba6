"""Columns of pandas, polars and Arrow frames."""

import sys
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input.cells import (
    is_coded,
    label_codes,
    numbers_for_labels,
    numeric_cells,
    one_order,
)

Categories = dict[str, list[Any]]
"""The ordered labels of each categorical column, by its position written as text."""

_FRAMES = {"pandas": ("DataFrame",), "polars": ("DataFrame",), "pyarrow": ("Table", "RecordBatch")}


def _library(X: Any) -> str | None:
    for name, kinds in _FRAMES.items():
        module = sys.modules.get(name)
        if module is not None and isinstance(X, tuple(getattr(module, kind) for kind in kinds)):
            return name
    return None


def is_frame(X: Any) -> bool:
    """Whether ``X`` is a pandas or polars DataFrame, or an Arrow table."""
    return not isinstance(X, np.ndarray) and _library(X) is not None


def stack(columns: list[Array], n_rows: int) -> Array:
    """Put columns side by side."""
    return np.array(columns, dtype=float).reshape(len(columns), n_rows).T


def numeric_frame(X: Any, columns: Columns, known: Categories | None) -> tuple[Array, Categories]:
    """The frame's values, with NaN for gaps and ordered labels as 0, 1, 2, ..."""
    library = _library(X)
    if library == "pandas":
        dtypes = set(X.dtypes)
        if dtypes and all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in dtypes):
            values = X.to_numpy(dtype=None if len(dtypes) == 1 else float)
            return as_in_training(values, columns, known), {}
    found: Categories = {}
    parts, plain = [], {}
    for j in range(len(columns)):
        cells, codes, own = _column(X, j, columns[[j]], library)
        if own is not None:
            found[str(j)] = own
        labels = own if known is None else known.get(str(j))
        if codes is not None and own is not None and labels and is_coded(labels):
            used = np.unique(codes[codes >= 0])
            places = np.full(len(own) + 1, np.nan)
            places[used] = label_codes([own[i] for i in used], labels, columns[[j]])
            parts.append(places[codes])
        elif cells.dtype.kind == "f":
            parts.append(cells)
            plain[str(j)] = labels or []
        else:
            parts.append(numeric_cells(cells, columns[[j]], labels))
    return as_in_training(stack(parts, len(X)), columns, plain), found


def as_in_training(values: Array, columns: Columns, known: Categories | None) -> Array:
    """Numeric ``values``, checked in the columns that had coded labels in training."""
    coded = {int(j): labels for j, labels in (known or {}).items() if is_coded(labels)}
    if not coded:
        return values
    values, at = np.array(values, dtype=float), list(coded)
    values[:, at] = numbers_for_labels(values[:, at], list(coded.values()), columns[at])
    return values


def _column(
    X: Any, j: int, name: Columns, library: str | None
) -> tuple[Array, Array | None, list[Any] | None]:
    """Floats or objects; and if they are ordered, their codes (-1 at a gap) and their labels."""
    if library == "polars":
        return _polars_column(X.to_series(j))
    if library == "pyarrow":
        return _arrow_column(X.column(j), name)
    series = X.iloc[:, j]
    dtype = series.dtype
    if dtype.kind in "fiub":
        return series.to_numpy(dtype=float, na_value=np.nan), None, None
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):
        return _arrow_column(sys.modules["pyarrow"].array(series), name)
    if getattr(dtype, "ordered", False):
        return _ordered(series.cat.codes.to_numpy(), dtype.categories.tolist())
    cells = series.astype(object).to_numpy(copy=True)
    cells[series.isna().to_numpy()] = None
    return cells, None, None


def _ordered(codes: Array, labels: list[Any]) -> tuple[Array, Array, list[Any]]:
    if all(isinstance(label, int | float) for label in labels):
        return np.array([*labels, np.nan], dtype=float)[codes], codes, labels
    labels = list(map(str, labels))
    return np.array([*labels, None], dtype=object)[codes], codes, labels


def _polars_column(series: Any) -> tuple[Array, Array | None, list[Any] | None]:
    polars = sys.modules["polars"]
    if series.dtype.is_numeric() or series.dtype == polars.Boolean:
        return series.cast(polars.Float64).to_numpy(), None, None
    if series.dtype == polars.Enum:
        codes = series.to_physical().cast(polars.Int64).fill_null(-1).to_numpy()
        return _ordered(codes, series.dtype.categories.to_list())
    return np.fromiter(series.to_list(), dtype=object, count=len(series)), None, None


def _arrow_column(column: Any, name: Columns) -> tuple[Array, Array | None, list[Any] | None]:
    arrow = sys.modules["pyarrow"]
    kind = column.type
    if arrow.types.is_integer(kind) or arrow.types.is_floating(kind) or kind == arrow.bool_():
        return np.asarray(column.cast(arrow.float64(), safe=False), dtype=float), None, None
    if getattr(kind, "ordered", False):
        chunks = getattr(column, "chunks", [column]) or [column.combine_chunks()]
        orders = [chunk.dictionary.to_pylist() for chunk in chunks]
        labels = one_order(orders, name)
        codes = [
            np.array([*map(labels.index, order), -1])[np.asarray(chunk.indices.fill_null(-1))]
            for chunk, order in zip(chunks, orders, strict=True)
        ]
        return _ordered(np.concatenate(codes), labels)
    return np.fromiter(column.to_pylist(), dtype=object, count=len(column)), None, None
