"""Names and numbers as text. A name is never read as mathtext."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skfactor.plot._canvas import require_matplotlib, size_in_points
from skfactor.plot._style import FONT

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST = 60


def shown(name: Any) -> str:
    """A name on one line. A very long one loses its middle, since names often differ at the end."""
    text = " ".join(str(name).split())
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 21]}…{text[-20:]}"


def wrapped(name: str, width: int = 22) -> str:
    """A name in lines of at most ``width`` characters."""
    return textwrap.fill(name, width)


def format_number(value: float) -> str:
    """Two decimals, a true minus sign, and no negative zero."""
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def text_width(texts: Iterable[str], size: float = FONT) -> float:
    """The width of the widest text, in points, with a margin for the renderer's hinting."""
    require_matplotlib()
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, measure = FontProperties(size=size), text_to_path.get_text_width_height_descent
    longest = sorted((line for text in texts for line in text.splitlines()), key=len)[-50:]
    return 1.06 * max((measure(text, font, False)[0] for text in longest), default=0)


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
