"""Scale scores: the mean or sum of each scale's items, with the reversed ones turned.

``keys`` is (n_items, n_scales), with 1 for an item of a scale, -1 for a reversed one and 0
otherwise.
"""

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
from skfactor.rotation._engine import Rotation

SALIENT = 0.3
"""The conventional absolute loading from which a variable is taken to belong to a factor."""

UNROTATED = "The factors are not rotated, so their items form no scales. Set a rotation."

# An item runs against its scale if it correlates with the sum of the other items below -0.1, and
# three standard errors, 3 / sqrt(n), below 0. An item that is merely weak then draws no warning.
_MIN_OPPOSING_CORRELATION = 0.1
_N_STANDARD_ERRORS = 3
_MIN_ROWS = 30
"""With fewer complete rows, ``1 / sqrt(n)`` is a poor standard error of a correlation."""
_MIN_ITEMS = 3
"""A key check needs three items: if two disagree, nothing says which has the wrong key."""


def has_general_factor(rotation: Rotation) -> bool:
    """Whether the first factor is the general one of a bifactor rotation."""
    return rotation.has_general_factor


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


def doubts_about_keys(
    keys: Array, subsample: RowSubsample | None, columns: Columns
) -> tuple[Note, ...]:
    """A note on the items that clearly run against the rest of their scale, as keyed."""
    if subsample is None:
        return ()
    opposing = np.zeros(len(keys), bool)
    for key in keys.T:
        items = np.flatnonzero(key)
        answers = subsample.rows[:, items] * key[items]
        answers = answers[~np.isnan(answers).any(axis=1)]
        if len(answers) >= _MIN_ROWS and len(items) >= _MIN_ITEMS:
            opposing[items] |= _opposes_the_rest(answers)
    if not opposing.any():
        return ()
    message = (
        f"{columns[opposing]} run against the other items of their scale. If they are reversed "
        "items, put a minus before them in keys; if they were turned already, take it away."
    )
    return (Note("data", message),)


def _opposes_the_rest(answers: Array) -> Array:
    """A mask of the columns with a clearly negative correlation with the sum of the others."""
    spread = answers.std(axis=0)
    standardized = (answers - answers.mean(axis=0)) / np.where(spread > 0, spread, 1)
    rest = standardized.sum(axis=1, keepdims=True) - standardized
    covariance = (standardized * rest).mean(axis=0)
    limit = max(_MIN_OPPOSING_CORRELATION, _N_STANDARD_ERRORS / np.sqrt(len(answers)))
    return covariance < -rest.std(axis=0) * limit


def doubts_about_scales(
    keys: Array, names: Array, needed: Array, counts: Array, table: InputTable
) -> list[Note]:
    """Notes on unanswered items, scales too short for any score, and labels that differ.

    ``needed`` is the number of answers that each scale's score needs, and ``counts`` the number
    of answers to each item.
    """
    messages = []
    unanswered = keys.any(axis=1) & (counts == 0)
    if unanswered.any():
        messages.append(
            f"Nobody answered {table.columns[unanswered]}, so every score is prorated. Leave them "
            "out."
        )
    too_short = needed > np.abs(keys).sum(axis=0)
    if too_short.any():
        messages.append(
            f"The scales {names[too_short].tolist()} have fewer items than min_observed, so all "
            "their scores are NaN. Lower it, or give a share such as 0.5."
        )
    for key in keys.T:
        messages += _mismatched_labels(np.flatnonzero(key), table)
    return [Note("data", message) for message in messages]


def _mismatched_labels(items: Array, table: InputTable) -> list[str]:
    """A message if one label has different positions, and so values, in the items of a scale."""
    labels_of = {item: table.categories.get(str(item), []) for item in items}
    labels_of = {item: labels for item, labels in labels_of.items() if is_coded(labels)}
    longest = max(labels_of.values(), key=len, default=[])
    mismatched = []
    for item, labels in labels_of.items():
        pairs = zip(labels, longest, strict=False)
        if any(label != expected and label in longest for label, expected in pairs):
            mismatched.append(item)
    if not mismatched:
        return []
    return [
        f"{table.columns[mismatched]} have other labels than the rest of their scale, {longest}, "
        "so the same answer counts differently. Give all its items one pandas.CategoricalDtype."
    ]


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
