"""Finding the items whose answers lie on another range than the rest of their scale.

An item may lack an extreme answer by chance, so ranges alone show little. The evidence is many
answers where the other items have none, or many at an item's end and none just beyond it.
"""

from typing import NamedTuple

import numpy as np

from skfactor._base.typing import Array

_MIN_SHARE = 0.1
"""Answers are many if they are this share of an item's, and at least ``_MIN_ANSWERS``."""

_MIN_ANSWERS = 30
"""Neighbouring answers of a rating scale seldom differ in frequency by more than 5 to 1. So next to
30 of one answer, 6 of its neighbour are expected, and none has a chance of 1 in 400."""

_MAX_RATING_SPAN = 10
"""Rating scales run at most from 0 to 10. Wider ranges have ends that few people reach."""

_MIN_FAR_DISTANCE = 6
"""The span of a seven-point scale. Items that few people endorse show only a part of theirs."""

_SPAN_RATIO = 10
"""An item whose answers spread this many times as far as the others' is in other units."""

_CENTRAL = (0.05, 0.95)
"""The quantiles that bound the bulk of an item's answers, whatever its outliers."""


class OtherRanges(NamedTuple):
    """Masks of the items that do not share the range of their scale."""

    beyond: Array
    """The items with answers that the rest of the scale does not have."""
    short: Array
    """The items that stop short of the rest, with many answers at their own end."""


def items_on_other_ranges(keys: Array, answers: Array) -> OtherRanges:
    """The items whose ``answers``, (n_rows, n_items), are on another range than their scale's."""
    beyond = np.zeros(len(keys), bool)
    short = np.zeros(len(keys), bool)
    has_answers = (~np.isnan(answers)).sum(axis=0) >= _MIN_ANSWERS
    for key in keys.T:
        items = np.flatnonzero((key != 0) & has_answers)
        if len(items) < 2:
            continue
        block = answers[:, items]
        # The ends of the typical item. Between two items, the wider range is taken.
        low = np.quantile(np.nanmin(block, axis=0), 0.5, method="lower")
        high = np.quantile(np.nanmax(block, axis=0), 0.5, method="higher")
        beyond[items] |= _in_other_units(block)
        if high - low <= _MAX_RATING_SPAN and not (np.nan_to_num(block) % 1).any():
            beyond[items] |= _goes_beyond(block, low, high)
            short[items] |= _stops_short(block, low, high)
    return OtherRanges(beyond, short & ~beyond)


def are_many(marked: Array, block: Array) -> Array:
    """Whether each item has many ``marked`` answers."""
    n_answers = (~np.isnan(block)).sum(axis=0)
    return marked.sum(axis=0) >= np.maximum(_MIN_ANSWERS, _MIN_SHARE * n_answers)


def _goes_beyond(block: Array, low: float, high: float) -> Array:
    """Whether each item has answers outside the typical range that cannot be a rare extreme.

    They cannot if they are many, if they are far out, or if most items pile up at that end.
    """
    below = block < low
    above = block > high
    span = max(high - low, _MIN_FAR_DISTANCE)
    is_beyond = are_many(below | above, block)
    is_beyond |= ((block < low - span) | (block > high + span)).any(axis=0)
    for end, outside in ((low, below), (high, above)):
        if are_many(block == end, block).mean() > 0.5:
            is_beyond |= outside.any(axis=0)
    return is_beyond


def _stops_short(block: Array, low: float, high: float) -> Array:
    """Whether each item has many answers at an end of its own that lies within the scale's."""
    own_low = np.nanmin(block, axis=0)
    own_high = np.nanmax(block, axis=0)
    starts_late = (own_low > low) & are_many(block == own_low, block)
    ends_early = (own_high < high) & are_many(block == own_high, block)
    # An item that nobody endorses shows no range at all.
    return (starts_late | ends_early) & (own_low < own_high)


def _in_other_units(block: Array) -> Array:
    """Whether each item lies wholly apart from the typical one, or has a far other spread."""
    lows = np.nanmin(block, axis=0)
    highs = np.nanmax(block, axis=0)
    typical = np.argsort(lows + highs, kind="stable")[(len(lows) - 1) // 2]
    is_apart = (lows > highs[typical]) | (highs < lows[typical])
    spans = np.ptp(np.nanquantile(block, _CENTRAL, axis=0), axis=0)
    both_spread = (spans > 0) & (spans[typical] > 0)
    is_wider = spans >= _SPAN_RATIO * spans[typical]
    is_narrower = _SPAN_RATIO * spans <= spans[typical]
    return is_apart | (both_spread & (is_wider | is_narrower))
