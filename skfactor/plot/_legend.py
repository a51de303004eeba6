"""The legend, which stands above the axes, where it hides no data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from skfactor.plot._canvas import enlarge_figure, size_in_points
from skfactor.plot._style import FONT
from skfactor.plot._text import LITERAL, text_width

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

_HANDLE_WIDTH = 3.6
"""What an entry needs beside its label, for its handle and the spacing, in font sizes."""
_ROW_HEIGHT = 1.6
"""The height of a row of entries with its spacing, in font sizes."""


@dataclass(frozen=True)
class LegendEntry:
    """Something drawn, and what the legend calls it."""

    handle: Artist
    label: str


def add_legend(ax: Axes, entries: Sequence[LegendEntry], *, own_figure: bool) -> Legend:
    """Add a legend above ``ax``, in as few rows as its width allows.

    With ``own_figure`` the display made the figure, which is then enlarged to hold the legend.
    A user's figure keeps its size.
    """
    available_width = size_in_points(ax)[0]
    entry_widths = [text_width([entry.label]) + _HANDLE_WIDTH * FONT for entry in entries]
    for n_rows in range(1, len(entries) + 1):
        n_columns = math.ceil(len(entries) / n_rows)
        width = sum(column.max() for column in np.array_split(entry_widths, n_columns))
        if width <= available_width:
            break
    # matplotlib may drop a label that starts with an underscore, so the text is set afterwards.
    legend = ax.legend(
        [entry.handle for entry in entries],
        ["entry"] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=n_columns,
        fontsize=FONT,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
    )
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.label, **LITERAL)
    if own_figure:
        enlarge_figure(ax, max(width - available_width, 0), n_rows * _ROW_HEIGHT * FONT)
    return legend
