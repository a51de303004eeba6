"""Scale scores: the mean or sum of each scale's items, with the reversed ones turned.

``keys`` is (n_items, n_scales), with 1 for an item of a scale, -1 for a reversed one and 0
otherwise.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.parameters import check_number
from skfactor._base.typing import Array

SALIENT = 0.3
"""The conventional absolute loading from which a variable is taken to belong to a factor."""

UNROTATED = "The factors are not rotated, so their items form no scales. Set a rotation."


def keys_of_loadings(loadings: Array, threshold: float) -> Array:
    """The sign of each variable's main loading, if that reaches the threshold; 0 elsewhere."""
    sizes = np.abs(loadings)
    is_main = np.arange(loadings.shape[1]) == sizes.argmax(axis=1)[:, None]
    is_salient = sizes >= check_number("threshold", threshold, 0, 1)
    return np.sign(loadings) * (is_main & is_salient)


def read_keys(given: Mapping[Any, Any], columns: Columns) -> Array:
    """Check the ``keys`` parameter, and return it as a matrix.

    Each scale has a list of items, with a minus before a reversed one, or a dict of their signs.
    """
    keys = np.zeros((len(columns), len(given)))
    for position, (scale, items) in enumerate(given.items()):
        if not isinstance(scale, str) or not _lists_items(items):
            raise ValueError(
                "keys must map each scale's name to a list of its items, with a minus before a "
                f"reversed one, as in {{'warmth': ['a1', '-a2']}}; got {scale!r}: {items!r}."
            )
        for item in items:
            sign = items[item] if isinstance(items, Mapping) else 1
            # A column's own name may start with a minus.
            if isinstance(item, str) and item.startswith("-") and item not in columns.labels:
                item = item[1:]
                sign = -sign
            column = columns.find(item, f"An item of {scale!r}")
            if sign not in (1, -1) or keys[column, position]:
                raise ValueError(
                    f"The scale {scale!r} must list {item!r} once, with a key of 1 or -1."
                )
            keys[column, position] = sign
    return keys


def _lists_items(items: Any) -> bool:
    """Whether a scale's entry in ``keys`` is a list or dict with at least one item."""
    return (isinstance(items, Mapping) or np.ndim(items) == 1) and len(items) > 0


def scale_scores(keys: Array, ends: Array, needed: Array, as_sum: bool, block: Array) -> Array:
    """Each row's mean or sum on each scale, (n_rows, n_scales).

    ``ends`` is each item's lowest plus highest answer, so a reversed answer is ``ends`` less the
    answer. A missing value counts as the row's mean on that scale. A row with fewer answers to a
    scale than ``needed`` gets NaN.
    """
    observed = ~np.isnan(block)
    n_answers = observed @ np.abs(keys)
    signed_sums = np.where(observed & keys.any(axis=1), block, 0) @ keys
    reversal_offsets = observed @ ((keys < 0) * ends[:, None])
    has_enough = n_answers >= np.maximum(needed, 1)
    means = (signed_sums + reversal_offsets) / np.where(has_enough, n_answers, np.nan)
    if as_sum:
        return means * np.abs(keys).sum(axis=0)
    return means
