"""Text that adapts when the figure is drawn, since only then is the size of the axes known.

This module imports matplotlib, so it is itself imported only while plotting.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import Formatter, Locator

from skfactor._base.typing import Array
from skfactor.plot._canvas import size_in_points
from skfactor.plot._placement import place_labels
from skfactor.plot._style import FONT, GREY, INK
from skfactor.plot._text import LITERAL, wrapped

MOST_LABELS = 60


class Adapter(Artist):
    """An invisible artist that is drawn first, and adjusts others if the geometry has changed."""

    def __init__(self, ax: Any) -> None:
        super().__init__()
        self.ax = ax
        self._geometry: tuple[Any, ...] = ()
        self.set(zorder=-100, in_layout=False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        ax = self.ax
        geometry = (*ax.bbox.bounds, *ax.viewLim.bounds, ax.figure.dpi, type(renderer).__name__)
        if geometry != self._geometry:
            self._geometry = geometry
            self.adapt(renderer)

    def adapt(self, renderer: Any) -> None:
        raise NotImplementedError


class PointLabels(Adapter):
    """Labels with leader lines. The points farthest from the origin are served first.

    ``lines`` are segments to keep off, and ``first`` leading labels go before all others.
    """

    def __init__(
        self, ax: Any, xy: Array, names: Sequence[str], lines: Array, first: int = 0
    ) -> None:
        super().__init__(ax)
        rest = first + np.argsort(-np.hypot(*xy[first:].T), kind="stable")
        self.xy, self.lines = xy, lines
        self.order = np.concatenate([np.arange(first), rest[:MOST_LABELS]])
        common = {"color": INK, "in_layout": False, "zorder": 5, **LITERAL}
        common["path_effects"] = [withStroke(linewidth=2.5, foreground="white")]
        self.texts = [
            ax.text(*xy[i], wrapped(names[i]), size=FONT - 1, ha="center", va="center", **common)
            for i in self.order
        ]
        self.note = ax.text(0.01, 0.01, "", size=FONT - 1, va="bottom", **common)
        self.note.set(transform=ax.transAxes, color=GREY)
        self.leaders = LineCollection([], colors=GREY, linewidths=0.5, zorder=2.5)
        ax.add_collection(self.leaders, autolim=False)

    def adapt(self, renderer: Any) -> None:
        ax, unit = self.ax, self.ax.figure.dpi / 72
        for text in self.texts:
            text.set_visible(True)
        sizes = np.array([text.get_window_extent(renderer).size for text in self.texts]) / unit
        dots, frame = ax.transData.transform(self.xy) / unit, ax.bbox.extents / unit
        lines = ax.transData.transform(self.lines.reshape(-1, 2)).reshape(-1, 4) / unit
        origin = ax.transData.transform((0, 0)) / unit
        boxes, leaders = place_labels(dots[self.order], sizes, frame, origin, dots, lines)
        if (~np.isnan(boxes[:, 0])).sum() < len(dots):
            frame[1] += 0.01 * (frame[3] - frame[1]) + 1.3 * FONT  # The note needs a line.
            boxes, leaders = place_labels(dots[self.order], sizes, frame, origin, dots, lines)
        placed, to_data = ~np.isnan(boxes[:, 0]), ax.transData.inverted().transform
        for text, box, visible in zip(self.texts, boxes, placed, strict=True):
            text.set_visible(bool(visible))
            if visible:
                text.set_position(to_data((box[:2] + box[2:]) / 2 * unit))
        self.leaders.set_segments([to_data(s.reshape(2, 2) * unit) for s in leaders[placed]])
        count = int(placed.sum())
        self.note.set_text(f"{count} of {len(dots):,} labelled" if count < len(dots) else "")


class ScaledText(Adapter):
    """Shrinks texts with the axes, below the size in points that they were laid out for.

    Texts that would fall under ``smallest`` points are hidden.
    """

    def __init__(
        self, ax: Any, texts: Sequence[Any], needed: tuple[float, float], smallest: float = 0
    ) -> None:
        super().__init__(ax)
        self.texts, self.sizes = texts, [text.get_fontsize() for text in texts]
        self.needed, self.smallest = np.array(needed) / np.abs(ax.viewLim.size), smallest

    def adapt(self, renderer: Any) -> None:
        scale = min(1, (size_in_points(self.ax) / np.abs(self.ax.viewLim.size) / self.needed).min())
        for text, size in zip(self.texts, self.sizes, strict=True):
            text.set(fontsize=max(size * scale, 1), visible=bool(size * scale >= self.smallest))


class MinusSigns(Adapter):
    """A dash in each of ``cells`` (across, down) that shows no number, since grey has no sign."""

    def __init__(self, ax: Any, cells: Array, texts: Sequence[Any]) -> None:
        super().__init__(ax)
        self.cells, self.texts = cells, texts
        self.dashes = LineCollection([], colors=INK)
        ax.add_collection(self.dashes, autolim=False)

    def adapt(self, renderer: Any) -> None:
        printed = {text.get_position() for text in self.texts if text.get_visible()}
        width, height = size_in_points(self.ax) / np.abs(self.ax.viewLim.size)
        half = min(2.5 / width, 0.3)
        bare = [(x, y) for x, y in self.cells if (x, y) not in printed]
        self.dashes.set_segments([[(x - half, y), (x + half, y)] for x, y in bare])
        self.dashes.set_linewidth(min(0.8, height / 2))


class _NameLocator(Locator):
    """A tick for every name, or for every n-th where each cannot have ``room`` points."""

    def __init__(self, count: int, room: float) -> None:
        self.count, self.room = count, room

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        length = max(size_in_points(axis.axes)[int(axis.axis_name == "y")], 1)
        return np.arange(0, self.count, max(int(np.ceil(self.room * (high - low) / length)), 1))


class _NameFormatter(Formatter):
    """Ticks are made anew as the axis changes, so their text is escaped here."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def __call__(self, x: float, pos: int | None = None) -> str:
        name = self.names[round(x)] if 0 <= round(x) < len(self.names) else ""
        return name.replace("$", r"\$") if rcParams["text.parse_math"] else name


def name_ticks(axis: Any, names: Sequence[str], size: float, room: float) -> None:
    """Put ``names`` at 0, 1, ... on an axis, thinned so that each has ``room`` points."""
    axis.set_major_locator(_NameLocator(len(names), room))
    axis.set_major_formatter(_NameFormatter(names))
    axis.set_tick_params(labelsize=size, length=0)
