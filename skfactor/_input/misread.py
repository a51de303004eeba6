"""Frames that come from reading a file in the wrong way, and so hold no table at all."""

from typing import Any

from skfactor._base.columns import Columns
from skfactor._input.cells import NUMBER

_SEPARATORS = (";", "\t", "|", ",", " ")

_OTHER_SHEET = "If it comes from a workbook, the table may be on a later sheet: pass sheet_name=."


def check_not_misread(X: Any, columns: Columns, text: bool = True) -> None:
    """Name the option of the reader that would give the table, for a frame that was refused."""
    pandas = hasattr(X, "iloc")
    if not len(columns):
        if not len(X):
            raise ValueError(f"X is empty, with 0 sample(s) and 0 feature(s). {_OTHER_SHEET}")
        return
    name = str(X.columns[0])
    if name.lower().lstrip('\ufeff"').startswith("sep="):
        mark = name.split("=")[1][:1] or ","
        raise ValueError(
            f"The file starts with Excel's line {name!r}, which names its separator. Skip it like "
            f"a title row: read the file with skiprows=1 and sep={mark!r}."
        )
    if len(columns) > 2 or (len(columns) == 2 and len(X) > 20):
        return
    first = str(X.iloc[0, 0] if pandas else X[0, 0]) if len(X) else ""
    separator = next((mark for mark in _SEPARATORS if name.count(mark) > (mark == " ")), None)
    spilled = pandas and X.index.nlevels > 1
    if len(columns) == 1 and spilled and not NUMBER.fullmatch(first) and separator in (None, " "):
        raise ValueError(
            f"X has the single column {name!r}. The file seems to have a title row above its "
            "header: read it with skiprows=1, and with the right sep=."
        )
    fields = first.split(separator) if separator else []
    split = len(fields) > 1 and (separator != " " or sum(map(_is_number, fields)) > len(fields) / 2)
    if len(columns) == 1 and separator is not None and (spilled or split):
        raise ValueError(
            f"X has the single column {name!r}. The file seems to use another separator: read it "
            f'with sep={separator!r}, and with decimal="," if it has decimal commas.'
        )
    if len(X) <= 20 and (text or not len(X)):
        raise ValueError(
            f"X, with the first column {name!r}, holds text and is as small as a cover sheet. "
            f"{_OTHER_SHEET} Otherwise drop or convert any column that holds text."
        )


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text))
