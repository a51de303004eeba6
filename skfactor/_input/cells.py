"""One column of labels or Python objects as numbers, or the reason why it is none."""

import datetime
import re
import sys
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array

NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*,\d+([eE][-+]?\d+)?\s*")
_SHEET_ERROR = re.compile(r"\s*(#[A-Z/0_]+[!?]|#N/A|#{3,}|Err:\d+)\s*")


def is_coded(labels: list[Any] | None) -> bool:
    """Whether ordered labels count as 0, 1, 2, ... Numbers in rising order count as themselves."""
    return bool(labels and (isinstance(labels[0], str) or labels != sorted(labels)))


def one_order(orders: list[list[Any]], column: Columns) -> list[Any]:
    """The order of labels that a column's parts, such as its files, agree on."""
    whole = max(orders, key=len)
    for order in orders:
        if [label for label in whole if label in order] != order:
            raise ValueError(
                f"The parts of column {column} have different ordered labels, {whole} and {order}. "
                "Give all parts one order, as with astype(pandas.CategoricalDtype([...], True))."
            )
    return whole


def numeric_cells(cells: Array, column: Columns, labels: list[Any] | None) -> Array:
    """Convert one column of Python objects."""
    if cells.dtype.kind in "mM":
        raise _date_error(column)
    absent = getattr(sys.modules.get("pandas"), "NA", None)
    values = [None if cell is absent or cell != cell else cell for cell in cells.tolist()]
    if labels and is_coded(labels):
        return label_codes(values, labels, column)
    kinds = set(map(type, values))
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise _text_error([value for value in values if value is not None], column)
    dates = datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64
    if any(issubclass(kind, dates) for kind in kinds):
        raise _date_error(column)
    try:
        return np.array([np.nan if value is None else float(value) for value in values])
    except TypeError as error:
        raise TypeError(f"Column {column} is not numeric: {error}. Drop or convert it.") from None


def label_codes(values: list[Any], labels: list[Any], column: Columns) -> Array:
    """Each value's place among the labels. A number matches a label that spells it."""
    codes: dict[Any, float] = {label: float(code) for code, label in enumerate(labels)}
    spelled = {float(k): v for k, v in codes.items() if isinstance(k, str) and NUMBER.fullmatch(k)}
    codes = {**spelled, **codes, None: np.nan}
    found = [codes.get(value, codes.get(str(value))) for value in values]
    if None in found:
        raise ValueError(
            f"Column {column} holds {values[found.index(None)]!r}, which is none of its training "
            f"categories {labels}. Recode it, or set it to NaN."
        )
    return np.array(found, dtype=float)


def numbers_for_labels(values: Array, labels: list[list[Any]], columns: Columns) -> Array:
    """Read numbers in the columns that had coded labels in training.

    They are taken as the labels where those are numbers too, and as their codes where they
    evidently count from 0. Fractions are what ``sample`` and ``inverse_transform`` give.
    """
    seen = values[np.isfinite(values)]
    whole = seen == seen.round()
    if not len(seen) or whole.mean() < 0.5:
        return values
    sizes = np.array(list(map(len, labels)))
    from_zero = (seen == 0).any() and not ((values < 0) | (values > sizes - 1)).any()
    if all(NUMBER.fullmatch(str(label)) for each in labels for label in each):
        try:
            parts = [
                numeric_cells(values[:, j], columns[[j]], each) for j, each in enumerate(labels)
            ]
            return np.column_stack(parts)
        except ValueError:
            if not from_zero:
                raise
    if from_zero:
        return values
    raise ValueError(
        f"The model was fitted to labels in {columns}, and X has numbers there that may not be "
        f"their codes, which count from 0 in the order {labels[0]}. Pass the labels, or "
        "fit the model to these numbers."
    )


def _date_error(column: Columns) -> ValueError:
    return ValueError(
        f"Column {column} holds dates or times. Drop it, make it the index, or convert it to a "
        "number such as days."
    )


def _text_error(values: list[Any], column: Columns) -> ValueError:
    cells = list(map(str, values))
    words = [cell for cell in cells if not NUMBER.fullmatch(cell)]
    commas = [cell for cell in words if _DECIMAL_COMMA.fullmatch(cell)]
    if not words:
        cause = (
            f"numbers stored as text, such as {cells[0]!r}. If it is an identifier, drop it; "
            "otherwise convert it with pandas.to_numeric"
        )
    elif not any(word.strip() for word in words):
        cause = "spaces in the place of its gaps. Read the file with skipinitialspace=True"
    elif broken := [word for word in words if _SHEET_ERROR.fullmatch(word)]:
        cause = (
            f"the spreadsheet error {broken[0]!r}, from a formula that failed. Correct the cell, "
            f"or read the file with na_values=[{broken[0]!r}] to take it as missing"
        )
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
    elif len(set(words)) < len(words) / 2 and len(words) < len(cells) and len(set(cells)) <= 15:
        cause = (
            f"both numbers and labels, such as {words[0]!r}. If only some answers have labels in "
            "a Stata or SPSS file, read it with convert_categoricals=False. If the text marks a "
            "missing value, read the file with na_values="
        )
    elif len(words) < len(cells) / 2:
        cause = (
            f"text among its numbers, such as {words[0]!r}. If that marks a missing value, read "
            "the file with na_values=; if it belongs to a title, header or footer row, skip it"
        )
    else:
        cause = (
            f"text, such as {words[0]!r}. If it is an identifier, a date or a group, drop it or "
            "make it the index. If it holds ordered answers, make it an ordered categorical (in "
            "polars an Enum) for the fit and after it, or read the codes from a Stata or SPSS file "
            "with convert_categoricals=False"
        )
    return ValueError(f"Column {column} holds {cause}.")
