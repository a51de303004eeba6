"""Names and numbers as text. A name is never read as mathtext."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skfactor.plot._canvas import require_matplotlib, size_in_points
from skfactor.plot._style import FONT

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Properties that make a matplotlib Text show dollar signs and underscores as they are."""

LINE_LENGTH = 22
"""The characters in a line of a label that stands among the data."""

_MAX_NAME_LENGTH = 60
_TAIL_LENGTH = 20
"""The characters kept at the end of a shortened name, since names often differ only there."""

_N_MEASURED = 50
"""How many lines ``text_width`` measures. That is slow, so it takes those of most characters."""
_HINTING_MARGIN = 1.06
"""A renderer fits glyphs to its pixels, which can make a text wider than its outline."""


def shown(name: object) -> str:
    """A name as it is drawn: on one line, and without its middle if it is very long."""
    text = " ".join(str(name).split())
    if len(text) <= _MAX_NAME_LENGTH:
        return text
    head_length = _MAX_NAME_LENGTH - _TAIL_LENGTH - 1
    return f"{text[:head_length]}…{text[-_TAIL_LENGTH:]}"


def wrapped(name: str, line_length: int = LINE_LENGTH) -> str:
    """A name in lines of at most ``line_length`` characters."""
    return textwrap.fill(name, line_length)


def format_number(value: float) -> str:
    """A number with two decimals and a true minus sign."""
    rounded = round(value, 2) + 0.0  # Adding zero turns -0.0 into 0.0.
    return f"{rounded:.2f}".replace("-", "−")


def text_width(texts: Iterable[str], font_size: float = FONT) -> float:
    """The width in points of the widest line of ``texts``. It needs no figure."""
    require_matplotlib()
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=font_size)
    lines = [line for text in texts for line in text.splitlines()]
    widths = [
        text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in sorted(lines, key=len)[-_N_MEASURED:]
    ]
    return _HINTING_MARGIN * max(widths, default=0)


def legend(ax: Any, entries: Sequence[tuple[Any, str]], grow: bool) -> Any:
    """A legend above the axes, where it hides no data. ``grow`` enlarges the figure to hold it."""
    handles, labels = zip(*entries, strict=True)
    widths = [text_width([label]) + 3.6 * FONT for label in labels]
    for rows in range(1, len(labels) + 1):
        width = sum(column.max() for column in np.array_split(widths, -(-len(labels) // rows)))
        if width <= size_in_points(ax)[0]:
            break
    # matplotlib may drop a label that starts with an underscore, so the text is set afterwards.
    box = ax.legend(
        handles,
        ["entry"] * len(labels),
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=-(-len(labels) // rows),
        fontsize=FONT,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)
    if grow:
        across, down = ax.figure.get_size_inches()
        extra = max(width - size_in_points(ax)[0], 0)
        ax.figure.set_size_inches(across + extra / 72, down + rows * 1.6 * FONT / 72)
    return box
