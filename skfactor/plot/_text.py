"""Names and numbers as text. A name is never read as mathtext."""

import textwrap
from collections.abc import Iterable
from typing import Any

from skfactor.plot._canvas import require_matplotlib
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
