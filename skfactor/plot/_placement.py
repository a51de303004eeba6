"""Where to put the labels of points so that none overlaps. All lengths are in points.

A box is ``(left, bottom, right, top)`` and a segment ``(x0, y0, x1, y1)``.
"""

import numpy as np

from skfactor._base.typing import Array

_ANGLES = np.arange(24) * np.pi / 12
_GAPS = np.array([4.0, 9, 15, 22, 30, 40, 52, 66])
_DIRECTIONS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS), 1))
_REACH = np.repeat(_GAPS, len(_ANGLES))
_PAD = np.array([-1.5, -0.5, 1.5, 0.5])
_DOT = 2.5


def overlaps(boxes: Array, others: Array) -> Array:
    """Which of ``boxes`` (rows) meet which of ``others`` (columns)."""
    a, b = boxes[:, None], others[None]
    return (
        (a[..., 0] < b[..., 2])
        & (b[..., 0] < a[..., 2])
        & (a[..., 1] < b[..., 3])
        & (b[..., 1] < a[..., 3])
    )


def crossings(boxes: Array, segments: Array) -> Array:
    """Which boxes (rows) are crossed by which segments (columns), by Liang and Barsky's test."""
    start, step = segments[:, :2], segments[:, 2:] - segments[:, :2]
    step = np.where(step == 0, 1e-12, step)
    low, high = (boxes[:, None, :2] - start) / step, (boxes[:, None, 2:] - start) / step
    enter, leave = np.minimum(low, high).max(axis=-1), np.maximum(low, high).min(axis=-1)
    return np.maximum(enter, 0) < np.minimum(leave, 1)


def place_labels(
    anchors: Array, sizes: Array, frame: Array, origin: Array, dots: Array, lines: Array
) -> tuple[Array, Array]:
    """Give each label in turn the best free place on rings around its anchor.

    A label stays in the ``frame``, off the ``dots``, and off other labels and their leaders.
    Among such places it prefers to be near, to point away from the ``origin``, and to keep off
    the ``lines``. Returns each label's box and leader, which are NaN where there is no room.
    """
    boxes, leaders = np.full((2, len(anchors), 4), np.nan)
    dot_boxes = np.hstack([dots - _DOT, dots + _DOT])
    for i, (anchor, size) in enumerate(zip(anchors, sizes, strict=True)):
        if (anchor < frame[:2]).any() or (anchor > frame[2:]).any():
            continue
        ends = anchor + _REACH[:, None] * _DIRECTIONS
        centres = ends + size / 2 * np.clip(2 * _DIRECTIONS, -1, 1)
        tried = np.hstack([centres - size / 2, centres + size / 2])
        leads, padded = np.hstack([np.broadcast_to(anchor, ends.shape), ends]), tried + _PAD
        done = ~np.isnan(boxes[:, 0])
        near = (np.abs(dots - anchor) < _GAPS[-1] + size + 2 * _DOT).all(axis=1)
        free = np.flatnonzero(
            (padded[:, :2] > frame[:2]).all(axis=1)
            & (padded[:, 2:] < frame[2:]).all(axis=1)
            & ~overlaps(padded, np.vstack([boxes[done], dot_boxes[near]])).any(axis=1)
            & ~crossings(tried, leaders[done]).any(axis=1)
            & ~crossings(boxes[done], leads).any(axis=0)
        )
        if not len(free):
            continue
        outward = (anchor - origin) / max(float(np.hypot(*(anchor - origin))), 1e-9)
        # A label beside another point would seem to belong to it, and would take its room.
        others = dot_boxes[near & (dots != anchor).any(axis=1)]
        cost = (
            _REACH[free]
            - 4 * _DIRECTIONS[free] @ outward
            + 45 * np.sqrt(crossings(padded[free], lines).sum(axis=1))
            + 12 * overlaps(tried[free] + [-4, -4, 4, 4], others).any(axis=1)
        )
        best = free[np.argmin(cost)]
        boxes[i], leaders[i] = tried[best], leads[best]
    return boxes, leaders
