"""Errors for frames that come from reading a file with the wrong options.

The cut-offs are heuristics, guarded by ``test_saved_files_that_pandas_misreads`` and
``test_files_whose_fault_is_named`` in tests/input.
"""

from skfactor._base.columns import Columns
from skfactor._base.typing import TableLike
from skfactor._input.text_errors import NUMBER

_SEPARATORS = (";", "\t", "|", ",", " ")
"""In the order in which they are tried. The last two also occur inside ordinary names."""

_COVER_SHEET_ROWS = 20
_COVER_SHEET_COLUMNS = 2
"""A frame of text no larger than this may be a workbook's cover sheet."""

_OTHER_SHEET = "If it comes from a workbook, the table may be on a later sheet: pass sheet_name=."


def check_not_misread(X: TableLike, columns: Columns, has_text: bool = True) -> None:
    """Raise an error that names the reader's option, if a pandas or polars frame looks misread.

    Call it on a frame that cannot be analysed: one that ``has_text``, or that is too small.
    """
    if not len(columns):
        if not len(X):
            raise ValueError(f"X is empty, with 0 sample(s) and 0 feature(s). {_OTHER_SHEET}")
        return
    name = str(X.columns[0])
    _check_no_separator_line(name)
    if len(columns) == 1:
        _check_single_column(X, name)
    is_small = len(columns) <= _COVER_SHEET_COLUMNS and len(X) <= _COVER_SHEET_ROWS
    if is_small and (has_text or not len(X)):
        raise ValueError(
            f"X, with the first column {name!r}, holds text and is as small as a cover sheet. "
            f"{_OTHER_SHEET} Otherwise drop or convert any column that holds text."
        )


def _check_no_separator_line(name: str) -> None:
    """Refuse a first column name such as "sep=;", which Excel writes above the header."""
    if name.lower().lstrip('\ufeff"').startswith("sep="):
        separator = name.split("=")[1][:1] or ","  # The reader has consumed a comma.
        raise ValueError(
            f"The file starts with Excel's line {name!r}, which names its separator. Skip it like "
            f"a title row: read the file with skiprows=1 and sep={separator!r}."
        )


def _check_single_column(X: TableLike, name: str) -> None:
    """Refuse a frame whose only column comes from a title row or from the wrong separator."""
    is_pandas = hasattr(X, "iloc")
    first_cell = ""
    if len(X):
        first_cell = str(X.iloc[0, 0] if is_pandas else X[0, 0])
    # Where rows have more fields than the header, pandas puts the surplus into the index.
    has_surplus_fields = is_pandas and X.index.nlevels > 1
    separator = _separator_in(name)
    if has_surplus_fields and not NUMBER.fullmatch(first_cell) and separator in (None, " "):
        raise ValueError(
            f"X has the single column {name!r}. The file seems to have a title row above its "
            "header: read it with skiprows=1, and with the right sep=."
        )
    if separator is not None and (has_surplus_fields or _is_whole_row(first_cell, separator)):
        raise ValueError(
            f"X has the single column {name!r}. The file seems to use another separator: read it "
            f'with sep={separator!r}, and with decimal="," if it has decimal commas.'
        )


def _separator_in(name: str) -> str | None:
    """The separator that a column name seems to hold. A single space is not one."""
    for separator in _SEPARATORS:
        min_occurrences = 2 if separator == " " else 1
        if name.count(separator) >= min_occurrences:
            return separator
    return None


def _is_whole_row(cell: str, separator: str) -> bool:
    """Whether a cell splits into fields. Between spaces most must be numbers, or it is prose."""
    fields = cell.split(separator)
    if len(fields) < 2:
        return False
    if separator != " ":
        return True
    n_numbers = sum(1 for field in fields if NUMBER.fullmatch(field))
    return n_numbers > len(fields) / 2
