"""The axes to draw on. Every plot starts here, so this is where matplotlib is first imported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from skfactor._base.typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PanelAxes: TypeAlias = "Axes | Sequence[Axes] | Array | None"
"""What ``ax`` takes in a plot of several panels: one Axes for each, one to divide, or none."""

POINTS_PER_INCH = 72

_EDGE_MARGIN = 4
"""The room that ``keep_inside`` leaves at the edges of the figure, in pixels."""
_MAX_SHRINKAGE = 0.8
"""The share of its width or height that an Axes may give up to its labels.

If they need more, too little of the plot would be left, so it keeps its size and they are cut off.
"""


def require_matplotlib() -> None:
    """Raise an ImportError that says how to install matplotlib, if it is absent."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error


def get_panels(ax: PanelAxes, n_panels: int, inches: tuple[float, float]) -> Array:
    """An array of ``n_panels`` Axes to draw on.

    Without ``ax`` they fill a new figure, in which each has the width and height ``inches``.
    Otherwise they are the Axes given, or the parts into which a single subplot is divided.
    """
    require_matplotlib()
    from matplotlib.axes import Axes

    n_rows, n_columns = _grid_shape(n_panels)
    if ax is None:
        from matplotlib import pyplot

        width, height = inches
        figure = pyplot.figure(figsize=(width * n_columns, height * n_rows), layout="compressed")
        panels = [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(n_panels)]
        return np.array(panels, object)

    given = np.ravel(np.array(ax, object))
    if not all(isinstance(item, Axes) for item in given):
        raise ValueError(f"ax must be None, a matplotlib Axes, or one Axes per panel; got {ax!r}.")
    if len(given) == n_panels:
        return given
    if len(given) != 1 or given[0].get_subplotspec() is None:
        noun = "panel" if n_panels == 1 else "panels"
        raise ValueError(
            f"This plot has {n_panels} {noun} and ax holds {len(given)} Axes. "
            "Pass one for each panel, or a single subplot."
        )
    outer = given[0]
    outer.set_axis_off()
    grid = outer.get_subplotspec().subgridspec(n_rows, n_columns)
    return np.array([outer.figure.add_subplot(grid[i]) for i in range(n_panels)], object)


def get_panel(ax: PanelAxes, inches: tuple[float, float]) -> Axes:
    """The Axes of a plot with one panel: ``ax``, or a new figure's of the size ``inches``."""
    return get_panels(ax, 1, inches)[0]


def _grid_shape(n_panels: int) -> tuple[int, int]:
    """Rows and columns of a grid of panels: one row for up to three, and then about square."""
    if n_panels <= 3:
        return 1, n_panels
    n_columns = math.ceil(math.sqrt(n_panels))
    return math.ceil(n_panels / n_columns), n_columns


def size_in_points(ax: Axes) -> Array:
    """The width and height of ``ax``, in points."""
    return np.asarray(ax.bbox.size) * POINTS_PER_INCH / ax.figure.dpi


def enlarge_figure(ax: Axes, extra_width: float, extra_height: float) -> None:
    """Enlarge the figure that ``get_panels`` made for ``ax``, by lengths in points."""
    figure = cast("Figure", ax.figure)  # Only a user's Axes can be in a SubFigure.
    width, height = figure.get_size_inches()
    figure.set_size_inches(
        width + extra_width / POINTS_PER_INCH, height + extra_height / POINTS_PER_INCH
    )


def keep_inside(ax: Axes, twin: Axes | None = None) -> None:
    """Shrink ``ax`` until its labels and those of its ``twin`` are inside the figure.

    ``twin`` is a second Axes over the same area, as ``twinx`` makes, which moves with ``ax``.
    A figure with a layout engine is left alone, since the engine does this when it is drawn.
    """
    from matplotlib.transforms import Bbox

    if ax.figure.get_layout_engine() is not None:
        return
    # The boxes and shifts are in pixels, but an Axes' position is in fractions of the figure.
    frame = ax.figure.bbox.padded(-_EDGE_MARGIN)
    parts = [ax] if twin is None else [ax, twin]
    drawn = Bbox.union([cast(Bbox, part.get_tightbbox()) for part in parts])
    lower_left_shift = np.maximum(np.subtract(frame.min, drawn.min), 0)
    upper_right_shift = np.minimum(np.subtract(frame.max, drawn.max), 0)
    shifts = np.array([lower_left_shift, upper_right_shift])
    shrinkage = lower_left_shift - upper_right_shift
    if shifts.any() and (shrinkage < _MAX_SHRINKAGE * np.asarray(ax.bbox.size)).all():
        ax.set_position(Bbox(ax.get_position().get_points() + shifts / ax.figure.bbox.size))
        ax.set_in_layout(True)  # set_position would keep a later tight_layout from moving it.
