"""Where to put the labels of points so that none overlaps. All lengths are in points.

A box is ``(left, bottom, right, top)`` and a segment ``(x0, y0, x1, y1)``. A label's anchor is
the point that it names, and its leader is the segment from there to the label.
"""

import numpy as np

from skfactor._base.typing import Array

# The candidate places of a label lie on rings around its anchor, every 15 degrees. The rings are
# closest together near the anchor, where a label is best.
_ANGLES = np.arange(24) * np.pi / 12
_RADII = np.array([4.0, 9, 15, 22, 30, 40, 52, 66])
_DIRECTIONS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_RADII), 1))
_DISTANCES = np.repeat(_RADII, len(_ANGLES))

_PADDING = np.array([-1.5, -0.5, 1.5, 0.5])
"""The clear space around a label. It is more at the sides, lest two labels read as one."""
_DOT_RADIUS = 2.5
"""Half the side of the box that is kept clear for a point's marker."""
_NEIGHBOURHOOD = np.array([-4, -4, 4, 4])
"""The space around a label within which a point would seem to be its anchor."""

# A candidate costs its distance from the anchor, so these weights are in points of distance.
# test_labels_follow_the_figure_and_lead_to_their_points and test_a_real_questionnaire_is_legible
# check that crowded labels all find a place.
_OUTWARD_BONUS = 4
"""For pointing away from the origin, where there is more room."""
_CROSSING_COST = 45
"""For lying on an arrow or axis: a label rather moves out several rings than be struck through."""
_NEIGHBOUR_COST = 12
"""For standing beside another point, whose label it would seem to be and whose room it takes."""


def overlaps(boxes: Array, others: Array) -> Array:
    """Mask of which ``boxes`` meet which ``others``, of shape (n_boxes, n_others)."""
    box = boxes[:, None]
    other = others[None]
    return (
        (box[..., 0] < other[..., 2])
        & (other[..., 0] < box[..., 2])
        & (box[..., 1] < other[..., 3])
        & (other[..., 1] < box[..., 3])
    )


def crossings(boxes: Array, segments: Array) -> Array:
    """Mask of which ``boxes`` are crossed by which ``segments``, of shape (n_boxes, n_segments).

    The test is Liang and Barsky's. A segment is ``start + t * step`` for t from 0 to 1. Each
    coordinate is between the box's sides for an interval of t, and the segment crosses the box
    if these two intervals and (0, 1) have a part in common.
    """
    start = segments[:, :2]
    step = segments[:, 2:] - start
    step = np.where(step == 0, 1e-12, step)  # A level or upright segment would divide by zero.
    t_lower_sides = (boxes[:, None, :2] - start) / step
    t_upper_sides = (boxes[:, None, 2:] - start) / step
    t_enter = np.minimum(t_lower_sides, t_upper_sides).max(axis=-1)
    t_leave = np.maximum(t_lower_sides, t_upper_sides).min(axis=-1)
    return np.maximum(t_enter, 0) < np.minimum(t_leave, 1)


def place_labels(
    anchors: Array, sizes: Array, *, frame: Array, origin: Array, dots: Array, lines: Array
) -> tuple[Array, Array]:
    """Give each label in turn the best free place on rings around its anchor.

    Parameters
    ----------
    anchors, sizes : ndarray of shape (n_labels, 2)
        Each label's point, and its width and height. Earlier labels choose first.
    frame : ndarray of shape (4,)
        The box that the labels must stay in.
    origin : ndarray of shape (2,)
        The point that they prefer to point away from.
    dots : ndarray of shape (n_points, 2)
        All points, labelled or not. No label may cover one.
    lines : ndarray of shape (n_lines, 4)
        Segments that they prefer to keep off.

    Returns
    -------
    boxes, leaders : ndarray of shape (n_labels, 4)
        Each label's box and leader. Both are NaN where there is no room.
    """
    boxes = np.full((len(anchors), 4), np.nan)
    leaders = np.full((len(anchors), 4), np.nan)
    dot_boxes = np.hstack([dots - _DOT_RADIUS, dots + _DOT_RADIUS])
    for i, (anchor, size) in enumerate(zip(anchors, sizes, strict=True)):
        if (anchor < frame[:2]).any() or (anchor > frame[2:]).any():
            continue
        candidates, candidate_leaders = _candidate_places(anchor, size)
        padded = candidates + _PADDING
        placed = ~np.isnan(boxes[:, 0])
        within_reach = (np.abs(dots - anchor) < _RADII[-1] + size + 2 * _DOT_RADIUS).all(axis=1)

        in_frame = ((padded[:, :2] > frame[:2]) & (padded[:, 2:] < frame[2:])).all(axis=1)
        obstacles = np.vstack([boxes[placed], dot_boxes[within_reach]])
        covers_obstacle = overlaps(padded, obstacles).any(axis=1)
        covers_leader = crossings(candidates, leaders[placed]).any(axis=1)
        leader_cuts_label = crossings(boxes[placed], candidate_leaders).any(axis=0)
        free = np.flatnonzero(in_frame & ~(covers_obstacle | covers_leader | leader_cuts_label))
        if not len(free):
            continue

        outward = (anchor - origin) / max(float(np.hypot(*(anchor - origin))), 1e-9)
        other_dots = dot_boxes[within_reach & (dots != anchor).any(axis=1)]
        cost = (
            _DISTANCES[free]
            - _OUTWARD_BONUS * _DIRECTIONS[free] @ outward
            + _CROSSING_COST * np.sqrt(crossings(padded[free], lines).sum(axis=1))
            + _NEIGHBOUR_COST * overlaps(candidates[free] + _NEIGHBOURHOOD, other_dots).any(axis=1)
        )
        best = free[np.argmin(cost)]
        boxes[i] = candidates[best]
        leaders[i] = candidate_leaders[best]
    return boxes, leaders


def _candidate_places(anchor: Array, size: Array) -> tuple[Array, Array]:
    """The box and the leader of a label of ``size`` at each place on the rings."""
    leader_ends = anchor + _DISTANCES[:, None] * _DIRECTIONS
    # The clipping makes at least one coordinate 1 or -1, so the leader ends on the box's edge.
    centres = leader_ends + size / 2 * np.clip(2 * _DIRECTIONS, -1, 1)
    boxes = np.hstack([centres - size / 2, centres + size / 2])
    leaders = np.hstack([np.broadcast_to(anchor, leader_ends.shape), leader_ends])
    return boxes, leaders
