"""The axes to draw on. Every plot starts here, so this is where matplotlib is first imported."""

from typing import Any

import numpy as np

from skfactor._base.typing import Array


def require_matplotlib() -> None:
    """Say how to install matplotlib if it is absent."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error


def get_panels(ax: Any, count: int, size: tuple[float, float]) -> Array:
    """``count`` axes: new ones of ``size`` inches each, those given, or the parts of one."""
    require_matplotlib()
    from matplotlib.axes import Axes

    columns = 2 if count == 4 else min(count, max(3, int(np.ceil(np.sqrt(count)))))
    rows = -(-count // columns)
    if ax is None:
        from matplotlib.pyplot import figure

        new = figure(figsize=(size[0] * columns, size[1] * rows), layout="compressed")
        return np.array([new.add_subplot(rows, columns, i + 1) for i in range(count)], object)
    given = np.ravel(np.array(ax, object))
    if not all(isinstance(item, Axes) for item in given):
        raise ValueError(f"ax must be None, a matplotlib Axes, or one Axes per panel; got {ax!r}.")
    if len(given) == count:
        return given
    if len(given) != 1 or given[0].get_subplotspec() is None:
        raise ValueError(
            f"This plot has {count} panel{'s' * (count > 1)} and ax holds {len(given)} Axes. "
            "Pass one for each panel, or a single subplot."
        )
    outer = given[0]
    outer.set_axis_off()
    grid = outer.get_subplotspec().subgridspec(rows, columns)
    return np.array([outer.figure.add_subplot(grid[i]) for i in range(count)], object)


def get_panel(ax: Any, size: tuple[float, float]) -> Any:
    """The axes of a plot that has one panel."""
    return get_panels(ax, 1, size)[0]


def size_in_points(ax: Any) -> Array:
    """The width and height of the axes, in points."""
    return ax.bbox.size * 72 / ax.figure.dpi


def keep_inside(ax: Any, twin: Any = None) -> None:
    """Where no layout engine will, shrink the axes until their labels are inside the figure."""
    from matplotlib.transforms import Bbox

    if ax.figure.get_layout_engine() is not None:
        return
    frame = ax.figure.bbox.padded(-4)
    whole = Bbox.union([part.get_tightbbox() for part in (ax, twin) if part is not None])
    shift = np.array([np.maximum(frame.min - whole.min, 0), np.minimum(frame.max - whole.max, 0)])
    if shift.any() and (shift[0] - shift[1] < 0.8 * ax.bbox.size).all():
        ax.set_position(Bbox(ax.get_position().get_points() + shift / ax.figure.bbox.size))
        ax.set_in_layout(True)  # set_position would keep a later tight_layout from moving it.
