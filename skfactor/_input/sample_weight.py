"""Checking ``sample_weight``, and the one rule for what the weights stand for.

Weights are frequencies unless ``inference="survey"`` makes them sampling weights. Correlations are
the same either way, but the number of observations is not. So ``doubt_about_frequencies`` gives a
note of the kind "weights" where they look like sampling weights. That note is only reported, until
a result that rests on the number of observations warns of it through ``weight_warnings``.
"""

from collections.abc import Iterable

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array, TableLike

_RELATIVE_ROUNDING = 1e-6
"""A count that was computed as a share times a total is whole only to the digits of a float32."""

_LARGE_WEIGHT = 10
"""Most rows of a table of counts are seen fewer times, unless it has nearly every pattern."""

_PATTERNS_PER_ROW = 10
"""A table of large counts lists one in so many of the possible patterns, or more.

It need not list all, since some answers never go together.
"""

_MAX_SUBTABLES = 50
"""A table of counts that is split by a column outside X, such as the country, lists a pattern once
in each part. This allows for the states of a large country."""

_MAX_UNEVENNESS = 2
"""No pattern is in more parts than there are, and where most counts are large the average one is in
half of them. Among respondents, the commonest pattern is many times as frequent as the average."""

_CONSEQUENCE = (
    "If it holds survey weights, the correlations and loadings are valid, but tests, standard "
    "errors and the chosen number of factors are not: "
)


def check_weights(sample_weight: TableLike | None, n_rows: int) -> Array | None:
    """One finite, non-negative weight per row, or None. A single number applies to all rows."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, np.ma.MaskedArray):
        sample_weight = np.ma.filled(sample_weight.astype(float), np.nan)
    weights = np.asarray(sample_weight, dtype=float)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}; it must be ({n_rows},).")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            "sample_weight holds a negative, missing or infinite value. Weights are "
            "frequencies: give a row 0 to leave it out."
        )
    return weights


def has_fractions(weights: Array | None) -> bool:
    """Whether some weights are not whole numbers, which frequencies would be."""
    if weights is None:
        return False
    return bool((np.abs(weights - weights.round()) > _RELATIVE_ROUNDING * weights).any())


def sign_of_sampling_weights(
    weights: Array | None, rows: Array, *, clustered: bool = False, declared: bool = False
) -> str | None:
    """Why the weights look like sampling weights, as a clause about them; None if they do not.

    ``rows`` are some or all of the rows, to tell a table of counts from respondents. ``declared``
    says that the user has named a kind of inference that takes frequencies, which only fractions
    contradict.
    """
    if weights is None:
        return None
    if has_fractions(weights):
        return "is not all whole numbers"
    if declared:
        return None
    if clustered:
        return "comes with clusters"
    counts = weights[weights > 0]
    mostly_large = 2 * np.count_nonzero(counts >= _LARGE_WEIGHT) > len(counts)
    if mostly_large and not _is_table_of_patterns(len(counts), rows):
        return f"counts most rows {_LARGE_WEIGHT} times or more"
    return None


def doubt_about_frequencies(
    weights: Array | None, rows: Array, *, clustered: bool = False, declared: bool = False
) -> tuple[Note, ...]:
    """A note if weights that are taken as frequencies show a ``sign_of_sampling_weights``."""
    sign = sign_of_sampling_weights(weights, rows, clustered=clustered, declared=declared)
    if sign is None:
        return ()
    message = (
        f'sample_weight is taken as frequencies, but {sign}. {_CONSEQUENCE}set inference="survey".'
    )
    if not has_fractions(weights):
        message += ' If it holds frequencies, set inference="normal", or "robust" for a robust fit.'
    return (Note("weights", message),)


def weight_warnings(notes: Iterable[Note]) -> tuple[Note, ...]:
    """The warning for a doubt about the weights among ``notes``, if it has not been given yet."""
    return with_weight_warnings(note for note in notes if note.kind == "weights")


def with_weight_warnings(notes: Iterable[Note]) -> tuple[Note, ...]:
    """All the ``notes``, with a doubt about the weights turned into a warning."""
    return tuple(Note("data", note.message) if note.kind == "weights" else note for note in notes)


def _is_table_of_patterns(n_rows: int, rows: Array) -> bool:
    """Whether a table of ``n_rows`` lists much of what its columns can form, and each as often."""
    n_possible = 1
    pattern = np.zeros(len(rows), int)
    for column in rows.T:
        values, codes = np.unique(column, return_inverse=True)
        n_possible *= max(int(np.count_nonzero(~np.isnan(values))), 1)
        if n_possible > _PATTERNS_PER_ROW * n_rows:
            return False
        pattern = np.unique(pattern * len(values) + codes, return_inverse=True)[1]
    times_listed = np.bincount(pattern)
    return bool(times_listed.max() <= min(_MAX_UNEVENNESS * times_listed.mean(), _MAX_SUBTABLES))
