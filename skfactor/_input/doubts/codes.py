"""Numbers that stand for "no answer": -99, 999, or a 9 on a scale of 1 to 5."""

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input.doubts.subsample import RowSubsample

_REPEATED = {
    float(code)
    for size in range(2, 10)
    for code in (
        *(digit * size for digit in "6789"),
        *("9" * (size - 1) + last for last in "5678"),
        *("9" * size + decimals for decimals in (".9", ".99", ".999")),
    )
}
_ORDINARY = {66.0, 90.0, 95.0, 96.0, 255.0, -100.0}
"""These pass for codes only beside a rating scale."""
_FAR = (_REPEATED | {-code for code in _REPEATED}) - _ORDINARY
CODES = _FAR | _ORDINARY | {7.0, 8.0, 9.0, *map(float, range(-9, 0))}

_LONGEST_SCALE = 11
_MOST_COLUMNS = 2000


def find_codes(subsample: RowSubsample) -> tuple[dict[int, list[float]], Array]:
    """The codes in each column, and the 2 x p range of the values that are none."""
    found, ranges = {}, np.array([subsample.low, subsample.high])
    ends = zip(*ranges[:, :_MOST_COLUMNS].tolist(), strict=True)
    for j, (low, high) in enumerate(ends):
        if (low not in CODES and high not in CODES) or low == high:
            continue
        column = subsample.column(j)
        if column[0] % 1 and not {low, high} & (_FAR | {9, -9, *range(-8, 0)}):
            continue  # A measurement that happens to end on a round number.
        if high - low <= _LONGEST_SCALE and len(np.unique(column[:200])) > high - low:
            continue  # A scale whose every point is used.
        levels, counts = np.unique(column, return_counts=True)
        if codes := _codes_among(levels, counts):
            found[j] = codes
            ranges[:, j] = levels[~np.isin(levels, codes)][[0, -1]]
    return found, ranges


def _codes_among(levels: Array, counts: Array) -> list[float]:
    """Try each run of codes at either end against the values between."""
    below = next(
        (i for i, value in enumerate(levels[:5].tolist()) if value not in CODES or value > 0), 0
    )
    above = next((i for i, v in enumerate(levels[:-7:-1].tolist()) if v not in CODES or v < 0), 0)
    for n_low, n_high in sorted(np.ndindex(below + 1, above + 1), key=sum, reverse=True):
        stop = len(levels) - n_high
        rest, weights = levels[n_low:stop], counts[n_low:stop]
        if len(rest) < 2 or weights.sum() < min(counts.sum() / 4, 50):
            continue
        low_apart = not n_low or _is_apart(
            -levels[n_low - 1], counts[:n_low].sum(), -rest[::-1], weights[::-1]
        )
        if low_apart and (
            not n_high or _is_apart(levels[stop], counts[stop:].sum(), rest, weights)
        ):
            return [*levels[:n_low].tolist(), *levels[stop:].tolist()]
    return []


def _is_apart(value: float, count: int, rest: Array, weights: Array) -> bool:
    """Whether a value above the rest is too far from them to be their tail."""
    gap, width, whole = value - rest[-1], rest[-1] - rest[0], (rest == rest.round()).all()
    if whole and len(rest) == width + 1 <= _LONGEST_SCALE:
        if abs(value) > 9:
            return bool(gap > 2 * width) and (value in _FAR or weights[-1] >= 5)
        if value > 0 >= rest[-1] and gap > 1:  # Reflected: a negative value below a scale.
            return bool(max(count, weights[-1]) >= 5 and (gap >= 6 or rest[-1] < 0))
        # The rows that the skipped points of the scale would hold, were the tail geometric.
        shares = np.arange(1, gap) / gap
        skipped = (weights[-1] ** (1 - shares) * count**shares).sum()
        return bool(skipped >= (9 if weights[-1] >= max(0.015 * weights.sum(), 5) else 25))
    if value >= 7 and rest[-1] <= 0 and weights.sum() >= 20 and (value in _FAR or gap >= 7):
        return True  # The one negative value of a column: these were reflected.
    if value in _FAR or (abs(value) == 9 and not whole):
        return bool(gap > width * (0.4 if count >= 3 else 3))
    return False


def codes_beyond(block: Array, ranges: Array, mean: Array, scale: Array) -> dict[int, list[float]]:
    """The codes in new rows, which lie well outside the training ``ranges``."""
    low, high = ranges
    width = high - low
    # A rating scale starts at 1 or uses its top. A count has a thin tail, and may well reach 9.
    short = (width < _LONGEST_SCALE) & (ranges == ranges.round()).all(axis=0) & (scale >= 0.3)
    rating = short & ((low == 1) | (high - mean <= 3.3 * scale))
    most = np.where(rating, high + 1.5, np.maximum(high + 1.5 * width, 9.5))
    most = np.maximum(np.where(short & (width <= 4), np.minimum(high + 4.5, most), most), 7.5)
    least = np.where(rating, low - 1.5, np.where(low >= 0, -6.5, np.minimum(low - width, -6.5)))
    if not block.size or (block.min() >= least.max() and block.max() <= most.min()):
        return {}
    found = {}
    for j in np.flatnonzero(((block < least) | (block > most)).any(axis=0)):
        outside = block[:, j][(block[:, j] < least[j]) | (block[:, j] > most[j])]
        codes, column = (
            sorted((CODES - _ORDINARY if not rating[j] else CODES) & {*outside.tolist()}),
            block[:, j],
        )
        slack = 0.5 if short[j] else width[j] / 2
        tail = column[(column < low[j] - slack) | (column > high[j] + slack)]
        if codes and np.isin(tail, codes).mean() > 0.8:  # Else the training rows were too few.
            found[int(j)] = codes
    return found


def codes_message(found: dict[int, list[float]], columns: Columns) -> str:
    """Name the columns and their codes."""
    codes = ", ".join(f"{code:.12g}" for code in sorted(set().union(*found.values())))
    return (
        f"The value {codes} in {columns[list(found)]} lies far from the other values, like a code "
        f"for no answer, but is taken as data. If it is such a code, replace it with NaN, as "
        f"X.mask(X.isin([{codes}])) does, or na_values=[{codes}] when a CSV file is read."
    )
