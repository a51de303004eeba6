"""Text that adapts when the figure is drawn, since only then is the size of the axes known.

Importing this module imports matplotlib, so other modules import it only while plotting.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import Formatter, Locator

from skfactor._base.typing import Array
from skfactor.plot._canvas import POINTS_PER_INCH, size_in_points
from skfactor.plot._placement import place_labels
from skfactor.plot._style import FONT, GREY, INK, SMALL_FONT
from skfactor.plot._text import LITERAL, wrapped

_MAX_LABELS = 60
"""The most variables labelled in a panel. More would hide the points, and be slow to place."""
_NOTE_INSET = 0.01
"""How far the note on unlabelled points is from the lower left corner, as a share of the axes."""
_NOTE_HEIGHT = 1.3 * FONT
"""The line that is kept free for that note, in points."""

# A minus sign is drawn as in print, in points, unless its cell is too small for that.
_MINUS_HALF_LENGTH = 2.5
_MINUS_THICKNESS = 0.8
_MINUS_MAX_HALF_LENGTH = 0.3
"""Half the longest minus sign, in cells, so that the signs of neighbours do not join."""


class Adapter(Artist):
    """An invisible artist that is drawn first, and adjusts others if the geometry has changed."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax = ax
        self._geometry: tuple[float | str, ...] = ()
        self.set(zorder=-100, in_layout=False)
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        """Call ``adapt`` if the axes' size, limits, resolution or renderer are new."""
        ax = self.ax
        geometry = (*ax.bbox.bounds, *ax.viewLim.bounds, ax.figure.dpi, type(renderer).__name__)
        if geometry != self._geometry:
            self._geometry = geometry
            self.adapt(renderer)

    def adapt(self, renderer: RendererBase) -> None:
        """Adjust the artists that this one looks after to the present geometry."""
        raise NotImplementedError


class PointLabels(Adapter):
    """Labels of points, with leader lines, and a note of how many are labelled if not all are.

    The first ``n_priority`` of the points ``xy`` choose their places first. The others follow,
    farthest from the origin first. Labels keep off the segments ``lines``, of shape (n_lines, 4),
    where they can. Both are in data coordinates.
    """

    def __init__(
        self, ax: Axes, xy: Array, names: Sequence[str], lines: Array, n_priority: int = 0
    ) -> None:
        super().__init__(ax)
        self.xy = xy
        self.lines = lines
        farthest_first = n_priority + np.argsort(-np.hypot(*xy[n_priority:].T), kind="stable")
        self.order = np.concatenate([np.arange(n_priority), farthest_first[:_MAX_LABELS]])

        halo = withStroke(linewidth=2.5, foreground="white")
        style: dict[str, Any] = {
            "size": SMALL_FONT,
            "path_effects": [halo],
            "zorder": 5,
            "in_layout": False,
            **LITERAL,
        }
        self.texts = [
            ax.text(x, y, wrapped(names[i]), color=INK, ha="center", va="center", **style)
            for i, (x, y) in zip(self.order, xy[self.order], strict=True)
        ]
        self.note = ax.text(
            _NOTE_INSET, _NOTE_INSET, "", transform=ax.transAxes, color=GREY, va="bottom", **style
        )
        self.leaders = LineCollection([], colors=GREY, linewidths=0.5, zorder=2.5)
        ax.add_collection(self.leaders, autolim=False)

    def adapt(self, renderer: RendererBase) -> None:
        """Move the labels and their leaders, and hide the labels that find no room."""
        for text in self.texts:
            text.set_visible(True)  # A hidden text cannot be measured.
        boxes, leaders = self._place(renderer)
        placed = ~np.isnan(boxes[:, 0])
        for text, box, visible in zip(self.texts, boxes, placed, strict=True):
            text.set_visible(bool(visible))
            if visible:
                x, y = self._to_data((box[:2] + box[2:]) / 2)
                text.set_position((x, y))
        self.leaders.set_segments([self._to_data(ends.reshape(2, 2)) for ends in leaders[placed]])
        if placed.sum() < len(self.xy):
            self.note.set_text(f"{placed.sum()} of {len(self.xy):,} labelled")
        else:
            self.note.set_text("")

    def _place(self, renderer: RendererBase) -> tuple[Array, Array]:
        """Each label's box and leader in points, or NaN where it has no room."""
        pixel_sizes = np.array([text.get_window_extent(renderer).size for text in self.texts])
        sizes = pixel_sizes / self._pixels_per_point
        frame = np.asarray(self.ax.bbox.extents) / self._pixels_per_point
        dots = self._to_points(self.xy)
        lines = self._to_points(self.lines.reshape(-1, 2)).reshape(-1, 4)
        origin = self._to_points(np.zeros(2))
        anchors = dots[self.order]
        boxes, leaders = place_labels(
            anchors, sizes, frame=frame, origin=origin, dots=dots, lines=lines
        )
        if (~np.isnan(boxes[:, 0])).sum() == len(dots):
            return boxes, leaders
        # The note will show, so the labels are placed again above its line.
        frame[1] += _NOTE_INSET * (frame[3] - frame[1]) + _NOTE_HEIGHT
        return place_labels(anchors, sizes, frame=frame, origin=origin, dots=dots, lines=lines)

    @property
    def _pixels_per_point(self) -> float:
        return self.ax.figure.dpi / POINTS_PER_INCH

    def _to_points(self, xy: Array) -> Array:
        """Data coordinates as points from the figure's lower left corner."""
        return self.ax.transData.transform(xy) / self._pixels_per_point

    def _to_data(self, xy: Array) -> Array:
        """Points from the figure's lower left corner as data coordinates."""
        return self.ax.transData.inverted().transform(xy * self._pixels_per_point)


class ScaledText(Adapter):
    """Shrinks texts when the axes are smaller than they were laid out for.

    ``full_size`` is the width and height of the axes, in points, at which the texts fit as they
    are. Texts that would fall under ``min_font_size`` are hidden.
    """

    def __init__(
        self,
        ax: Axes,
        texts: Sequence[Text],
        full_size: tuple[float, float],
        min_font_size: float = 0,
    ) -> None:
        super().__init__(ax)
        self.texts = texts
        self.font_sizes = [float(text.get_fontsize()) for text in texts]
        # The need is kept per data unit, so that zooming in gives the texts their size back.
        self.points_per_unit_needed = np.array(full_size) / np.abs(ax.viewLim.size)
        self.min_font_size = min_font_size

    def adapt(self, renderer: RendererBase) -> None:
        """Scale the fonts by the share of the needed room that the tighter direction has."""
        scale = min(1, (_points_per_unit(self.ax) / self.points_per_unit_needed).min())
        for text, full_font_size in zip(self.texts, self.font_sizes, strict=True):
            font_size = full_font_size * scale
            # matplotlib draws no font of less than one point.
            text.set(fontsize=max(font_size, 1), visible=bool(font_size >= self.min_font_size))


class MinusSigns(Adapter):
    """A minus sign in each negative cell of a heat map that shows no number.

    Printed in grey, a cell's colour does not tell its sign. ``cells`` holds the (x, y) of the
    negative cells, and ``texts`` the numbers, which may come and go with the size of the axes.
    """

    def __init__(self, ax: Axes, cells: Array, texts: Sequence[Text]) -> None:
        super().__init__(ax)
        self.cells = cells
        self.texts = texts
        self.dashes = LineCollection([], colors=INK)
        ax.add_collection(self.dashes, autolim=False)

    def adapt(self, renderer: RendererBase) -> None:
        """Put a sign, sized for its cell, wherever no number is visible."""
        with_number = {text.get_position() for text in self.texts if text.get_visible()}
        without_number = [(x, y) for x, y in self.cells if (x, y) not in with_number]
        cell_width, cell_height = _points_per_unit(self.ax)
        half = min(_MINUS_HALF_LENGTH / cell_width, _MINUS_MAX_HALF_LENGTH)
        self.dashes.set_segments([[(x - half, y), (x + half, y)] for x, y in without_number])
        self.dashes.set_linewidth(min(_MINUS_THICKNESS, cell_height / 2))


def _points_per_unit(ax: Axes) -> Array:
    """The length in points of one data unit, along x and along y."""
    return size_in_points(ax) / np.abs(ax.viewLim.size)


class _NameLocator(Locator):
    """A tick for every name, or for every n-th if that gives each ``spacing`` points."""

    def __init__(self, n_names: int, spacing: float) -> None:
        self.n_names = n_names
        self.spacing = spacing

    def __call__(self) -> Sequence[float]:
        axis = cast(Axis, self.axis)
        low, high = sorted(axis.get_view_interval())
        width, height = size_in_points(axis.axes)
        length = height if isinstance(axis, YAxis) else width
        step = int(np.ceil(self.spacing * (high - low) / max(length, 1)))
        return cast(Sequence[float], np.arange(0, self.n_names, max(step, 1)))


class _NameFormatter(Formatter):
    """The name at each tick, with its dollar signs escaped.

    Ticks are made anew as the axis changes, so they would not keep ``parse_math=False``.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not 0 <= round(x) < len(self.names):
            return ""
        name = self.names[round(x)]
        if rcParams["text.parse_math"]:
            return name.replace("$", r"\$")
        return name


def name_ticks(axis: Axis, names: Sequence[str], font_size: float, spacing: float) -> None:
    """Put ``names`` at 0, 1, ... on an axis, thinned so that each has ``spacing`` points."""
    axis.set_major_locator(_NameLocator(len(names), spacing))
    axis.set_major_formatter(_NameFormatter(names))
    axis.set_tick_params(labelsize=font_size, length=0)
