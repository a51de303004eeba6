"""The parts of a plot against the number of factors: the scree plot and the selection plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skfactor._base.parameters import check_integer
from skfactor._base.typing import Array
from skfactor.plot._legend import LegendEntry
from skfactor.plot._style import GREEN, GREY, INK, ROUND_STEPS, open_frame, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

FIGURE_INCHES = (6.4, 4.0)
MAX_UNCROWDED_POINTS = 30
"""The most points on a curve that get full-sized markers. With more, those run together."""

_DEFAULT_MAX_FACTORS = 40
"""Where the horizontal axis ends by default. A long tail would squeeze the part that matters."""
_HEADROOM = 1.05
"""The top of the cumulative scale over its largest share, which keeps the last marker whole."""


def max_factors_shown(max_factors: int | None, chosen: int | None) -> int:
    """Where the horizontal axis ends: at ``max_factors``, or else well past the ``chosen``."""
    if max_factors is None:
        return max(_DEFAULT_MAX_FACTORS, 2 * (chosen or 0))
    return check_integer("max_factors", max_factors)


def format_axes(ax: Axes, n_factors: Array, n_available: int, xlabel: str) -> None:
    """Set the ticks, the frame and the horizontal axis, which spans the ``n_factors`` drawn.

    If they are only the first of ``n_available``, the label says so.
    """
    from matplotlib.ticker import MaxNLocator

    if len(n_factors) < n_available:
        xlabel += f" (first {len(n_factors)} of {n_available:,})"
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=ROUND_STEPS))
    # Ticks that follow the axes' height could widen after the layout, and push the label out.
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(MaxNLocator(8, steps=ROUND_STEPS))
    ax.set(xlabel=xlabel, xlim=(n_factors.min() - 0.5, n_factors.max() + 0.5))
    open_frame(ax)


def draw_curve(ax: Axes, n_factors: Array, values: Array, series: int) -> Line2D:
    """Draw a line in the style of the given series, broken where a value is not finite."""
    style = series_style(series)
    (line,) = ax.plot(
        n_factors,
        np.where(np.isfinite(values), values, np.nan),
        color=style.color,
        marker=style.marker,
        linestyle=style.linestyle,
        markersize=5 if len(n_factors) <= MAX_UNCROWDED_POINTS else 3.5,
        linewidth=1.4,
    )
    return line


def draw_level(ax: Axes, height: float) -> Line2D:
    """Draw a dashed horizontal line, such as a cutoff, behind the curves."""
    return ax.axhline(height, color=GREY, linestyle=(0, (6, 3)), linewidth=1, zorder=1)


def mark_chosen(ax: Axes, n_factors: int) -> Line2D:
    """Draw a dotted vertical line at the number of factors that was kept."""
    return ax.axvline(n_factors, color=INK, linestyle=":", linewidth=1.2, zorder=1)


def draw_cumulative(ax: Axes, n_factors: Array, shares: Array) -> tuple[Axes, LegendEntry]:
    """Draw cumulative shares on a scale at the right, and return its Axes and the legend entry."""
    from matplotlib.ticker import PercentFormatter

    twin = ax.twinx()
    (line,) = twin.plot(
        n_factors,
        shares,
        color=GREEN,
        linestyle="-.",
        linewidth=1,
        marker="^",
        markersize=4,
        markerfacecolor="white",
    )
    # The scale covers 0 to 100% at least. Negative eigenvalues can take a share outside that.
    finite = shares[np.isfinite(shares)]
    twin.set_ylim(finite.min(initial=0), _HEADROOM * finite.max(initial=1))
    twin.set_ylabel("Cumulative share")
    twin.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    twin.spines["top"].set_visible(False)
    return twin, LegendEntry(line, "Cumulative (right)")
