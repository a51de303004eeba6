"""The error for a column of text, which guesses from the cells how the text got there."""

import re

from skfactor._base.columns import Columns

NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
"""A decimal number written as text. Unlike ``float``, it does not take "nan" or "inf"."""

_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*,\d+([eE][-+]?\d+)?\s*")
_SPREADSHEET_ERROR = re.compile(r"\s*(#[A-Z/0_]+[!?]|#N/A|#{3,}|Err:\d+)\s*")

_MAX_HEADER_ROWS = 3
"""The most rows of titles and headers that are recognized above a column's numbers."""

_MAX_ANSWERS = 15
"""The most distinct cells of a column that is taken for a partly labelled rating scale."""


class TextColumnError(ValueError):
    """A column holds mostly words, such as names, and not numbers that were read wrongly."""


def text_error(values: list[object], column: Columns) -> ValueError:
    """The error, with the likeliest cause and its remedy, for a column's non-missing values."""
    cells = list(map(str, values))
    cause = _cause_of_misread_numbers(cells)
    if cause is not None:
        return ValueError(f"Column {column} holds {cause}.")
    word = next(cell for cell in cells if not NUMBER.fullmatch(cell))
    return TextColumnError(
        f"Column {column} holds text, such as {word!r}. If it is an identifier, a date or a group, "
        "drop it or make it the index. If it holds ordered answers, make it an ordered categorical "
        "(in polars an Enum) for the fit and after it, or read the codes from a Stata or SPSS file "
        "with convert_categoricals=False."
    )


def _cause_of_misread_numbers(cells: list[str]) -> str | None:
    """What turned a column of numbers into text, with the remedy. None if it is truly text."""
    words = [cell for cell in cells if not NUMBER.fullmatch(cell)]
    if not words:
        return (
            f"numbers stored as text, such as {cells[0]!r}. If it is an identifier, drop it; "
            "otherwise convert it with pandas.to_numeric"
        )
    if not any(word.strip() for word in words):
        return "spaces in place of its missing values. Read the file with skipinitialspace=True"
    errors = [word for word in words if _SPREADSHEET_ERROR.fullmatch(word)]
    if errors:
        return (
            f"the spreadsheet error {errors[0]!r}, from a formula that failed. Correct the cell, "
            f"or read the file with na_values=[{errors[0]!r}] to take it as missing"
        )
    with_commas = [word for word in words if _DECIMAL_COMMA.fullmatch(word)]
    if len(with_commas) > len(words) / 2:
        return (
            f"text with decimal commas, such as {with_commas[0]!r}. Read the file with "
            'decimal=",", or with thousands="," if the commas group digits'
        )
    if _has_header_above_numbers(cells, words):
        return (
            f"the text {words[-1]!r} above its numbers. The file seems to have a title row or a "
            "second header row: read it with skiprows= or header=. If that text marks a missing "
            "value, use na_values=; if it is a slip, correct the cell"
        )
    if _is_partly_labelled_scale(cells, words):
        return (
            f"both numbers and labels, such as {words[0]!r}. If only some answers have labels in "
            "a Stata or SPSS file, read it with convert_categoricals=False. If the text marks a "
            "missing value, read the file with na_values="
        )
    if len(words) < len(cells) / 2:
        return (
            f"text among its numbers, such as {words[0]!r}. If that marks a missing value, read "
            "the file with na_values=; if it belongs to a title, header or footer row, skip it"
        )
    return None


def _has_header_above_numbers(cells: list[str], words: list[str]) -> bool:
    """Whether the few ``words`` stand at the top. One character, such as ".", is not a header."""
    last_word = words[-1]
    return (
        len(words) <= _MAX_HEADER_ROWS < len(cells)
        and last_word in cells[: _MAX_HEADER_ROWS + 1]
        and len(last_word) > 1
    )


def _is_partly_labelled_scale(cells: list[str], words: list[str]) -> bool:
    """Whether a few words recur among a few numbers, as in "never", 2, 3, 4, "always"."""
    words_recur = len(set(words)) < len(words) / 2
    return words_recur and len(words) < len(cells) and len(set(cells)) <= _MAX_ANSWERS
