"""Scale scores: the mean or sum of each scale's items, with the reversed ones turned."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.parameters import check_number
from skfactor._base.typing import Array

SALIENT = 0.3
"""The size from which a loading counts."""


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


def scale_scores(keys: Array, ends: Array, needed: Array, as_sum: bool, block: Array) -> Array:
    """A reversed answer is ``ends`` less the answer. Gaps count as the row's mean on that scale."""
    seen = ~np.isnan(block)
    counts = seen @ np.abs(keys)
    totals = np.where(seen & keys.any(axis=1), block, 0) @ keys + seen @ (
        (keys < 0) * ends[:, None]
    )
    means = totals / np.where(counts >= np.maximum(needed, 1), counts, np.nan)
    return means * np.abs(keys).sum(axis=0) if as_sum else means
