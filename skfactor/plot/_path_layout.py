"""Where the parts of a path diagram go. Lengths are in points, and y runs downward.

From left to right stand the arcs of the factor correlations, the factors' ellipses, which end at
x = 0, the paths of the loadings, the variables' boxes, and the error variances. Each path enters
its box in a row of its own, and each arc runs in a lane, so that no number overlaps another.
"""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array

FACTOR_HEIGHT = 34.0
"""The height of an ellipse, which holds a name of two lines."""
LANE_WIDTH = 32.0
"""The distance between neighbouring arcs, which holds a number such as -0.00."""

_ROW_HEIGHT = 14.0
"""The height that a path takes at its variable's box, which holds its number."""
_BOX_PADDING = 4.0
"""The height of a box beyond its rows."""
_BOX_SPACING = 6.0
_MIN_FACTOR_DISTANCE = 48.0
"""The least distance between the centres of ellipses, which leaves room for arrowheads."""
_INNER_LANE_ANGLE = 0.9
"""How far from its left tip the arcs of the first lane meet an ellipse, in radians."""

_N_SAMPLES = 401
"""The points at which an arc is sampled, to find where other arcs pass."""
_APEX = _N_SAMPLES // 2
_LABEL_SAMPLES = sorted(range(_APEX - 70, _APEX + 71, 10), key=lambda sample: abs(sample - _APEX))
"""The samples where an arc's number may go: in its middle third or so, nearest the apex first."""


@dataclass(frozen=True)
class LoadingPath:
    """The arrow from a factor to a variable."""

    box: int
    """The variable's position among the boxes, from the top."""
    factor: int
    y: float
    """Where the arrow enters the box."""


@dataclass(frozen=True)
class Arc:
    """The two-headed arrow between correlated factors, of which ``upper`` has the lower index."""

    upper: int
    lower: int
    lane: int
    """How far to the left the arc swings, counted from 1."""


@dataclass(frozen=True)
class PathLayout:
    """The vertical positions of a diagram's shapes, and the lanes of its arcs."""

    boxes: Array
    """The top and bottom of each variable's box, of shape (n_boxes, 2)."""
    paths: list[LoadingPath]
    factor_centres: Array
    """The y of each factor's ellipse."""
    arcs: list[Arc]
    height: float


def lay_out(loadings: Array, has_path: Array, has_arc: Array) -> PathLayout:
    """Stack the variables' boxes in the order given, and place the factors, paths and arcs.

    ``has_path`` is the mask of the ``loadings`` to draw, both of shape (n_boxes, n_factors).
    ``has_arc`` is the mask of the correlations to draw, of shape (n_factors, n_factors).
    """
    box_heights = np.maximum(has_path.sum(axis=1), 1) * _ROW_HEIGHT + _BOX_PADDING
    bottoms = np.cumsum(box_heights + _BOX_SPACING) - _BOX_SPACING
    tops = bottoms - box_heights
    boxes = np.column_stack([tops, bottoms])
    centres = _factor_centres(loadings, has_path, boxes)
    paths = []
    for box, top in enumerate(tops):
        for row, factor in enumerate(np.flatnonzero(has_path[box])):
            y = top + _BOX_PADDING / 2 + _ROW_HEIGHT * (row + 0.5)
            paths.append(LoadingPath(box, int(factor), float(y)))
    return PathLayout(
        boxes=boxes,
        paths=paths,
        factor_centres=centres,
        arcs=_assign_lanes(has_arc),
        height=float(max(bottoms[-1], centres[-1] + FACTOR_HEIGHT / 2)),
    )


def _factor_centres(loadings: Array, has_path: Array, boxes: Array) -> Array:
    """The y of each factor: amid the variables that load most on it, but below the one before."""
    main_factor = np.where(has_path.any(axis=1), np.abs(loadings * has_path).argmax(axis=1), -1)
    centres = np.zeros(loadings.shape[1])
    first_free = FACTOR_HEIGHT / 2
    for factor in range(len(centres)):
        own_boxes = boxes[main_factor == factor]
        wanted = own_boxes.mean() if len(own_boxes) else 0
        centres[factor] = max(wanted, first_free)
        first_free = centres[factor] + _MIN_FACTOR_DISTANCE
    return centres


def _assign_lanes(has_arc: Array) -> list[Arc]:
    """Give each arc, shortest first, the first lane that is free and outside the arcs it spans."""
    uppers, lowers = np.nonzero(np.triu(has_arc, 1))
    arcs: list[Arc] = []
    for i in np.argsort(lowers - uppers, kind="stable"):
        upper = int(uppers[i])
        lower = int(lowers[i])
        taken = {arc.lane for arc in arcs if arc.upper < lower and upper < arc.lower}
        spanned = [arc.lane for arc in arcs if upper <= arc.upper and arc.lower <= lower]
        lane = 1 + max(spanned, default=0)
        while lane in taken:
            lane += 1
        arcs.append(Arc(upper, lower, lane))
    return arcs


def arc_curves(layout: PathLayout, factor_width: float) -> Array:
    """The control points of each arc's cubic Bézier curve, of shape (n_arcs, 4, 2).

    The ellipses reach from x = ``-factor_width`` to 0.
    """
    curves = []
    for arc in layout.arcs:
        # Outer lanes meet the ellipse nearer to its tip, so that the arrowheads stay apart.
        angle = _INNER_LANE_ANGLE / arc.lane
        end_x = -factor_width / 2 * (1 + np.cos(angle))
        inset = FACTOR_HEIGHT / 2 * np.sin(angle)
        top = layout.factor_centres[arc.upper] + inset
        bottom = layout.factor_centres[arc.lower] - inset
        # The apex of such a curve is 3/4 of the way from its ends to its inner control points.
        swing = factor_width + LANE_WIDTH * arc.lane + end_x
        control_x = end_x - swing * 4 / 3
        curves.append([(end_x, top), (control_x, top), (control_x, bottom), (end_x, bottom)])
    return np.reshape(curves, (-1, 4, 2))


def arc_label_positions(curves: Array) -> Array:
    """Where each arc's number goes, of shape (n_arcs, 2).

    It is the point nearest the arc's apex that is clear of the other arcs and their numbers, or
    the apex itself if there is none.
    """
    t = np.linspace(0, 1, _N_SAMPLES)[:, None]
    bezier_basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    traces = bezier_basis @ curves
    positions = traces[:, _APEX].copy()
    label_size = np.array([LANE_WIDTH - 1, _ROW_HEIGHT])
    for i, trace in enumerate(traces):
        other_arcs = np.delete(traces, i, axis=0).reshape(-1, 2)
        other_labels = np.delete(positions, i, axis=0)
        for point in trace[_LABEL_SAMPLES]:
            on_arc = (np.abs(other_arcs - point) < label_size / 2).all(axis=1).any()
            on_label = (np.abs(other_labels - point) < label_size).all(axis=1).any()
            if not on_arc and not on_label:
                positions[i] = point
                break
    return positions
