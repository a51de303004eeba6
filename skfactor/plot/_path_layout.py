"""Where the parts of a path diagram go. Lengths are in points, and heights run downward.

Every number has a row or a lane of its own, so none can overlap another.
"""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array

ROW, LANE, FACTOR_HEIGHT = 14.0, 32.0, 34.0
_BOX_PAD, _BOX_GAP, _FACTOR_STEP = 4.0, 6.0, 48.0


@dataclass(frozen=True)
class PathLayout:
    """The heights of the shapes, and the lane of each correlation."""

    boxes: Array
    """Each variable's top and bottom."""
    paths: list[tuple[int, int, float]]
    """Each path's variable and factor, and the height at which it enters the box."""
    factors: Array
    """Each factor's centre."""
    arcs: list[tuple[int, int, int]]
    """Each correlation's two factors and its lane, counted from 1."""
    height: float


def lay_out(loadings: Array, paths: Array, arcs: Array) -> PathLayout:
    """Stack the variables as they come, and put each factor level with those it leads."""
    sizes = np.maximum(paths.sum(axis=1), 1) * ROW + _BOX_PAD
    bottoms = np.cumsum(sizes + _BOX_GAP) - _BOX_GAP
    boxes, k = np.column_stack([bottoms - sizes, bottoms]), loadings.shape[1]
    leader = np.where(paths.any(axis=1), np.abs(loadings * paths).argmax(axis=1), -1)
    centres = np.zeros(k)
    for j in range(k):
        lowest = centres[j - 1] + _FACTOR_STEP if j else FACTOR_HEIGHT / 2
        centres[j] = max(boxes[leader == j].mean() if (leader == j).any() else 0, lowest)
    entries = [
        (i, int(j), float(top + _BOX_PAD / 2 + ROW * (slot + 0.5)))
        for i, top in enumerate(boxes[:, 0])
        for slot, j in enumerate(np.flatnonzero(paths[i]))
    ]
    height = max(bottoms[-1], centres[-1] + FACTOR_HEIGHT / 2)
    return PathLayout(boxes, entries, centres, _lanes(arcs), float(height))


def _lanes(arcs: Array) -> list[tuple[int, int, int]]:
    """Shortest first, each arc takes the first lane that is free and outside those it spans."""
    placed: list[tuple[int, int, int]] = []
    for a, b in sorted(np.argwhere(np.triu(arcs, 1)).tolist(), key=lambda ab: ab[1] - ab[0]):
        taken = {lane for c, d, lane in placed if c < b and a < d}
        lane = 1 + max((lane for c, d, lane in placed if a <= c and d <= b), default=0)
        while lane in taken:
            lane += 1
        placed.append((a, b, lane))
    return placed


def arc_curves(layout: PathLayout, oval: float) -> Array:
    """Each correlation's four control points, for ellipses that reach from ``-oval`` to 0."""
    curves = []
    for a, b, lane in layout.arcs:
        # Outer lanes meet the ellipse nearer to its tip, so that the arrowheads stay apart.
        angle = 0.9 / lane
        x, inset = -oval / 2 * (1 + np.cos(angle)), FACTOR_HEIGHT / 2 * np.sin(angle)
        y0, y1 = layout.factors[a] + inset, layout.factors[b] - inset
        bend = x - (oval + LANE * lane + x) * 4 / 3  # A cubic goes 3/4 of the way to its controls.
        curves.append([(x, y0), (bend, y0), (bend, y1), (x, y1)])
    return np.reshape(curves, (-1, 4, 2))


def arc_labels(curves: Array) -> Array:
    """Where each arc's number goes: at its apex, or as near to it as no other arc passes."""
    t = np.linspace(0, 1, 401)[:, None]
    traces = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]) @ curves
    places, half = traces[:, 200].copy(), np.array([LANE - 1, ROW]) / 2
    for i, trace in enumerate(traces):
        lines, labels = np.delete(traces, i, 0).reshape(-1, 2), np.delete(places, i, 0)
        for point in trace[sorted(range(130, 271, 10), key=lambda at: abs(at - 200))]:
            crossed = (np.abs(lines - point) < half).all(axis=1).any()
            if not crossed and not (np.abs(labels - point) < 2 * half).all(axis=1).any():
                places[i] = point
                break
    return places
