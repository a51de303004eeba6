"""The range of each item's possible answers, within which a reversed item is turned.

``limits`` is (2, n_items): the lowest and the highest answer. ``keys`` is (n_items, n_scales),
with 1 for an item of a scale, -1 for a reversed one and 0 otherwise.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base.columns import Columns
from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array
from skfactor._input.cells import is_coded
from skfactor._input.finite import check_no_infinity
from skfactor._input.table import InputTable
from skfactor._moments.column_stats import ColumnStats


def observed_limits(keys: Array, stats: ColumnStats, table: InputTable) -> tuple[Array, list[Note]]:
    """The limits that the training answers suggest, and a note if a reversal rests on a guess.

    Items with whole-number answers share the range of their scale, since nobody may have chosen
    the extreme answer of one of them. An item with ordered labels has the range of its labels.
    """
    item_ranges = np.where(stats.n_observed > 0, [stats.minimum, stats.maximum], np.nan)
    has_whole_ends = (np.nan_to_num(item_ranges) % 1 == 0).all(axis=0)
    limits = item_ranges.copy()
    for key in keys.T:
        items = (key != 0) & has_whole_ends
        if items.any():
            limits[0, items] = np.fmin.reduce(item_ranges[0, items])
            limits[1, items] = np.fmax.reduce(item_ranges[1, items])
    for column, labels in table.categories.items():
        ends = (0, len(labels) - 1) if is_coded(labels) else (labels[0], labels[-1])
        item_ranges[:, int(column)] = ends
        limits[:, int(column)] = ends

    is_reversed = (keys < 0).any(axis=1)
    guessed = is_reversed & (item_ranges != limits).any(axis=0)
    if not guessed.any():
        return np.nan_to_num(limits), []
    low, high = limits[:, guessed.argmax()]
    message = (
        f"The answers to {table.columns[guessed]} do not span the range of their scale, so the "
        f"scale's range, such as {low:g} to {high:g}, is assumed in reversing them. Give the "
        "possible answers as limits=(low, high)."
    )
    return np.nan_to_num(limits), [Note("data", message)]


def given_limits(given: Iterable[ArrayLike], table: InputTable, keys: Array) -> Array:
    """Check the ``limits`` parameter, and return it as (2, n_items)."""
    columns = table.columns
    try:
        low, high = (np.broadcast_to(np.asarray(end, dtype=float), len(columns)) for end in given)
    except (TypeError, ValueError):
        is_valid = False
    else:
        is_valid = bool((low < high).all() and np.isfinite([low, high]).all())
    if not is_valid:
        raise ValueError(
            "limits must be the lowest and the highest possible answer, each one number or one for "
            f"each column; got {given!r}."
        )
    labelled = [int(column) for column, labels in table.categories.items() if is_coded(labels)]
    shifted = [column for column in labelled if keys[column].any() and low[column] != 0]
    if shifted:
        raise ValueError(
            f"The labels of {columns[shifted]} count from 0, and limits start elsewhere. Leave "
            "limits out, or convert the labels to your own numbers."
        )
    return np.array([low, high])


def check_within(limits: Array, keys: Array, columns: Columns, block: Array) -> None:
    """Refuse an impossible answer to an item of a scale."""
    outside = _items_outside(limits, keys, block)
    if outside.any():
        raise ValueError(
            f"{columns[outside]} hold answers outside the limits. Set codes for no answer to NaN, "
            "or correct limits. Ordered labels count from 0."
        )


def scored_within(
    score: Callable[[Array], Array],
    limits: Array,
    keys: Array,
    strict: bool,
    columns: Columns,
    block: Array,
) -> Array:
    """Check a block's answers against the limits, and return ``score(block)``.

    ``strict`` limits are known to hold, so an answer outside them raises. Other limits are only
    the training range: an answer warns if it is beyond them by more than half that range.
    """
    check_no_infinity(block, columns)
    if strict:
        check_within(limits, keys, columns, block)
        return score(block)
    widened = limits + np.outer([-1, 1], np.ptp(limits, axis=0) / 2)
    far = _items_outside(widened, keys, block)
    if far.any():
        message = (
            f"{columns[far]} hold values far outside the training answers. Set codes for no answer "
            "to NaN."
        )
        emit([Note("data", message)])
    return score(block)


def _items_outside(limits: Array, keys: Array, block: Array) -> Array:
    """A mask of the items that belong to a scale and have an answer outside the limits."""
    return ((block < limits[0]) | (block > limits[1])).any(axis=0) & keys.any(axis=1)
