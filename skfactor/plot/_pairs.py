"""The parts of a plot of one factor against another."""

from itertools import combinations
from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor.plot._canvas import get_panels
from skfactor.plot._style import FAINT
from skfactor.plot._text import LITERAL, text_width, wrapped

_MOST_FACTORS = 10


def pair_panels(
    ax: Any, factors: list[int], names: list[str], labels: list[str], flip: bool = False
) -> tuple[Array, list[list[int]]]:
    """A square panel for each pair of ``factors``, and the factors across and up in each.

    New panels grow to make room for long ``labels`` of points.
    """
    if len(factors) > _MOST_FACTORS:
        raise ValueError(
            f"The pairs of {len(factors)} factors are too many for one figure. Give at most "
            f"{_MOST_FACTORS} factors at a time."
        )
    pairs = [[b, a] if flip else [a, b] for a, b in combinations(factors, 2)]
    side = (5.2 if len(pairs) == 1 else 4.0) + max(text_width(map(wrapped, labels)) - 60, 0) / 24
    axes = get_panels(ax, len(pairs), (side + 0.2, side))
    for panel, (across, up) in zip(axes, pairs, strict=True):
        panel.axhline(0, color=FAINT, linewidth=0.8, zorder=0.5)
        panel.axvline(0, color=FAINT, linewidth=0.8, zorder=0.5)
        panel.set_xlabel(wrapped(names[across], 40), **LITERAL)
        panel.set_ylabel(wrapped(names[up], 40), **LITERAL)
        panel.locator_params(nbins=5, steps=[1, 2, 5, 10])
        panel.set_aspect("equal")
    return axes, pairs


def draw_arrows(ax: Any, tips: Array, color: str) -> Any:
    """Arrows from the origin."""
    origin, width = np.zeros(len(tips)), 0.013 if len(tips) <= 40 else 0.007
    shape = {
        "units": "inches",
        "width": width,
        "headwidth": 5,
        "headlength": 7,
        "headaxislength": 6,
    }
    exact = {"angles": "xy", "scale_units": "xy", "scale": 1}
    return ax.quiver(origin, origin, *tips.T, color=color, zorder=3, **shape, **exact)


def arrow_segments(tips: Array) -> Array:
    """The longest of those arrows as segments, for labels to keep off."""
    longest = tips[np.argsort(-np.hypot(*tips.T), kind="stable")[:100]]
    return np.hstack([0 * longest, longest])
