"""Telling factor scores from loadings, where nothing but their values and names is known."""

import re
from typing import Any

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.matrix import factor_labels, row_labels
from skfactor._input.pipelines.solutions import KEEP_THE_LINK

LOST_LINK = (
    "X holds factor scores that have lost their link to the FactorAnalyzer, so there are no "
    f"loadings to rotate. {KEEP_THE_LINK}"
)

_MOST_COMMUNALITY = 1.3
"""A Heywood case, or an oblique pattern, takes a row of loadings a little past 1."""

_MANY_ROWS = 20
"""Factors are seldom fitted to fewer rows, so fewer large ones are loadings in raw units."""


def sign_of_scores(values: Array, labelled: bool = False) -> str | None:
    """What sets these rows apart from standardized loadings, if anything does.

    ``labelled`` rows are named like variables, which outweighs their size.
    """
    sizes, (n, k) = np.abs(values), values.shape
    if n <= 2 or not values.any():
        return None
    if (np.abs(values.sum(axis=0)) <= 1e-6 * sizes.sum(axis=0)).all():
        return "its columns are centred"
    squares = (np.minimum(sizes, 1e100) ** 2).sum(axis=1)
    if n > 2 * k and len(np.unique(sizes)) > n * k / 2:  # Not a typed pattern of round numbers.
        if np.allclose(sizes.max(axis=0), 1) or np.allclose(
            np.median(values, axis=0) / sizes.max(), 0
        ):
            return "its columns have been through a scaler"
        if n >= _MANY_ROWS and np.allclose(squares, 1):
            return "each of its many rows has been scaled to a length of 1"
    # A few scores lie about 0 with a spread near 1. Loadings in raw units seldom do both.
    spread = np.sqrt((np.minimum(sizes, 1e100) ** 2).mean(axis=0))
    standard = (spread < 1.7) & (np.abs(values.mean(axis=0)) < min(2.7 / np.sqrt(n), 0.8) * spread)
    if (
        (n >= _MANY_ROWS or standard.all())
        and not labelled
        and (squares > _MOST_COMMUNALITY).sum() > 1
    ):
        return f"the squares of a row sum to {squares.max():.3g}, where a communality is at most 1"
    return None


def doubts_about_loadings(X: Any, values: Array) -> tuple[Note, ...]:
    """Raise if ``X`` is recognizably an analyzer's output, and warn if it may be."""
    names, labelled = factor_labels(X), row_labels(X) is not None
    ours = names is not None and all(re.fullmatch(r"(.+__)?factor\d+", name) for name in names)
    sign = sign_of_scores(values, labelled and not ours and len(values) < 10 * _MANY_ROWS)
    if sign is None and not (ours and names is not None and "__" in names[0]):
        return ()
    if sign is None or (ours and not labelled):
        raise ValueError(LOST_LINK)
    message = (
        f"The Rotator takes X as loadings, but it looks like factor scores: {sign}. If X holds "
        f"scores, the result is not their rotation. {KEEP_THE_LINK} If X holds loadings in the "
        "data's own units, say so with fit(X, scale=1)."
    )
    return (Note("data", message),)


def spans_loadings(values: Array, loadings: Array) -> bool:
    """Whether ``values`` are these loadings under some rotation."""
    p, k = loadings.shape
    if values.shape != (p, k) or p <= k or not np.isfinite(values).all() or not values.any():
        return False
    return bool(np.allclose(loadings @ np.linalg.lstsq(loadings, values, rcond=None)[0], values))
