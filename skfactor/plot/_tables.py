"""Plots of loadings that give each variable a row: the heat map, and one factor's dot plot.

Lengths are in points unless their names say otherwise.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skfactor._base.typing import Array
from skfactor.plot._canvas import POINTS_PER_INCH, PanelAxes, get_panel, size_in_points
from skfactor.plot._style import BLUE, FAINT, FONT, SMALL_FONT, VERMILION, ZERO_LINE, open_frame
from skfactor.plot._text import format_number, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.image import AxesImage
    from matplotlib.text import Text

# The more rows or columns a table has, the less room each gets, so that the figure stays in bounds.
_MAX_ROOMY = 12
"""The most rows or columns that get more room than their text needs."""
_MAX_FULL_FONT = 40
"""The most rows or columns that are written in the ordinary font."""
_MAX_NAMED = 200
"""The most rows or columns that all get their names, and any numbers in their cells."""
_ROOMY_ROW_HEIGHT = 24
_ORDINARY_ROW_HEIGHT = 17
_DENSE_ROW_HEIGHT = 10
_DENSE_FONT = FONT - 2
_OVERVIEW_LENGTH = 600
"""The length that more than ``_MAX_NAMED`` rows or columns share. It fits on a page."""

_NAME_SPACING = 1.15
"""The least distance between stacked names, in font sizes."""
_NUMBER_SPACING = 1.2
"""The least height of a cell with a number, in font sizes."""
_NUMBER_PADDING = 3
"""The least space between the numbers of a row. A new figure gives them twice as much."""
_MIN_NAME_PADDING = 4
"""The least space between level column names. With less they are turned upright."""
_ROOMY_NAME_PADDING = 12
_MAX_ROOMY_COLUMN_WIDTH = 64
"""How far a column widens to keep its name level."""
_MIN_READABLE_FONT = 5
"""The size under which the cells' numbers are hidden, when the axes are too small for them."""

_MAX_NUMBERED_CELLS = 600
"""The most cells that all show their numbers. In a larger map only salient loadings do."""
_SALIENT = 0.3
"""The customary least absolute value of a loading worth interpreting."""
_MIN_SIGNED = 0.1
"""The least absolute value that gets a minus sign. A smaller one's cell is nearly white."""
_DARK_SHARE = 0.85
"""The share of the colour scale above which blue is so dark that its numbers are white."""

_MIN_MAP_HEIGHT = 110
"""The least height of a heat map, which its colour bar's label needs."""
_MAP_MARGIN_WIDTH = 90
"""The width of a figure beyond the map and its row names, for the colour bar and its labels."""
_MAP_MARGIN_HEIGHT = 26
"""The height of a figure beyond the map and its column names."""
_MAP_SHARE = 0.75
"""About how much of the width of a user's Axes the map keeps, once the colour bar is added."""

_BAR_MAX_LENGTH = 220
_BAR_WIDTH = 10
_BAR_PADDING = 10
_BAR_ROOM = 40
"""The width taken from the map for the colour bar."""

_DOT_PLOT_INCHES = 4.5
"""The width of a dot plot without its row names."""
_MIN_DOT_PLOT_HEIGHT = 72
_DOT_PLOT_MARGIN_HEIGHT = 50
"""The height of a figure beyond the dot plot's rows, for the horizontal axis and its label."""


def heat_map(
    ax: PanelAxes, values: Array, row_names: list[str], column_names: list[str], label: str
) -> tuple[Axes, AxesImage, list[Text]]:
    """Draw ``values`` as a heat map, with ``label`` on its colour bar.

    Returns the Axes, the image, and the numbers in the cells.
    """
    n_rows, n_columns = values.shape
    font_size = _font_size(max(n_rows, n_columns))
    column_name_width = text_width(column_names, font_size)
    number_width = text_width(["−0.00"], font_size) + _NUMBER_PADDING
    column_width = _column_width(n_columns, column_name_width, number_width)
    map_width = column_width * n_columns
    map_height = max(_row_height(n_rows) * n_rows, _MIN_MAP_HEIGHT)
    upright_names = column_name_width + _MIN_NAME_PADDING > column_width
    header_height = column_name_width if upright_names else font_size
    figure_width = map_width + text_width(row_names, font_size) + _MAP_MARGIN_WIDTH
    figure_height = map_height + header_height + _MAP_MARGIN_HEIGHT
    panel = get_panel(ax, (figure_width / POINTS_PER_INCH, figure_height / POINTS_PER_INCH))

    from skfactor.plot._artists import MinusSigns, ScaledText, name_ticks

    if ax is not None:
        map_width, map_height = size_in_points(panel)
        column_width = _MAP_SHARE * map_width / n_columns
        upright_names = column_name_width + _MIN_NAME_PADDING > column_width

    colour_limit = max(1.0, float(np.abs(values).max()))
    image = _draw_cells(panel, values, colour_limit)
    line_height = _NAME_SPACING * font_size
    name_ticks(panel.yaxis, row_names, font_size, spacing=line_height)
    column_spacing = line_height if upright_names else column_name_width
    name_ticks(panel.xaxis, column_names, font_size, spacing=column_spacing)
    rotation = 90 if upright_names else 0
    panel.tick_params("x", labeltop=True, labelbottom=False, labelrotation=rotation)
    panel.grid(False)
    panel.spines[:].set_color(FAINT)
    _add_colour_bar(panel, image, label, map_width, map_height)

    numbers = []
    if max(n_rows, n_columns) <= _MAX_NAMED:
        numbers = _write_numbers(panel, values, colour_limit, font_size)
        full_size = (number_width * n_columns, _NUMBER_SPACING * font_size * n_rows)
        ScaledText(panel, numbers, full_size, min_font_size=_MIN_READABLE_FONT)
    MinusSigns(panel, np.argwhere(values.T <= -_MIN_SIGNED), numbers)
    return panel, image, numbers


def dot_plot(
    ax: PanelAxes, loadings: Array, row_names: list[str], *, stems: bool
) -> tuple[Axes, PathCollection]:
    """Draw one factor's loadings as dots, a variable to a row, and return the Axes and the dots.

    With ``stems``, a line joins each dot to zero.
    """
    n_rows = len(row_names)
    row_height = _row_height(n_rows)
    font_size = _font_size(n_rows)
    width_inches = _DOT_PLOT_INCHES + text_width(row_names, font_size) / POINTS_PER_INCH
    height = max(row_height * n_rows, _MIN_DOT_PLOT_HEIGHT) + _DOT_PLOT_MARGIN_HEIGHT
    panel = get_panel(ax, (width_inches, height / POINTS_PER_INCH))

    from skfactor.plot._artists import name_ticks

    rows = np.arange(n_rows)
    colours = np.where(loadings < 0, VERMILION, BLUE).tolist()
    panel.axvline(0, **ZERO_LINE)
    if stems:
        panel.hlines(rows, 0, loadings, colors=colours, linewidth=1.2)
    dot_area = np.clip(2 * row_height, 4, 30)  # Dots shrink with their rows, but stay visible.
    dots = panel.scatter(loadings, rows, s=dot_area, c=colours, zorder=3)
    limit = 1.05 * max(1, np.abs(loadings).max())  # The margin keeps the outermost dot whole.
    panel.set(xlim=(-limit, limit), ylim=(n_rows - 0.5, -0.5))
    panel.locator_params("x", nbins=5)
    name_ticks(panel.yaxis, row_names, font_size, spacing=_NAME_SPACING * font_size)
    open_frame(panel)
    return panel, dots


def _font_size(n_names: int) -> float:
    """The size of the text in a table whose longer side has ``n_names`` rows or columns."""
    return FONT if n_names <= _MAX_FULL_FONT else _DENSE_FONT


def _row_height(n_rows: int) -> float:
    """The height of each of ``n_rows`` rows in a new figure."""
    if n_rows <= _MAX_ROOMY:
        return _ROOMY_ROW_HEIGHT
    if n_rows <= _MAX_FULL_FONT:
        return _ORDINARY_ROW_HEIGHT
    if n_rows <= _MAX_NAMED:
        return _DENSE_ROW_HEIGHT
    return _OVERVIEW_LENGTH / n_rows


def _column_width(n_columns: int, name_width: float, number_width: float) -> float:
    """The width of each column in a new figure: for its name, for a number, or for neither."""
    for_number = number_width + _NUMBER_PADDING
    if n_columns <= _MAX_ROOMY:
        for_name = min(name_width + _ROOMY_NAME_PADDING, _MAX_ROOMY_COLUMN_WIDTH)
        return max(for_number, for_name)
    if n_columns <= _MAX_FULL_FONT:
        return for_number
    return _row_height(n_columns)  # Upright names need the same room as the names of rows.


def _draw_cells(ax: Axes, values: Array, colour_limit: float) -> AxesImage:
    """Colour the cells, from vermilion at ``-colour_limit`` through white to blue."""
    from matplotlib.colors import LinearSegmentedColormap

    # With an odd number of shades, zero is pure white.
    colours = LinearSegmentedColormap.from_list("loadings", [VERMILION, "white", BLUE], 255)
    return ax.imshow(
        values,
        colours,
        vmin=-colour_limit,
        vmax=colour_limit,
        aspect="auto",
        origin="upper",
        interpolation="nearest",
    )


def _write_numbers(ax: Axes, values: Array, colour_limit: float, font_size: float) -> list[Text]:
    """Write the values in their cells: all of them, or in a large map the salient ones."""
    smallest = 0 if values.size <= _MAX_NUMBERED_CELLS else _SALIENT
    return [
        ax.text(
            column,
            row,
            format_number(values[row, column]),
            color=_number_colour(values[row, column], colour_limit),
            size=font_size,
            ha="center",
            va="center_baseline",
            in_layout=False,
            clip_on=True,
        )
        for row, column in np.argwhere(np.abs(values) >= smallest)
    ]


def _number_colour(value: float, colour_limit: float) -> str:
    """The colour of a cell's number: white on dark blue, grey if not salient, and else black."""
    if value > _DARK_SHARE * colour_limit:
        return "white"
    if abs(value) < _SALIENT:
        return "#555555"
    return "black"


def _add_colour_bar(
    ax: Axes, image: AxesImage, label: str, map_width: float, map_height: float
) -> None:
    """Add a colour bar at the top right, of much the same size however large the map is."""
    length = min(map_height, _BAR_MAX_LENGTH)
    bar = ax.figure.colorbar(
        image,
        ax=ax,
        shrink=length / map_height,
        aspect=length / _BAR_WIDTH,
        anchor=(0, 1),
        panchor=False,
        # These two are shares of the map's width. They are capped so that a narrow map keeps some.
        pad=min(_BAR_PADDING / map_width, 0.15),
        fraction=min(_BAR_ROOM / map_width, 0.4),
    )
    bar.set_label(label, size=FONT, parse_math=False)
    bar.ax.locator_params(nbins=4)
    bar.ax.tick_params(labelsize=SMALL_FONT)
    bar.ax.spines["outline"].set_edgecolor(FAINT)
