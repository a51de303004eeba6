"""All doubts about a table of rows, and those about its layout: identifiers and totals."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.cells import NUMBER
from skfactor._input.doubts.codes import codes_beyond, codes_message, find_codes
from skfactor._input.doubts.labels import doubts_about_labels
from skfactor._input.doubts.subsample import RowSubsample
from skfactor._input.lazy import is_dask
from skfactor._input.table import InputTable

_IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])(id|ids|index|caseid|respid|userid|key|seqn)$|^(id[\W_]|respondent|subject(.?(nr|no|number))?$|participant))"
    r"|[a-z]I[Dd]$"
)

_SWAMPS = (
    "swamps nearly every column, like a row of totals, and makes all correlations large. Drop it, "
    "as skipfooter=1 does for a file's last row."
)

FRACTIONAL_WEIGHTS = (
    "The weights are not whole numbers, but are taken as frequencies. If they are survey weights, "
    "the loadings hold, but the tests, standard errors and choice of the count do not: "
    'set inference="survey".'
)


def doubts_about_rows(
    table: InputTable, subsample: RowSubsample | None, survey: bool = False
) -> tuple[tuple[Note, ...], Array | None]:
    """The doubts, and the 2 x p range of the values that raise none."""
    if subsample is None or not len(subsample.rows):
        return (), None
    columns = table.columns
    codes, ranges = find_codes(subsample)
    messages = [codes_message(codes, columns)] if codes else []
    if table.categories:
        messages += doubts_about_labels(table.categories, subsample, columns)
    if len(subsample.rows) >= 3:
        messages += [*_header_of_data(columns.names), *_identifiers(subsample, columns)]
        messages += _swamping_row(subsample)
    notes = [Note("data", message) for message in messages]
    if not survey and has_fractions(subsample.weights):
        notes.append(Note("remark", FRACTIONAL_WEIGHTS))
    return tuple(notes), ranges


def has_fractions(weights: Array | None) -> bool:
    """Whether some weights are not whole numbers, which frequencies would be."""
    return weights is not None and bool((weights != weights.round()).any())


def doubts_about_weights(X: Any, weights: Any, name: str = "sample_weight") -> tuple[Note, ...]:
    """scikit-learn pairs weights with rows by position, whatever their labels say."""
    if weights is None or is_dask(X):
        return ()
    weights = weights.compute() if is_dask(weights) else weights
    rows: Any = getattr(X, "index", None)
    own: Any = getattr(weights, "index", None)
    if not (hasattr(rows, "equals") and hasattr(own, "equals")) or rows.equals(own):
        return ()
    if len(rows) != len(own) or not own.is_unique or not rows.isin(own).all():
        return ()
    message = (
        f"{name} has the labels of X's rows in another order, but is paired with them by "
        f"position. Pass {name}.loc[X.index], or a plain array if the positions are right."
    )
    return (Note("data", message),)


def _header_of_data(names: Array | None) -> Iterator[str]:
    if names is None or not all(NUMBER.match(name) for name in names[:50]):
        return
    steps = np.diff([float(NUMBER.match(name)[0]) for name in names[:50]])  # type: ignore[index]
    # Wavelengths and times would be in order.
    if any("." in name for name in names[:50]) and (steps > 0).any() and (steps < 0).any():
        yield (
            f"The column names, such as {names[0]!r}, look like a row of data. If the file has no "
            "header, read it with header=None."
        )


def _identifiers(subsample: RowSubsample, columns: Columns) -> Iterator[str]:
    names, n = columns.names, len(subsample.rows)
    if (
        names is not None
        and names[0] in ("Unnamed: 0", "")
        and (np.diff(subsample.column(0)) > 0).all()
    ):
        yield (
            f"Column {names[0]!r} looks like a saved row index, and is analysed as a variable. "
            "Read the file with index_col=0."
        )
        return
    widths = subsample.high - subsample.low
    if not (widths >= max(n / 20, 14)).any():
        return
    wide = np.flatnonzero((widths >= max(n / 20, 14)) & (widths == widths.round()))[:200]
    found = [j for j in wide if _numbers_the_rows(subsample, j, "" if names is None else names[j])]
    if found and len(found) <= len(columns) / 2:  # Where most columns do so, they are ranks.
        yield (
            f"{columns[found]} looks like an identifier that numbers the rows, and is analysed as "
            "a variable. Drop it, or make it the index."
        )


def _numbers_the_rows(subsample: RowSubsample, j: int, name: str) -> bool:
    width, head = subsample.high[j] - subsample.low[j], subsample.rows[:100, j]
    named = bool(_IDENTIFIER.search(name))
    if not named and len(set(head.tolist())) < 0.97 * len(head):
        return False
    column = subsample.column(j)
    if (column != column.round()).any():
        return False
    n, distinct = len(column), len(np.unique(column))
    if named or distinct < 15:
        return distinct >= 15
    steps = np.diff(column)
    even = width < 3 * subsample.n_rows or (steps == steps[0]).all()
    counts_up = (steps > 0).all() and (even or (j == 0 and n >= 100))
    ties = n * n / (2 * width)  # About as many as measurements in this range would have.
    return bool(counts_up or (ties > 12 and n - distinct <= min(ties / 15 - 0.8, n / 50)))


def doubts_about_chunk(
    rows: Array, before: tuple[float, Array, Array], ranges: Array, columns: Columns
) -> tuple[Note, ...]:
    """What shows only against the earlier chunks' number of rows, means and sums of squares."""
    n, mean, squares = before
    if n < 50:
        return ()
    messages = []
    if codes := codes_beyond(rows, ranges, mean, np.sqrt(squares / n)):
        messages.append(codes_message(codes, columns))
    if (np.abs(rows - mean) > np.sqrt(squares)).sum(axis=1).max(initial=0) >= max(
        0.7 * len(mean), 3
    ):
        messages.append(f"A row of this chunk {_SWAMPS}")
    return tuple(Note("data", message) for message in messages)


def _swamping_row(subsample: RowSubsample) -> Iterator[str]:
    rows, (n, p) = subsample.rows, subsample.rows.shape
    if n < 15 or p < 3:
        return
    # Such a row holds an extreme of nearly every column, so two columns suffice to find it.
    for j in (p // 2, p - 1):
        low, high = subsample.low[j], subsample.high[j]
        (holders,) = np.nonzero(rows[:, j] == (high if high >= -low else low))
        if len(holders) != 1:
            continue
        i = holders[0]
        if np.count_nonzero((rows[i] == subsample.high) | (rows[i] == subsample.low)) < 0.7 * p:
            continue
        varies = subsample.high > subsample.low
        part = rows[:, varies] / np.fmax(subsample.high, -subsample.low)[varies]
        squares = np.nan_to_num(part - np.nanmean(part, axis=0)) ** 2
        if (squares[i] > 0.5 * squares.sum(axis=0)).sum() >= max(0.7 * varies.sum(), 3):
            yield f"The row at position {subsample.positions[i]} of X {_SWAMPS}"
            return
