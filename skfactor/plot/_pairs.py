"""The parts of a plot of one factor against another."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from skfactor._base.typing import Array
from skfactor.plot._canvas import PanelAxes, get_panels
from skfactor.plot._style import ROUND_STEPS, ZERO_LINE
from skfactor.plot._text import LITERAL, text_width, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.quiver import Quiver

_MAX_FACTORS = 10
"""The most factors whose pairs go in one figure. They already make 45 panels."""

# The side of a panel, in inches. Panels in a grid are smaller, to keep the figure in bounds.
_SINGLE_PANEL_SIDE = 5.2
_GRID_PANEL_SIDE = 4.0
_Y_LABEL_INCHES = 0.2
"""How much wider than high a panel is, since the numbers of its y axis stand beside it."""
_ORDINARY_LABEL_WIDTH = 60
"""The width of the point labels, in points, that those sides have room for."""
_LABEL_POINTS_PER_INCH = 24
"""A panel grows by an inch for this many more points of label: three times the excess."""
_AXIS_LINE_LENGTH = 40
"""The characters in a line of an axis label, which must fit along the panel."""

_MAX_THICK_ARROWS = 40
"""The most arrows drawn at full width. More would merge around the origin."""
_MAX_AVOIDED_ARROWS = 100
"""The most arrows that labels keep off. Each is tested against every place for every label."""


def pair_panels(
    ax: PanelAxes,
    factors: list[int],
    factor_names: list[str],
    point_labels: list[str],
    flip: bool = False,
) -> tuple[Array, list[list[int]]]:
    """Set up a square panel for each pair of ``factors``.

    Returns the panels, and for each the positions of its factors as [x, y]. The earlier factor
    of a pair is x, unless ``flip``. New panels grow to make room for long ``point_labels``.
    """
    if len(factors) > _MAX_FACTORS:
        raise ValueError(
            f"The pairs of {len(factors)} factors are too many for one figure. Give at most "
            f"{_MAX_FACTORS} factors at a time."
        )
    pairs = [list(pair) for pair in combinations(factors, 2)]
    if flip:
        pairs = [pair[::-1] for pair in pairs]

    side = _SINGLE_PANEL_SIDE if len(pairs) == 1 else _GRID_PANEL_SIDE
    label_width = text_width(wrapped(label) for label in point_labels)
    side += max(label_width - _ORDINARY_LABEL_WIDTH, 0) / _LABEL_POINTS_PER_INCH
    panels = get_panels(ax, len(pairs), (side + _Y_LABEL_INCHES, side))
    for panel, (x_factor, y_factor) in zip(panels, pairs, strict=True):
        panel.axhline(0, **ZERO_LINE)
        panel.axvline(0, **ZERO_LINE)
        panel.set_xlabel(wrapped(factor_names[x_factor], _AXIS_LINE_LENGTH), **LITERAL)
        panel.set_ylabel(wrapped(factor_names[y_factor], _AXIS_LINE_LENGTH), **LITERAL)
        panel.locator_params(nbins=5, steps=ROUND_STEPS)
        panel.set_aspect("equal")
    return panels, pairs


def draw_arrows(ax: Axes, tips: Array, color: str) -> Quiver:
    """Draw arrows from the origin to ``tips``, of shape (n_arrows, 2)."""
    zeros = np.zeros(len(tips))
    return ax.quiver(
        zeros,
        zeros,
        *tips.T,
        color=color,
        zorder=3,
        units="inches",
        width=0.013 if len(tips) <= _MAX_THICK_ARROWS else 0.007,
        headwidth=5,
        headlength=7,
        headaxislength=6,
        # Without these three, quiver would choose lengths of its own.
        angles="xy",
        scale_units="xy",
        scale=1,
    )


def arrow_segments(tips: Array) -> Array:
    """The longest arrows from the origin to ``tips`` as (0, 0, x, y), for labels to keep off."""
    longest_first = np.argsort(-np.hypot(*tips.T), kind="stable")
    longest = tips[longest_first[:_MAX_AVOIDED_ARROWS]]
    return np.hstack([np.zeros_like(longest), longest])
