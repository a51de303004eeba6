"""Okabe and Ito's colours, and the markers and dashes that say the same without colour."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
INK = "#222222"
GREY = "#707070"
FAINT = "#CFCFCF"

FONT = 9
"""The size of names and loadings, in points."""
SMALL_FONT = FONT - 1
"""The size of point labels, captions and other secondary text, in points."""

ZERO_LINE: dict[str, Any] = {"color": FAINT, "linewidth": 0.8, "zorder": 0.5}
"""The style of a line at zero, which lies behind the data."""
ROUND_STEPS = [1, 2, 5, 10]
"""The distances allowed between ticks, up to a power of ten."""

_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", VERMILION, "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "*", "<")
_DASHES = ("-", "--", "-.", ":")

MAX_SERIES = len(_COLOURS) * len(_MARKERS)
"""How many series differ in colour or marker. Seven and eight are coprime, so every pair occurs."""


@dataclass(frozen=True)
class SeriesStyle:
    """What tells one curve, or one group of points, from the others."""

    color: str
    marker: str
    linestyle: str


def series_style(index: int) -> SeriesStyle:
    """The style of the series at ``index``. The first ``MAX_SERIES`` styles all differ."""
    return SeriesStyle(
        color=_COLOURS[index % len(_COLOURS)],
        marker=_MARKERS[index % len(_MARKERS)],
        linestyle=_DASHES[index % len(_DASHES)],
    )


def open_frame(ax: Axes) -> None:
    """Hide the top and right sides of the frame, which have no scale."""
    ax.spines[["top", "right"]].set_visible(False)
