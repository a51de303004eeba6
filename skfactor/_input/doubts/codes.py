"""Finding numbers that stand for "no answer": -99, 999, or a 9 on a scale of 1 to 5.

In training rows a code is judged against the column's other values, and in new rows against the
training range. The cut-offs are heuristics. In tests/input/test_doubts.py, the ``test_a_code_*``
tests hold columns that must raise the doubt, and ``test_no_false_alarm_*`` tables that must not.
"""

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input.doubts.code_distance import Candidate, stands_apart
from skfactor._input.doubts.code_values import (
    CODES,
    LARGE_CODES,
    MAX_SCALE_POINTS,
    NEGATIVE_DIGIT_CODES,
    SCALE_ONLY_CODES,
)
from skfactor._input.doubts.subsample import RowSubsample

# Cut-offs for training rows.

_MAX_COLUMNS_SEARCHED = 2000
"""The search is a Python loop over columns, whose time this bounds."""

_ROWS_FOR_QUICK_LOOK = 200
"""Rows in which a scale usually shows all its points, which spares sorting the whole column."""

_CODES_AMONG_FRACTIONS = LARGE_CODES | NEGATIVE_DIGIT_CODES | {9.0}
"""The only codes that are looked for in a column of fractional measurements."""

_MAX_LOW_CODES = 4
_MAX_HIGH_CODES = 5
"""A longer run of possible codes at an end of a column is taken as real values."""

_MIN_ANSWERED_SHARE = 0.25
_ENOUGH_ANSWERED_ROWS = 50
"""The values between the codes must fill that share of the column, or this many rows."""

# Cut-offs for new rows. Those that end in .5 lie between two whole numbers.

_MIN_SCALE_DEVIATION = 0.3
"""Whole numbers with a smaller standard deviation are nearly constant, and not a scale."""

_MAX_DEVIATIONS_TO_TOP = 3.3
"""A scale's top point lies within this many standard deviations of the mean. A count's may not."""

_RATING_MARGIN = 1.5
"""One point beyond a rating scale's training range may be a point that nobody had chosen."""

_WIDTHS_ABOVE_RANGE = 1.5
"""Other columns may exceed their training range by this many of its widths, as skewed ones do."""

_ABOVE_DIGITS = 9.5
"""A count may well reach 9, so in general no digit is a code above one."""

_NARROW_WIDTH = 4
_NARROW_MARGIN = 4.5
"""Whole numbers no wider than a five-point scale may exceed their range by four points at most."""

_BELOW_EIGHT = 7.5
"""In new rows a positive code is at least 8, since 7 is the top of many scales."""

_ABOVE_MINUS_SEVEN = -6.5
"""Except beside a rating scale, a negative code is at most -7."""

_MIN_SHARE_OF_TAIL = 0.8
"""Codes make up most values beyond the range. Otherwise the training rows were just too few."""


def find_codes(subsample: RowSubsample) -> tuple[dict[int, list[float]], Array]:
    """Find the codes in training rows.

    Returns the codes by column position, and the (2, p) least and greatest values without them.
    """
    codes_by_column = {}
    ranges = np.array([subsample.low, subsample.high])
    ends = zip(*ranges[:, :_MAX_COLUMNS_SEARCHED].tolist(), strict=True)
    for j, (low, high) in enumerate(ends):
        if (low not in CODES and high not in CODES) or low == high:
            continue
        column = subsample.column(j)
        if _is_measurement_with_round_end(column, low, high) or _is_full_scale(column, high - low):
            continue
        levels, frequencies = np.unique(column, return_counts=True)
        codes = _codes_among(levels, frequencies)
        if codes:
            codes_by_column[j] = codes
            ranges[:, j] = levels[~np.isin(levels, codes)][[0, -1]]
    return codes_by_column, ranges


def _is_measurement_with_round_end(column: Array, low: float, high: float) -> bool:
    """Whether the column holds fractions, and merely happens to end on a number such as 7 or 90."""
    starts_with_fraction = column[0] % 1 != 0
    return starts_with_fraction and _CODES_AMONG_FRACTIONS.isdisjoint((low, high))


def _is_full_scale(column: Array, width: float) -> bool:
    """Whether the column is a short scale whose every point is used, such as 1 to 9."""
    return width <= MAX_SCALE_POINTS and len(np.unique(column[:_ROWS_FOR_QUICK_LOOK])) > width


def _codes_among(levels: Array, frequencies: Array) -> list[float]:
    """The codes among a column's sorted distinct values, given the number of rows at each.

    Each run of possible codes at either end is tried against the values between, longest first.
    """
    most_low = _length_of_code_run(levels, _MAX_LOW_CODES, sign=-1)
    most_high = _length_of_code_run(levels[::-1], _MAX_HIGH_CODES, sign=1)
    min_answered = min(frequencies.sum() * _MIN_ANSWERED_SHARE, _ENOUGH_ANSWERED_ROWS)
    for n_low, n_high in sorted(np.ndindex(most_low + 1, most_high + 1), key=sum, reverse=True):
        stop = len(levels) - n_high
        answers = levels[n_low:stop]
        answer_frequencies = frequencies[n_low:stop]
        if len(answers) < 2 or answer_frequencies.sum() < min_answered:
            continue
        if n_low:
            mirrored = Candidate(
                value=-levels[n_low - 1],
                n_rows=frequencies[:n_low].sum(),
                levels=-answers[::-1],
                frequencies=answer_frequencies[::-1],
            )
            if not stands_apart(mirrored):
                continue
        if n_high:
            above = Candidate(
                value=levels[stop],
                n_rows=frequencies[stop:].sum(),
                levels=answers,
                frequencies=answer_frequencies,
            )
            if not stands_apart(above):
                continue
        return [*levels[:n_low].tolist(), *levels[stop:].tolist()]
    return []


def _length_of_code_run(levels: Array, max_length: int, sign: int) -> int:
    """Number of leading levels that are possible codes of this sign.

    A run longer than ``max_length``, or one that takes all levels, counts as 0.
    """
    for length, value in enumerate(levels[: max_length + 1].tolist()):
        if value not in CODES or value * sign < 0:
            return length
    return 0


def codes_beyond(block: Array, ranges: Array, mean: Array, scale: Array) -> dict[int, list[float]]:
    """Find the codes in new rows, by column position.

    ``ranges`` (2, p), ``mean`` (p,) and the standard deviations ``scale`` (p,) describe the
    training rows. A code must lie well outside the training range.
    """
    low, high = ranges
    width = high - low
    whole_ends = (ranges == ranges.round()).all(axis=0)
    is_short = (width < MAX_SCALE_POINTS) & whole_ends & (scale >= _MIN_SCALE_DEVIATION)
    # A rating scale starts at 1 or uses its top. A count starts at 0 and has a thin tail.
    is_rating = is_short & ((low == 1) | (high - mean <= _MAX_DEVIATIONS_TO_TOP * scale))
    least = _least_plausible(low, width, is_rating)
    greatest = _greatest_plausible(high, width, is_short, is_rating)
    if not block.size or (block.min() >= least.max() and block.max() <= greatest.min()):
        return {}
    codes_by_column = {}
    implausible = (block < least) | (block > greatest)
    for j in np.flatnonzero(implausible.any(axis=0)):
        column = block[:, j]
        possible_codes = CODES if is_rating[j] else CODES - SCALE_ONLY_CODES
        codes = sorted(possible_codes & set(column[implausible[:, j]].tolist()))
        margin = 0.5 if is_short[j] else width[j] / 2
        tail = column[(column < low[j] - margin) | (column > high[j] + margin)]
        if codes and len(tail) and np.isin(tail, codes).mean() > _MIN_SHARE_OF_TAIL:
            codes_by_column[int(j)] = codes
    return codes_by_column


def _least_plausible(low: Array, width: Array, is_rating: Array) -> Array:
    """For each column, the value below which a number in new rows may be a code."""
    if_signed = np.minimum(low - width, _ABOVE_MINUS_SEVEN)
    if_not_rating = np.where(low >= 0, _ABOVE_MINUS_SEVEN, if_signed)
    return np.where(is_rating, low - _RATING_MARGIN, if_not_rating)


def _greatest_plausible(high: Array, width: Array, is_short: Array, is_rating: Array) -> Array:
    """For each column, the value above which a number in new rows may be a code."""
    if_not_rating = np.maximum(high + _WIDTHS_ABOVE_RANGE * width, _ABOVE_DIGITS)
    greatest = np.where(is_rating, high + _RATING_MARGIN, if_not_rating)
    is_narrow = is_short & (width <= _NARROW_WIDTH)
    greatest = np.where(is_narrow, np.minimum(high + _NARROW_MARGIN, greatest), greatest)
    return np.maximum(greatest, _BELOW_EIGHT)


def codes_message(codes_by_column: dict[int, list[float]], columns: Columns) -> str:
    """The warning that names the columns with codes, and their codes."""
    all_codes = sorted(set().union(*codes_by_column.values()))
    codes = ", ".join(f"{code:.12g}" for code in all_codes)
    affected = columns[list(codes_by_column)]
    return (
        f"The value {codes} in {affected} lies far from the other values, like a code "
        f"for no answer, but is taken as data. If it is such a code, replace it with NaN, as "
        f"X.mask(X.isin([{codes}])) does, or na_values=[{codes}] when a CSV file is read."
    )
