"""The parts of a plot against the number of factors. Each returns its legend entry."""

from typing import Any

import numpy as np

from skfactor._base.parameters import check_integer
from skfactor._base.typing import Array
from skfactor.plot._style import GREEN, GREY, INK, open_frame, series

NamedRotation = tuple[Any, str]
SIZE = (6.4, 4.0)
_MOST_SHOWN = 40


def last_count(max_factors: Any, chosen: int | None) -> int:
    """Where the horizontal axis ends. A long tail would squeeze the part that matters."""
    if max_factors is None:
        return max(_MOST_SHOWN, 2 * (chosen or 0))
    return check_integer("max_factors", max_factors)


def count_axis(ax: Any, counts: Array, total: int, label: str) -> None:
    """Whole numbers across, and a word if only the first of ``total`` are shown."""
    from matplotlib.ticker import MaxNLocator

    cut = f" (first {len(counts)} of {total:,})" if len(counts) < total else ""
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    # Ticks that follow the axes' height could widen after the layout, and push the label out.
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    ax.set(xlabel=label + cut, xlim=(counts.min() - 0.5, counts.max() + 0.5))
    open_frame(ax)


def curve(ax: Any, counts: Array, values: Array, index: int, label: str) -> NamedRotation:
    """A line with markers, broken where a value is not finite."""
    values = np.where(np.isfinite(values), values, np.nan)
    size = 5 if len(counts) <= 30 else 3.5
    return ax.plot(counts, values, markersize=size, linewidth=1.4, **series(index))[0], label


def level(ax: Any, value: float, label: str) -> NamedRotation:
    """A horizontal line."""
    return ax.axhline(value, color=GREY, linestyle=(0, (6, 3)), linewidth=1, zorder=1), label


def mark_chosen(ax: Any, count: int, label: str) -> NamedRotation:
    """A vertical line at the count that was kept."""
    return ax.axvline(count, color=INK, linestyle=":", linewidth=1.2, zorder=1), label


def cumulative_curve(ax: Any, counts: Array, shares: Array) -> tuple[Any, NamedRotation]:
    """Cumulative shares on a scale of their own at the right. Returns that scale's axes too."""
    from matplotlib.ticker import PercentFormatter

    twin = ax.twinx()
    style = {"marker": "^", "markersize": 4, "markerfacecolor": "white", "linewidth": 1}
    (line,) = twin.plot(counts, shares, color=GREEN, linestyle="-.", **style)
    known = shares[np.isfinite(shares)]
    twin.set(ylim=(known.min(initial=0), 1.05 * known.max(initial=1)), ylabel="Cumulative share")
    twin.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    twin.spines["top"].set_visible(False)
    return twin, (line, "Cumulative (right)")
