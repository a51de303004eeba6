"""The plot of the criterion that chose the number of factors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base.typing import Array
from skfactor.plot import _curves
from skfactor.plot import _selection_data as _evidence
from skfactor.plot._canvas import get_panel, keep_inside
from skfactor.plot._inputs import fitted_analyzer, read_shaped
from skfactor.plot._legend import LegendEntry, add_legend
from skfactor.plot._style import VERMILION
from skfactor.plot._text import LITERAL, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from sklearn.base import BaseEstimator


class SelectionDisplay:
    """A criterion against the number of factors.

    Parameters
    ----------
    counts : array-like of shape (n_candidates,)
        The numbers of factors, in ascending order.
    curves : dict of str to array-like of shape (n_candidates,)
        Each curve's name and values.
    chosen : int, default=None
        The number of factors to mark.
    rule : str, default=None
        The name of the rule that chose that number, for the legend.
    heywood : array-like of bool of shape (n_candidates,), default=None
        Which numbers of factors gave a Heywood case. They are ringed on the first curve.
    spreads : dict of str to array-like of shape (n_candidates,), default=None
        The half-width of a band around the curves of these names.
    cutoff : float, default=None
        The height of a horizontal line.
    cumulative : array-like of shape (n_candidates,), default=None
        Shares to draw on a scale at the right.
    log : bool, default=False
        Use a logarithmic scale, provided that all values are positive.
    ylabel : str, default="Criterion"
        The label of the vertical axis.

    Attributes
    ----------
    lines_ : dict of str to matplotlib Line2D
        The curves.
    heywood_markers_ : matplotlib Line2D or None
        The rings around the Heywood cases.
    ax_ : matplotlib Axes
        The axes.
    cumulative_ax_ : matplotlib Axes or None
        The twin of ``ax_``, with the cumulative share.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.plot import SelectionDisplay
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer("bic", rotation="oblimin").fit(X)
    >>> display = SelectionDisplay.from_estimator(analyzer)
    >>> display.chosen
    3
    """

    def __init__(
        self,
        counts: ArrayLike,
        curves: Mapping[str, ArrayLike],
        *,
        chosen: int | None = None,
        rule: str | None = None,
        heywood: ArrayLike | None = None,
        spreads: Mapping[str, ArrayLike] | None = None,
        cutoff: float | None = None,
        cumulative: ArrayLike | None = None,
        log: bool = False,
        ylabel: str = "Criterion",
    ) -> None:
        self.counts = counts
        self.curves = curves
        self.chosen = chosen
        self.rule = rule
        self.heywood = heywood
        self.spreads = spreads
        self.cutoff = cutoff
        self.cumulative = cumulative
        self.log = log
        self.ylabel = ylabel

    @classmethod
    def from_estimator(
        cls, estimator: BaseEstimator, *, ax: Axes | None = None
    ) -> SelectionDisplay:
        """Draw the criterion by which a rule, or a search, chose the number of factors.

        Parameters
        ----------
        estimator : estimator
            A FactorAnalyzer fitted with a rule for ``n_factors``, a Pipeline that holds one, or
            a fitted search over ``n_factors``. A search gets a curve for each setting of its
            other parameters, with a band of one standard deviation over the folds. Of several
            metrics, the one named by ``refit`` is drawn, or else all.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.

        Returns
        -------
        display : SelectionDisplay
            The plot.
        """
        parameter = _evidence.searched_parameter(estimator)
        if parameter is not None:
            return cls(**_evidence.of_search(estimator, parameter)).plot(ax)
        return cls(**_evidence.of_rule(fitted_analyzer(estimator))).plot(ax)

    def plot(self, ax: Axes | None = None, *, max_factors: int | None = None) -> SelectionDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        max_factors : int, default=None
            The largest number of factors to show. By default the first 40 candidates are
            shown, or twice ``chosen`` if that is more.

        Returns
        -------
        display : SelectionDisplay
            This display.
        """
        candidates = np.ravel(self.counts)
        limit = _curves.max_factors_shown(max_factors, self.chosen)
        # The default limits how many points are drawn, and max_factors limits their values.
        is_shown = (
            np.arange(len(candidates)) < limit if max_factors is None else candidates <= limit
        )
        if not is_shown.any() or not self.curves:
            raise ValueError("There is nothing to draw. Give a curve, or raise max_factors.")
        n_factors = candidates[is_shown]
        curves, spreads = self._read_curves(is_shown)
        heywood = _read_shown("heywood", self.heywood, is_shown, dtype=bool)
        shares = _read_shown("cumulative", self.cumulative, is_shown)

        own_figure = ax is None
        ax = get_panel(ax, _curves.FIGURE_INCHES)
        entries = []
        self.lines_: dict[str, Line2D] = {}
        for series, (name, values) in enumerate(curves.items()):
            line = _curves.draw_curve(ax, n_factors, values, series)
            if name in spreads:
                _draw_band(ax, line, spreads[name])
            self.lines_[name] = line
            entries.append(LegendEntry(line, shown(name)))

        self.heywood_markers_: Line2D | None = None
        if heywood is not None and heywood.any():
            first_curve = next(iter(curves.values()))
            self.heywood_markers_ = _draw_rings(ax, n_factors, first_curve, heywood)
            entries.append(LegendEntry(self.heywood_markers_, "Heywood case"))

        if self.cutoff is not None:
            line = _curves.draw_level(ax, self.cutoff)
            entries.append(LegendEntry(line, f"Cutoff of {self.cutoff:g}"))

        if self.chosen is not None and self.chosen <= n_factors.max():
            label = f"{self.chosen} chosen"
            if self.rule:
                label += f" by {self.rule}"
            entries.append(LegendEntry(_curves.mark_chosen(ax, self.chosen), label))

        self.cumulative_ax_: Axes | None = None
        if shares is not None:
            self.cumulative_ax_, entry = _curves.draw_cumulative(ax, n_factors, shares)
            entries.append(entry)

        if self.log and all((values > 0).all() for values in curves.values()):
            ax.set_yscale("log")
        else:
            ax.ticklabel_format(axis="y", style="plain", useOffset=False)
        _curves.format_axes(ax, n_factors, len(candidates), "Number of factors")
        ax.set_ylabel(self.ylabel, **LITERAL)
        add_legend(ax, entries, own_figure=own_figure)
        keep_inside(ax, self.cumulative_ax_)
        self.ax_ = ax
        self.figure_ = ax.figure
        return self

    def _read_curves(self, is_shown: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """The checked curves and spreads by name, at the candidates in the mask ``is_shown``."""
        given_spreads = self.spreads or {}
        unknown = set(given_spreads) - set(self.curves)
        if unknown:
            raise ValueError(f"spreads must have the names of curves; got {sorted(unknown)}.")
        curves = {
            name: read_shaped(f"The curve {name!r}", values, is_shown.shape)[is_shown]
            for name, values in self.curves.items()
        }
        spreads = {
            name: read_shaped("A spread", values, is_shown.shape)[is_shown]
            for name, values in given_spreads.items()
        }
        return curves, spreads


SelectionDisplay.__module__ = "skfactor.plot"


def _read_shown(
    name: str, values: ArrayLike | None, is_shown: Array, dtype: type = float
) -> Array | None:
    """An optional argument with a value for each candidate, at those in the mask ``is_shown``."""
    if values is None:
        return None
    return read_shaped(name, values, is_shown.shape, dtype)[is_shown]


def _draw_band(ax: Axes, line: Line2D, half_width: Array) -> None:
    """Shade a band around a curve, in its colour and broken where it is."""
    centre = np.asarray(line.get_ydata())
    ax.fill_between(
        line.get_xdata(),
        centre - half_width,
        centre + half_width,
        color=line.get_color(),
        alpha=0.15,
        linewidth=0,
    )


def _draw_rings(ax: Axes, n_factors: Array, values: Array, is_ringed: Array) -> Line2D:
    """Draw a ring around each point of a curve that is in the mask ``is_ringed``."""
    diameter = 12 if len(n_factors) <= _curves.MAX_UNCROWDED_POINTS else 7
    (rings,) = ax.plot(
        n_factors[is_ringed],
        values[is_ringed],
        "o",
        color=VERMILION,
        fillstyle="none",
        markersize=diameter,
        markeredgewidth=diameter / 8,
        clip_on=False,  # The last ring may reach past the frame.
    )
    return rings
