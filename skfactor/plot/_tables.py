"""Plots of loadings that give each variable a row: the heat map, and one factor's dot plot."""

from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor.plot._canvas import get_panel, size_in_points
from skfactor.plot._style import BLUE, FAINT, FONT, VERMILION, open_frame
from skfactor.plot._text import format_number, text_width

_MOST_NAMES = 200
_MOST_NUMBERS = 600
_SALIENT, _VISIBLE = 0.3, 0.1


def _row_height(count: int) -> tuple[float, float]:
    """The height of a row and the size of its text, in points."""
    if count <= 40:
        return (24 if count <= 12 else 17), FONT
    return (10 if count <= _MOST_NAMES else 600 / count), FONT - 2


def heat_map(
    ax: Any, values: Array, rows: list[str], columns: list[str], label: str
) -> tuple[Any, Any, list[Any]]:
    """Draw the map. Returns its axes, the image, and the numbers in the cells."""
    height, size = _row_height(len(rows))
    size = size if len(columns) <= 40 else FONT - 2
    name_width, digits = text_width(columns, size), text_width(["−0.00"], size) + 3
    width = max(digits + 3, min(name_width + 12, 64)) if len(columns) <= 12 else digits + 3
    width = width if len(columns) <= 40 else _row_height(len(columns))[0]
    across, down = width * len(columns), max(height * len(rows), 110)
    header = name_width if name_width + 4 > width else size
    new = ax is None
    ax = get_panel(ax, ((across + text_width(rows, size) + 90) / 72, (down + header + 26) / 72))
    from matplotlib.colors import LinearSegmentedColormap

    from skfactor.plot._artists import MinusSigns, ScaledText, name_ticks

    limit = max(1.0, float(np.abs(values).max()))
    colours = LinearSegmentedColormap.from_list("loadings", [VERMILION, "white", BLUE], 255)
    image = ax.imshow(
        values, colours, vmin=-limit, vmax=limit, aspect="auto", origin="upper",
        interpolation="nearest",
    )  # fmt: skip
    upright = name_width + 4 > (width if new else 0.75 * size_in_points(ax)[0] / len(columns))
    name_ticks(ax.yaxis, rows, size, 1.15 * size)
    name_ticks(ax.xaxis, columns, size, 1.15 * size if upright else name_width)
    ax.tick_params("x", labeltop=True, labelbottom=False, labelrotation=90 * upright)
    ax.grid(False)
    ax.spines[:].set_color(FAINT)
    _colour_bar(ax, image, label, *((across, down) if new else size_in_points(ax)))

    texts = []
    if max(values.shape) <= _MOST_NAMES:
        least = 0 if values.size <= _MOST_NUMBERS else _SALIENT
        for i, j in np.argwhere(np.abs(values) >= least):
            value = values[i, j]
            colour = "#555555" if abs(value) < _SALIENT else "black"
            style = {"color": "white" if value > 0.85 * limit else colour, "size": size}
            texts.append(
                ax.text(j, i, format_number(value), ha="center", va="center_baseline", **style)
            )
            texts[-1].set(in_layout=False, clip_on=True)
        ScaledText(ax, texts, (digits * len(columns), 1.2 * size * len(rows)), min_font_size=5)
    MinusSigns(ax, np.argwhere(values.T <= -_VISIBLE), texts)
    return ax, image, texts


def _colour_bar(ax: Any, image: Any, label: str, across: float, down: float) -> None:
    """A bar at the top right, of much the same size however large the map is."""
    length = min(down, 220)
    bar = ax.figure.colorbar(
        image, ax=ax, shrink=length / down, aspect=length / 10, anchor=(0, 1), panchor=False,
        pad=min(10 / across, 0.15), fraction=min(40 / across, 0.4),
    )  # fmt: skip
    bar.set_label(label, size=FONT, parse_math=False)
    bar.ax.locator_params(nbins=4)
    bar.ax.tick_params(labelsize=FONT - 1)
    bar.outline.set_edgecolor(FAINT)


def dot_plot(ax: Any, values: Array, rows: list[str], stems: bool) -> tuple[Any, Any]:
    """One factor's loadings, a variable to a row. Returns the axes and the dots."""
    height, size = _row_height(len(rows))
    ax = get_panel(ax, (4.5 + text_width(rows, size) / 72, (max(height * len(rows), 72) + 50) / 72))
    from skfactor.plot._artists import name_ticks

    at, colours = np.arange(len(rows)), np.where(values < 0, VERMILION, BLUE).tolist()
    ax.axvline(0, color=FAINT, linewidth=0.8, zorder=0.5)
    if stems:
        ax.hlines(at, 0, values, colors=colours, linewidth=1.2)
    dots = ax.scatter(values, at, s=np.clip(2 * height, 4, 30), c=colours, zorder=3)
    limit = 1.05 * max(1, np.abs(values).max())
    ax.set(xlim=(-limit, limit), ylim=(len(rows) - 0.5, -0.5))
    ax.locator_params("x", nbins=5)
    name_ticks(ax.yaxis, rows, size, 1.15 * size)
    open_frame(ax)
    return ax, dots
