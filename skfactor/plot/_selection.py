"""The plot of the evidence for the number of factors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skfactor.plot import _curves
from skfactor.plot import _selection_data as _evidence
from skfactor.plot._canvas import get_panel, keep_inside
from skfactor.plot._inputs import fitted_analyzer, read_shaped
from skfactor.plot._style import VERMILION
from skfactor.plot._text import LITERAL, legend, shown


class SelectionDisplay:
    """A criterion against the number of factors.

    Parameters
    ----------
    counts : array-like of shape (n_counts,)
        The numbers of factors, in ascending order.
    curves : dict of str to array-like of shape (n_counts,)
        Each curve's name and values.
    chosen : int, default=None
        The count to mark.
    rule : str, default=None
        The name of what chose it.
    heywood : array-like of bool of shape (n_counts,), default=None
        The counts to ring on the first curve as Heywood cases.
    spreads : dict of str to array-like of shape (n_counts,), default=None
        The half-width of a band around the curves of these names.
    cutoff : float, default=None
        The height of a horizontal line.
    cumulative : array-like of shape (n_counts,), default=None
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
        The rings.
    ax_ : matplotlib Axes
        The axes.
    cumulative_ax_ : matplotlib Axes or None
        Their twin, with the cumulative share.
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
        counts: Any,
        curves: Mapping[str, Any],
        *,
        chosen: int | None = None,
        rule: str | None = None,
        heywood: Any = None,
        spreads: Mapping[str, Any] | None = None,
        cutoff: float | None = None,
        cumulative: Any = None,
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
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> "SelectionDisplay":
        """Draw what a count rule, or a search over ``n_factors``, went by.

        Parameters
        ----------
        estimator : estimator
            A FactorAnalyzer fitted with a count rule, a Pipeline that holds one, or a fitted
            search over ``n_factors``. A search gets a curve for each setting of its other
            parameters, with a band of one standard deviation over the folds. Of several
            metrics, the one named by ``refit`` is drawn, or else all.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.

        Returns
        -------
        display : SelectionDisplay
            The plot.
        """
        if (parameter := _evidence.searched_parameter(estimator)) is not None:
            return cls(**_evidence.of_search(estimator, parameter)).plot(ax)
        return cls(**_evidence.of_rule(fitted_analyzer(estimator))).plot(ax)

    def plot(self, ax: Any = None, *, max_factors: int | None = None) -> "SelectionDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        max_factors : int, default=None
            The largest count to show. By default the first 40 counts are shown, or twice
            ``chosen`` if that is more.

        Returns
        -------
        display : SelectionDisplay
            This display.
        """
        every, last = np.ravel(self.counts), _curves.last_count(max_factors, self.chosen)
        keep = np.arange(len(every)) < last if max_factors is None else every <= last
        if not keep.any() or not self.curves:
            raise ValueError("There is nothing to draw. Give a curve, or raise max_factors.")
        if unknown := set(self.spreads or ()) - set(self.curves):
            raise ValueError(f"spreads must have the names of curves; got {sorted(unknown)}.")

        def column(name: str, values: Any, dtype: type = float) -> Any:
            return None if values is None else read_shaped(name, values, every.shape, dtype)[keep]

        curves = {name: column(f"The curve {name!r}", v) for name, v in self.curves.items()}
        spreads = {name: column("A spread", v) for name, v in (self.spreads or {}).items()}
        heywood, shares = (
            column("heywood", self.heywood, bool),
            column("cumulative", self.cumulative),
        )
        counts, new = every[keep], ax is None

        ax = get_panel(ax, _curves.SIZE)
        entries, self.lines_, self.heywood_markers_, self.cumulative_ax_ = [], {}, None, None
        for i, (name, values) in enumerate(curves.items()):
            entries.append(_curves.curve(ax, counts, values, i, shown(name)))
            line = self.lines_[name] = entries[-1][0]
            if name in spreads:
                low, high = line.get_ydata() - spreads[name], line.get_ydata() + spreads[name]
                ax.fill_between(counts, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        if heywood is not None and heywood.any():
            first = next(iter(curves.values()))
            size = 12 if len(counts) <= 30 else 7
            ring = {"color": VERMILION, "fillstyle": "none", "ms": size, "mew": size / 8}
            ring["clip_on"] = False
            (self.heywood_markers_,) = ax.plot(counts[heywood], first[heywood], "o", **ring)
            entries.append((self.heywood_markers_, "Heywood case"))
        if self.cutoff is not None:
            entries.append(_curves.level(ax, self.cutoff, f"Cutoff of {self.cutoff:g}"))
        if self.chosen is not None and self.chosen <= counts.max():
            label = f"{self.chosen} chosen" + (f" by {self.rule}" if self.rule else "")
            entries.append(_curves.mark_chosen(ax, self.chosen, label))
        if shares is not None:
            self.cumulative_ax_, entry = _curves.cumulative_curve(ax, counts, shares)
            entries.append(entry)
        if self.log and all((values > 0).all() for values in curves.values()):
            ax.set_yscale("log")
        else:
            ax.ticklabel_format(axis="y", style="plain", useOffset=False)
        _curves.count_axis(ax, counts, len(every), "Number of factors")
        ax.set_ylabel(self.ylabel, **LITERAL)
        legend(ax, entries, new)
        keep_inside(ax, self.cumulative_ax_)
        self.ax_, self.figure_ = ax, ax.figure
        return self


SelectionDisplay.__module__ = "skfactor.plot"
