"""Which variables, loadings and correlations a path diagram shows, and the caption that says so."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base.parameters import check_number
from skfactor._base.typing import Array
from skfactor.plot._inputs import read_shaped
from skfactor.report._layout import variable_order

_DEFAULT_THRESHOLD = 0.3
"""The customary least absolute value of a loading worth interpreting."""
_ROUNDING_ERROR = 1e-8
"""A correlation up to this absolute value is zero, as those of orthogonal factors are."""

# Every variable and path adds to the figure's height, and arcs add to its width.
_MAX_VARIABLES = 150
_MAX_PATHS = 500
_MAX_ARCS = 21
"""The most correlations drawn: all those of seven factors."""


@dataclass(frozen=True)
class PathContents:
    """What a path diagram shows."""

    variables: Array
    """The positions of the variables drawn, from top to bottom."""
    has_path: Array
    """Mask of the loadings that qualify, of shape (n_features, n_factors)."""
    has_arc: Array
    """Mask of the correlations drawn, above the diagonal, of shape (n_factors, n_factors)."""
    caption: list[str]
    """The lines under the diagram."""


def choose_contents(
    loadings: Array,
    phi: Array,
    *,
    threshold: float | None,
    intervals: Mapping[str, ArrayLike] | None,
    level: float | None,
) -> PathContents:
    """Choose the loadings above ``threshold`` in absolute value, and the nonzero correlations.

    With ``intervals``, of confidence ``level``, only those whose intervals leave out zero stay.
    Of too many variables or correlations the largest are kept. Too many paths are an error.
    """
    if threshold is None:
        threshold = _DEFAULT_THRESHOLD if intervals is None else 0
    has_path = np.abs(loadings) > check_number("threshold", threshold, 0)
    has_arc = np.triu(np.abs(phi) > _ROUNDING_ERROR, 1)

    caption = []
    if intervals is not None:
        has_path &= _excludes_zero(intervals["loadings"], loadings.shape)
        has_arc &= _excludes_zero(intervals["phi"], phi.shape)
        percentage = "" if level is None else f"{100 * level:g}% "
        caption.append(f"Paths whose {percentage}confidence intervals leave out zero.")
    elif level is not None:
        raise ValueError(
            "level is the confidence level of intervals, but no intervals were given. Give "
            "intervals too, or leave level out."
        )
    if intervals is None or threshold > 0:
        caption.append(f"Loadings above {threshold:g} in size.")
    if (loadings[has_path] < 0).any() or (phi[has_arc] < 0).any():
        caption[0] += " Dashed paths are negative."

    strongest_first = np.argsort(-np.abs(loadings).max(axis=1), kind="stable")
    kept = np.sort(strongest_first[:_MAX_VARIABLES])
    if len(kept) < len(loadings):
        caption.append(f"The {len(kept)} of {len(loadings):,} variables that load most.")

    n_arcs = has_arc.sum()
    if n_arcs > _MAX_ARCS:
        caption.append(f"The {_MAX_ARCS} largest of {n_arcs} factor correlations.")
        largest_first = np.argsort(-np.abs(phi * has_arc), axis=None, kind="stable")
        has_arc.flat[largest_first[_MAX_ARCS:]] = False

    n_paths = has_path[kept].sum()
    if n_paths > _MAX_PATHS:
        raise ValueError(
            f"{n_paths} paths are too many to read; the limit is {_MAX_PATHS}. Raise threshold "
            "to draw fewer, or use LoadingsDisplay's heat map."
        )
    variables = kept[variable_order((loadings * has_path)[kept])]
    return PathContents(variables, has_path, has_arc, caption)


def _excludes_zero(limits: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Mask of the intervals that leave out zero, given their lower and upper ``limits``."""
    lower, upper = read_shaped("Each of the intervals", limits, (2, *shape))
    return (lower > 0) | (upper < 0)
