"""Okabe and Ito's colours, and the markers and dashes that say the same without colour."""

from typing import Any

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
INK, GREY, FAINT = "#222222", "#707070", "#CFCFCF"
FONT = 9
"""The size of names and numbers, in points."""

_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", VERMILION, "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "*", "<")
_DASHES = ("-", "--", "-.", ":")
MAX_SERIES = len(_COLOURS) * len(_MARKERS)


def series(i: int) -> dict[str, Any]:
    """The colour, marker and dashes of series ``i``. The first ``MAX_SERIES`` all differ."""
    return {
        "color": _COLOURS[i % len(_COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)],
        "linestyle": _DASHES[i % len(_DASHES)],
    }


def open_frame(ax: Any) -> None:
    """Keep only the two sides that have a scale."""
    ax.spines[["top", "right"]].set_visible(False)
