"""Scale scores: the mean or sum of each scale's items, with the reversed ones turned."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.parameters import check_number
from skfactor._base.typing import Array
from skfactor._input.cells import is_coded
from skfactor._input.doubts.subsample import RowSubsample
from skfactor._input.table import InputTable
from skfactor.rotation._engine import GENERAL_FIRST, Rotation

SALIENT = 0.3
"""The size from which a loading counts."""

UNROTATED = "The factors are not rotated, so their items form no scales. Set a rotation."


def has_general_factor(rotation: Rotation) -> bool:
    """Whether the first factor is the general one of a bifactor rotation."""
    return rotation.params is not None and rotation.params["method"] in GENERAL_FIRST


def keys_of_loadings(loadings: Array, threshold: float) -> Array:
    """The sign of each variable's main loading, if that reaches the threshold; 0 elsewhere."""
    sizes = np.abs(loadings)
    main = np.arange(loadings.shape[1]) == sizes.argmax(axis=1)[:, None]
    return np.sign(loadings) * (main & (sizes >= check_number("threshold", threshold, 0, 1)))


def read_keys(given: Mapping[Any, Any], columns: Columns) -> Array:
    """A column of 1, -1 and 0 for each scale."""
    keys = np.zeros((len(columns), len(given)))
    for j, (scale, items) in enumerate(given.items()):
        if (
            not isinstance(scale, str)
            or not (isinstance(items, Mapping) or np.ndim(items) == 1)
            or not len(items)
        ):
            raise ValueError(
                "keys must map each scale's name to a list of its items, with a minus before a "
                f"reversed one, as in {{'warmth': ['a1', '-a2']}}; got {scale!r}: {items!r}."
            )
        for item in items:
            sign = items[item] if isinstance(items, Mapping) else 1
            if isinstance(item, str) and item.startswith("-") and item not in columns.labels:
                item, sign = item[1:], -sign
            i = columns.find(item, f"An item of {scale!r}")
            if sign not in (1, -1) or keys[i, j]:
                raise ValueError(
                    f"The scale {scale!r} must list {item!r} once, with a key of 1 or -1."
                )
            keys[i, j] = sign
    return keys


def doubts_about_keys(
    keys: Array, subsample: RowSubsample | None, columns: Columns
) -> tuple[Note, ...]:
    """Warn of an item that clearly runs against the rest of its scale."""
    against = np.zeros(len(keys), bool)
    if subsample is None:
        return ()
    for key in keys.T:
        items = np.flatnonzero(key)
        rows = subsample.rows[:, items] * key[items]
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows) >= 30 and len(items) > 2:
            rows = (rows - rows.mean(axis=0)) / np.where(rows.std(axis=0) > 0, rows.std(axis=0), 1)
            rest = rows.sum(axis=1, keepdims=True) - rows
            against[items] |= (rows * rest).mean(axis=0) < -rest.std(axis=0) * max(
                0.1, 3 / np.sqrt(len(rows))
            )
    message = (
        f"{columns[against]} run against the other items of their scale. If they are reversed "
        f"items, put a minus before them in keys; if they were turned already, take it away."
    )
    return (Note("data", message),) * bool(against.any())


def doubts_about_scales(
    keys: Array, names: Array, needed: Array, counts: Array, table: InputTable
) -> list[Note]:
    """Empty items, scales too short for any score, and labels that count differently."""
    messages, sizes = [], np.abs(keys).sum(axis=0)
    if (empty := keys.any(axis=1) & (counts == 0)).any():
        messages.append(
            f"Nobody answered {table.columns[empty]}, so every score is prorated. Leave them out."
        )
    if (short := needed > sizes).any():
        messages.append(
            f"The scales {names[short].tolist()} have fewer items than min_observed, so all their "
            "scores are NaN. Lower it, or give a share such as 0.5."
        )
    for key in keys.T:
        labels = {
            j: own for j in np.flatnonzero(key) if is_coded(own := table.categories.get(str(j), []))
        }
        full = max(labels.values(), key=len, default=[])
        if odd := [
            j
            for j, own in labels.items()
            if any(a != b and a in full for a, b in zip(own, full, strict=False))
        ]:
            messages.append(
                f"{table.columns[odd]} have other labels than the rest of their scale, {full}, so "
                f"the same answer counts differently. Give all its items one "
                f"pandas.CategoricalDtype."
            )
    return [Note("data", message) for message in messages]


def scale_scores(keys: Array, ends: Array, needed: Array, as_sum: bool, block: Array) -> Array:
    """A reversed answer is ``ends`` less the answer. Gaps count as the row's mean on that scale."""
    seen = ~np.isnan(block)
    counts = seen @ np.abs(keys)
    totals = np.where(seen & keys.any(axis=1), block, 0) @ keys + seen @ (
        (keys < 0) * ends[:, None]
    )
    means = totals / np.where(counts >= np.maximum(needed, 1), counts, np.nan)
    return means * np.abs(keys).sum(axis=0) if as_sum else means
