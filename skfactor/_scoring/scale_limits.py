"""The range of the possible answers, within which a reversed item is turned."""

from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array
from skfactor._input.cells import is_coded
from skfactor._input.finite import check_no_infinity
from skfactor._input.table import InputTable
from skfactor._moments.column_stats import ColumnStats


def observed_limits(keys: Array, stats: ColumnStats, table: InputTable) -> tuple[Array, list[Note]]:
    """Items with whole answers share the range of their scale, as one of them may lack an end."""
    own = np.where(stats.n_observed > 0, [stats.minimum, stats.maximum], np.nan)
    whole = (np.nan_to_num(own) % 1 == 0).all(axis=0)
    limits = own.copy()
    for items in (keys != 0).T & whole:
        if items.any():
            limits[:, items] = [[np.fmin.reduce(own[0, items])], [np.fmax.reduce(own[1, items])]]
    for j, labels in table.categories.items():
        ends = (0, len(labels) - 1) if is_coded(labels) else (labels[0], labels[-1])
        own[:, int(j)] = limits[:, int(j)] = ends
    if not (short := (keys < 0).any(axis=1) & (own != limits).any(axis=0)).any():
        return np.nan_to_num(limits), []
    low, high = limits[:, short.argmax()]
    message = (
        f"The answers to {table.columns[short]} do not span those of their scale, such as {low:g} "
        f"to {high:g}, within which they are reversed. Give the possible answers as limits=(low, "
        f"high)."
    )
    return np.nan_to_num(limits), [Note("data", message)]


def given_limits(given: Any, table: InputTable, keys: Array) -> Array:
    """Check the ``limits`` parameter."""
    columns = table.columns
    try:
        low, high = (np.broadcast_to(np.asarray(end, dtype=float), len(columns)) for end in given)
    except (TypeError, ValueError):
        low = high = np.zeros(1)
    if not (low < high).all() or not np.isfinite([low, high]).all():
        raise ValueError(
            "limits must be the lowest and the highest possible answer, each one number or one for "
            f"each column; got {given!r}."
        )
    coded = [int(j) for j, labels in table.categories.items() if is_coded(labels)]
    if shifted := [j for j in coded if keys[j].any() and low[j] != 0]:
        raise ValueError(
            f"The labels of {columns[shifted]} count from 0, and limits start elsewhere. Leave "
            f"limits out, or convert the labels to your own numbers."
        )
    return np.array([low, high])


def _outside(limits: Array, keys: Array, block: Array) -> Array:
    return ((block < limits[0]) | (block > limits[1])).any(axis=0) & keys.any(axis=1)


def check_within(limits: Array, keys: Array, columns: Columns, block: Array) -> None:
    """Refuse an impossible answer to an item of a scale."""
    if (outside := _outside(limits, keys, block)).any():
        raise ValueError(
            f"{columns[outside]} hold answers outside the limits. Set codes for no answer to NaN, "
            f"or correct limits. Ordered labels count from 0."
        )


def scored_within(
    score: Any, limits: Array, keys: Array, strict: bool, columns: Columns, block: Array
) -> Array:
    """``score(block)``. Only ``strict`` limits are known to hold; past others, values warn."""
    check_no_infinity(block, columns)
    if strict:
        check_within(limits, keys, columns, block)
    elif (
        far := _outside(limits + np.outer([-1, 1], np.ptp(limits, axis=0) / 2), keys, block)
    ).any():
        message = (
            f"{columns[far]} hold values far outside the training answers. Set codes for no answer "
            "to NaN."
        )
        emit([Note("data", message)])
    return score(block)
