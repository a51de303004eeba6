"""Columns of pandas and polars frames, and the ways in which reading a file spoils them."""

import datetime
import re
import sys
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array

Categories = dict[str, list[Any]]
"""The ordered labels of each categorical column, by its position written as text."""

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*,\d+([eE][-+]?\d+)?\s*")
_SEPARATORS = (";", "\t", "|", ",", " ")


def _library(X: Any) -> str | None:
    for name in ("pandas", "polars"):
        if name in sys.modules and isinstance(X, sys.modules[name].DataFrame):
            return name
    return None


def is_frame(X: Any) -> bool:
    """Whether ``X`` is a pandas or polars DataFrame."""
    return _library(X) is not None


def stack(columns: list[Array], n_rows: int) -> Array:
    """Put columns side by side."""
    return np.array(columns, dtype=float).reshape(len(columns), n_rows).T


def numeric_frame(X: Any, columns: Columns, known: Categories | None) -> tuple[Array, Categories]:
    """The frame's values, with NaN for gaps and ordered labels as 0, 1, 2, ..."""
    pandas = _library(X) == "pandas"
    if len(columns) == 1 and len(X):
        _check_separator(X, pandas)
    if pandas:
        dtypes = set(X.dtypes)
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in dtypes):
            return X.to_numpy(dtype=None if len(dtypes) == 1 else float), {}
    found: Categories = {}
    parts = []
    for j in range(len(columns)):
        column = columns[[j]]
        cells, labels = _pandas_cells(X.iloc[:, j]) if pandas else _polars_cells(X.to_series(j))
        if labels is not None:
            found[str(j)] = labels
        labels = (found if known is None else known).get(str(j))
        parts.append(cells if cells.dtype.kind == "f" else numeric_cells(cells, column, labels))
    return stack(parts, len(X)), found


def _pandas_cells(series: Any) -> tuple[Array, list[Any] | None]:
    """Floats if the column is numeric, else objects; and its labels if they are ordered."""
    dtype = series.dtype
    if dtype.kind in "fiub":
        return series.to_numpy(dtype=float, na_value=np.nan), None
    cells = series.astype(object).to_numpy(copy=True)
    cells[series.isna().to_numpy()] = None
    if not getattr(dtype, "ordered", False):
        return cells, None
    labels = dtype.categories.tolist()
    return cells, labels if dtype.categories.dtype.kind in "fiub" else list(map(str, labels))


def _polars_cells(series: Any) -> tuple[Array, list[Any] | None]:
    polars = sys.modules["polars"]
    if series.dtype.is_numeric() or series.dtype == polars.Boolean:
        return series.cast(polars.Float64).to_numpy(), None
    labels = series.dtype.categories.to_list() if series.dtype == polars.Enum else None
    return np.fromiter(series.to_list(), dtype=object, count=len(series)), labels


def numeric_cells(cells: Array, column: Columns, labels: list[Any] | None) -> Array:
    """Convert one column of Python objects, or say why it is not numeric."""
    if cells.dtype.kind in "mM":
        raise _date_error(column)
    absent = getattr(sys.modules.get("pandas"), "NA", None)
    values = [None if cell is absent or cell != cell else cell for cell in cells.tolist()]
    if labels and isinstance(labels[0], str):
        codes = {label: float(code) for code, label in enumerate(labels)}
        unknown = next((v for v in values if v is not None and str(v) not in codes), None)
        if unknown is not None:
            raise ValueError(
                f"Column {column} holds {unknown!r}, which is none of its training categories "
                f"{labels}. Recode it, or set it to NaN."
            )
        return np.array([np.nan if value is None else codes[str(value)] for value in values])
    kinds = set(map(type, values))
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise _text_error([str(value) for value in values if value is not None], column)
    dates = datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64
    if any(issubclass(kind, dates) for kind in kinds):
        raise _date_error(column)
    try:
        return np.array([np.nan if value is None else float(value) for value in values])
    except TypeError as error:
        raise TypeError(f"Column {column} is not numeric: {error}. Drop or convert it.") from None


def _date_error(column: Columns) -> ValueError:
    return ValueError(
        f"Column {column} holds dates or times. Drop it, make it the index, or convert it to a "
        "number such as days."
    )


def _text_error(cells: list[str], column: Columns) -> ValueError:
    words = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
    commas = [cell for cell in words if _DECIMAL_COMMA.fullmatch(cell)]
    if not words:
        cause = (
            f"numbers stored as text, such as {cells[0]!r}. If it is an identifier, drop it; "
            "otherwise convert it with pandas.to_numeric"
        )
    elif not any(word.strip() for word in words):
        cause = "spaces in the place of its gaps. Read the file with skipinitialspace=True"
    elif len(commas) > len(words) / 2:
        cause = (
            f"text with decimal commas, such as {commas[0]!r}. Read the file with "
            'decimal=",", or with thousands="," if the commas group digits'
        )
    elif len(words) <= 3 < len(cells) and words[-1] in cells[:4] and len(words[-1]) > 1:
        cause = (
            f"the text {words[-1]!r} above its numbers. The file seems to have a title row or a "
            "second header row: read it with skiprows= or header=. If that text marks a missing "
            "value, use na_values=; if it is a slip, correct the cell"
        )
    elif len(words) < len(cells) / 2:
        cause = (
            f"text among its numbers, such as {words[0]!r}. If that marks a missing value, read "
            "the file with na_values=; if it belongs to a title, header or footer row, skip it"
        )
    else:
        cause = (
            f"text, such as {words[0]!r}. If it is an identifier, a date or a group, drop it or "
            "make it the index. If it holds ordered answers, make it an ordered categorical, or "
            "read the codes from a Stata or SPSS file with convert_categoricals=False"
        )
    return ValueError(f"Column {column} holds {cause}.")


def _check_separator(X: Any, pandas: bool) -> None:
    """A frame of one column is most often a file that was read in the wrong way."""
    name = str(X.columns[0])
    separator = next((mark for mark in _SEPARATORS if name.count(mark) > (mark == " ")), None)
    first = str(X.iloc[0, 0] if pandas else X[0, 0])
    spilled = pandas and X.index.nlevels > 1
    if name.lower().startswith("sep=") or (
        spilled and not _NUMBER.fullmatch(first) and separator in (None, " ")
    ):
        raise ValueError(
            f"X has the single column {name!r}. The file seems to have a title row above its "
            "header: read it with skiprows=1, and with the right sep=."
        )
    if separator is not None and (spilled or separator in first):
        raise ValueError(
            f"X has the single column {name!r}. The file seems to use another separator: read it "
            f'with sep={separator!r}, and with decimal="," if it has decimal commas.'
        )


def reading_doubts(values: Array, names: Array | None) -> tuple[Note, ...]:
    """Signs that a numeric frame is not the table that was saved."""
    if names is None or len(values) < 3 or not len(names):
        return ()
    if names[0] in ("Unnamed: 0", "") and (np.diff(values[:1000, 0]) > 0).all():
        message = (
            f"Column {names[0]!r} looks like a saved row index, and is analysed as a variable. "
            "Read the file with index_col=0."
        )
        return (("data", message),)
    if all(_NUMBER.match(name) for name in names[:50]) and any("." in name for name in names[:50]):
        steps = np.diff([float(_NUMBER.match(name)[0]) for name in names[:50]])  # type: ignore[index]
        if (steps > 0).any() and (steps < 0).any():  # Wavelengths and times would be in order.
            message = (
                f"The column names, such as {names[0]!r}, look like a row of data. If the file "
                "has no header, read it with header=None."
            )
            return (("data", message),)
    return ()
