"""Converting a column of ordered labels or of Python objects to numbers.

An ordered label's *code* is its position among the column's labels: 0, 1, 2, ...
"""

import datetime
import sys
from typing import Any, TypeAlias

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input.text_errors import NUMBER, text_error

Labels: TypeAlias = list[Any]
"""The labels of an ordered categorical column, lowest first: all text, or all numbers."""

_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def is_coded(labels: Labels | None) -> bool:
    """Whether ordered labels are analysed as their codes. Rising numbers count as themselves."""
    if not labels:
        return False
    return isinstance(labels[0], str) or labels != sorted(labels)


def common_order(orders: list[Labels], column: Columns) -> Labels:
    """The order of labels that a column's parts, such as its files, agree on.

    A part may lack some labels, but one part must have them all.
    """
    longest = max(orders, key=len)
    for order in orders:
        if [label for label in longest if label in order] != order:
            raise ValueError(
                f"The parts of column {column} have different ordered labels, {longest} and "
                f"{order}. Give all parts one order, as with "
                "astype(pandas.CategoricalDtype([...], True))."
            )
    return longest


def numeric_cells(cells: Array, column: Columns, labels: Labels | None) -> Array:
    """Convert one column of Python objects to floats, with NaN for missing values.

    Cells are looked up in ``labels`` if those are coded. Otherwise text and dates are refused.
    """
    if cells.dtype.kind in "mM":
        raise _date_error(column)
    pandas_na = getattr(sys.modules.get("pandas"), "NA", None)
    # Only NaN and NaT differ from themselves.
    values = [None if cell is pandas_na or cell != cell else cell for cell in cells.tolist()]
    if labels and is_coded(labels):
        return label_codes(values, labels, column)
    types = set(map(type, values))
    if any(issubclass(each, str | bytes) for each in types):
        raise text_error([value for value in values if value is not None], column)
    if any(issubclass(each, _DATE_TYPES) for each in types):
        raise _date_error(column)
    try:
        return np.array([np.nan if value is None else float(value) for value in values])
    except TypeError as error:
        raise TypeError(f"Column {column} is not numeric: {error}. Drop or convert it.") from None


def label_codes(values: list[Any], labels: Labels, column: Columns) -> Array:
    """The code of each value, or NaN for None. The number 2 matches the label "2"."""
    by_label = {label: float(code) for code, label in enumerate(labels)}
    by_spelled_number = {
        float(label): code
        for label, code in by_label.items()
        if isinstance(label, str) and NUMBER.fullmatch(label)
    }
    lookup: dict[Any, float] = {**by_spelled_number, **by_label, None: np.nan}
    codes = [lookup.get(value, lookup.get(str(value))) for value in values]
    if None in codes:
        raise ValueError(
            f"Column {column} holds {values[codes.index(None)]!r}, which is not one of its "
            f"training categories {labels}. Recode it, or set it to NaN."
        )
    return np.array(codes, dtype=float)


def codes_from_numbers(values: Array, labels_by_column: list[Labels], columns: Columns) -> Array:
    """Codes for new rows that hold numbers in the columns that had coded labels in training.

    The numbers are taken as the labels where those are numbers too, and as codes where they
    evidently count from 0. Anything else is refused, since answers from 1 would be off by one.
    """
    observed = values[np.isfinite(values)]
    # Fractions are what ``sample`` and ``inverse_transform`` give, on the scale of the codes.
    if not len(observed) or (observed == observed.round()).mean() < 0.5:
        return values
    last_codes = np.array(list(map(len, labels_by_column))) - 1
    are_codes = (observed == 0).any() and not ((values < 0) | (values > last_codes)).any()
    if all(NUMBER.fullmatch(str(label)) for labels in labels_by_column for label in labels):
        try:
            codes = [
                numeric_cells(values[:, j], columns[[j]], labels)
                for j, labels in enumerate(labels_by_column)
            ]
            return np.column_stack(codes)
        except ValueError:
            if not are_codes:
                raise
    if are_codes:
        return values
    raise ValueError(
        f"The model was fitted to labels in {columns}, and X has numbers there that may not be "
        f"their codes, which count from 0 in the order {labels_by_column[0]}. Pass the labels, or "
        "fit the model to these numbers."
    )


def _date_error(column: Columns) -> ValueError:
    """The error for a column of dates, times or durations."""
    return ValueError(
        f"Column {column} holds dates or times. Drop it, make it the index, or convert it to a "
        "number such as days."
    )
