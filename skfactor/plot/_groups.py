"""The groups that a plot of scores tells apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base.typing import Array
from skfactor.plot._style import GREY, MAX_SERIES, SeriesStyle, series_style
from skfactor.plot._text import shown

_MISSING_CODE = -1
_MISSING_STYLE = SeriesStyle(color=GREY, marker="X", linestyle=":")


@dataclass(frozen=True)
class Group:
    """Rows that are drawn alike."""

    name: str
    rows: Array
    """Mask of the group's members among the rows that are drawn."""
    style: SeriesStyle


def split_into_groups(groups: ArrayLike | None, is_drawn: Array) -> list[Group]:
    """The groups of the rows in the mask ``is_drawn``, given each row's value in ``groups``.

    They come in the order of their categories, or else sorted. Rows with a missing value form
    a last group. Without ``groups``, all rows are one group that has no name.
    """
    if groups is None:
        return [Group("", np.ones(is_drawn.sum(), dtype=bool), series_style(0))]
    values = np.asarray(groups, dtype=object)
    if values.shape != is_drawn.shape:
        raise ValueError(
            f"groups must hold one value for each of the {len(is_drawn)} rows; got shape "
            f"{values.shape}."
        )
    codes, code_of_level = _encode(values[is_drawn])
    if len(code_of_level) > MAX_SERIES:
        raise ValueError(
            f"groups has {len(code_of_level)} different values, and at most {MAX_SERIES} can be "
            "told apart. Merge the rare ones, or cut a continuous variable into bins."
        )
    found = [
        Group(_level_name(level), codes == code_of_level[level], series_style(i))
        for i, level in enumerate(_ordered_levels(groups, code_of_level))
    ]
    missing = codes == _MISSING_CODE
    if missing.any():
        found.append(Group("missing", missing, _MISSING_STYLE))
    return found


def _encode(values: Array) -> tuple[Array, dict[Any, int]]:
    """An integer code for each value, and the code of each distinct value that is not missing.

    ``np.unique`` would not do, since values of mixed types cannot be sorted.
    """
    code_of_level: dict[Any, int] = {}
    codes = np.full(len(values), _MISSING_CODE)
    for row, value in enumerate(values):
        if not _is_missing(value):
            codes[row] = code_of_level.setdefault(value, len(code_of_level))
    return codes, code_of_level


def _is_missing(value: object) -> bool:
    """Whether ``value`` is None, pandas.NA, or unequal to itself as NaN and NaT are."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value.
        return True


def _ordered_levels(groups: ArrayLike, levels: dict[Any, int]) -> list[object]:
    """The ``levels`` in the order that a categorical ``groups`` declares, or else sorted."""
    categories = getattr(getattr(groups, "dtype", None), "categories", None)
    try:
        if categories is None:
            return sorted(levels)
        return [level for level in categories if level in levels]
    except TypeError:  # Values of mixed types have no order.
        return sorted(levels, key=str)


def _level_name(level: object) -> str:
    """A group's name in the legend. Missing values turn integers into floats, so 7.0 is "7"."""
    if isinstance(level, float) and level.is_integer():
        return shown(int(level))
    return shown(level)
