"""Whether a possible code for "no answer" lies too far from a column's values to be their tail.

The cut-offs are heuristics, which trade missed codes against false alarms on skewed counts. For
each case, tests/input/test_code_distance.py has a column that must raise the doubt and one that
must not. The ``test_no_false_alarm_*`` tests in test_doubts.py add skewed and real tables.
"""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.doubts.code_values import LARGE_CODES, MAX_SCALE_POINTS

_LARGEST_DIGIT = 9

_WELL_USED_ROWS = 5
"""A value that this many rows hold is in regular use, and not a stray point of a thin tail."""

_WELL_USED_SHARE = 0.015
"""In a long column, the end point of a scale must also hold this share of the rows."""

_LARGE_CODE_SCALE_WIDTHS = 2
"""A code of two or more digits lies more than this many widths of a rating scale beyond it."""

_NEGATIVE_DISTANCE_FROM_SCALE = 6
"""Below a scale from 0, a negative value nearer than this may be the tail of a signed variable."""

_SKIPPED_ROWS_AFTER_USED_END = 9
"""Points that a tail would give this many rows are all empty with a chance of exp(-9) = 1e-4."""

_SKIPPED_ROWS_AFTER_THIN_END = 25
"""A rarely used end point predicts the tail poorly, so more evidence is needed there."""

_LONE_NEGATIVE_SIZE = 7
"""A column's only negative value is a code from -7 down, where the codes -7, -8 and -9 begin."""

_MIN_NON_NEGATIVE_ROWS = 20
"""Fewer rows than this may all be non-negative by chance."""

_REPEATED_CODE_ROWS = 3
"""Measurements seldom take one extreme value this often."""

_REPEATED_CODE_WIDTHS = 0.4
"""A repeated code need only lie this many widths of the other values beyond them."""

_RARE_CODE_WIDTHS = 3
"""A code in one or two rows must lie this many widths away, or it may be a true outlier."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A possible code that lies above all other values of its column.

    A code below the other values is tested after a change of sign of the whole column.
    """

    value: float
    n_rows: int
    """Number of rows that hold the value, or a possible code beyond it."""
    levels: Array
    """The column's other distinct values, in rising order."""
    frequencies: Array
    """Number of rows that hold each of the ``levels``."""

    @property
    def distance(self) -> float:
        """Distance from the value to the nearest of the other values."""
        return self.value - self.levels[-1]

    @property
    def width(self) -> float:
        """Range of the other values."""
        return self.levels[-1] - self.levels[0]


def stands_apart(candidate: Candidate) -> bool:
    """Whether the candidate is too far from the column's other values to be their tail."""
    levels = candidate.levels
    whole_numbers = (levels == levels.round()).all()
    is_rating_scale = whole_numbers and len(levels) == candidate.width + 1 <= MAX_SCALE_POINTS
    if is_rating_scale:
        if abs(candidate.value) > _LARGEST_DIGIT:
            return _is_large_code_beside_scale(candidate)
        if candidate.value > 0 >= levels[-1] and candidate.distance > 1:
            return _is_negative_code_below_scale(candidate)
        return _skips_scale_points(candidate)
    if _is_lone_negative_value(candidate):
        return True
    nine_among_fractions = abs(candidate.value) == _LARGEST_DIGIT and not whole_numbers
    if candidate.value in LARGE_CODES or nine_among_fractions:
        return _is_far_from_measurements(candidate)
    return False


def _is_large_code_beside_scale(candidate: Candidate) -> bool:
    """Whether a number such as 99 is a code beside a rating scale, such as 1 to 5.

    A common number such as 90 counts only if the scale's end is well used, unlike a count's tail.
    """
    is_far = candidate.distance > _LARGE_CODE_SCALE_WIDTHS * candidate.width
    end_is_used = candidate.frequencies[-1] >= _WELL_USED_ROWS
    return bool(is_far and (candidate.value in LARGE_CODES or end_is_used))


def _is_negative_code_below_scale(candidate: Candidate) -> bool:
    """Whether a negative digit is a code: -1 or -9 below a scale from 1, but not -2 below 0 to 4.

    The candidate comes with its signs changed, so the scale's first point is ``-levels[-1]``.
    """
    enough_rows = max(candidate.n_rows, candidate.frequencies[-1]) >= _WELL_USED_ROWS
    scale_starts_above_zero = candidate.levels[-1] < 0
    is_far = candidate.distance >= _NEGATIVE_DISTANCE_FROM_SCALE
    return bool(enough_rows and (is_far or scale_starts_above_zero))


def _skips_scale_points(candidate: Candidate) -> bool:
    """Whether unused points cut a digit off from a scale, as 6, 7 and 8 cut 9 off from 1 to 5.

    With a rows at the scale's end and b at the candidate, a geometric tail would put
    a^(1 - t) b^t rows on the point at the share t of the way between them.
    """
    rows_at_end = candidate.frequencies[-1]
    shares = np.arange(1, candidate.distance) / candidate.distance
    expected_rows = (rows_at_end ** (1 - shares) * candidate.n_rows**shares).sum()
    if rows_at_end >= max(_WELL_USED_SHARE * candidate.frequencies.sum(), _WELL_USED_ROWS):
        return bool(expected_rows >= _SKIPPED_ROWS_AFTER_USED_END)
    return bool(expected_rows >= _SKIPPED_ROWS_AFTER_THIN_END)


def _is_lone_negative_value(candidate: Candidate) -> bool:
    """Whether a value such as -9 is the only negative one in a column, as among incomes.

    The candidate comes with its signs changed.
    """
    return bool(
        candidate.value >= _LONE_NEGATIVE_SIZE
        and candidate.levels[-1] <= 0
        and candidate.frequencies.sum() >= _MIN_NON_NEGATIVE_ROWS
        and (candidate.value in LARGE_CODES or candidate.distance >= _LONE_NEGATIVE_SIZE)
    )


def _is_far_from_measurements(candidate: Candidate) -> bool:
    """Whether a number is far beyond measurements: 999 beside ages, but not 99 beside 0 to 95."""
    if candidate.n_rows >= _REPEATED_CODE_ROWS:
        return bool(candidate.distance > candidate.width * _REPEATED_CODE_WIDTHS)
    return bool(candidate.distance > candidate.width * _RARE_CODE_WIDTHS)
