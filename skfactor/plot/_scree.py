"""The scree plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base import parameters as check
from skfactor._base.typing import Array
from skfactor._extraction.solution import ExtractionOptions
from skfactor.plot import _curves
from skfactor.plot._canvas import get_panel, keep_inside
from skfactor.plot._inputs import fitted_analyzer, read_shaped
from skfactor.plot._legend import LegendEntry, add_legend
from skfactor.plot._style import BLUE
from skfactor.selection._candidates import CandidateFits
from skfactor.selection._parallel import ParallelAnalysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from sklearn.base import BaseEstimator

    from skfactor._estimators.analyzer import FactorAnalyzer

_INFINITE_HEIGHT = 0.98
"""Where infinite eigenvalues are marked, as a share of the axes' height."""
_MIN_RELATIVE_TOTAL = 1e-6
"""The least total of the eigenvalues, over that of their absolute values, that has shares.

The finite eigenvalues may cancel, as the residual ones of an ML solution do. What is left of
their total is then numerical error.
"""


class ScreeDisplay:
    """Eigenvalues against their rank, with the cumulative share of their total.

    Parameters
    ----------
    eigenvalues : array-like of shape (n_eigenvalues,)
        Largest first. Infinite ones are marked at the top edge, and left out of the mean and
        the cumulative share.
    n_factors : int, default=None
        The number of factors to mark.
    threshold : array-like of shape (n_eigenvalues,), default=None
        The value that each eigenvalue must exceed in parallel analysis.
    ylabel : str, default="Eigenvalue"
        The label of the vertical axis.

    Attributes
    ----------
    line_ : matplotlib Line2D
        The eigenvalues.
    threshold_line_ : matplotlib Line2D or None
        The threshold of parallel analysis.
    ax_ : matplotlib Axes
        The axes of the eigenvalues.
    cumulative_ax_ : matplotlib Axes or None
        The twin of ``ax_``, with the cumulative share.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.plot import ScreeDisplay
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer("bic", rotation="oblimin").fit(X)
    >>> display = ScreeDisplay.from_estimator(analyzer, parallel=True)
    >>> display.eigenvalues[:4].round(2)
    array([3.22, 1.64, 1.37, 0.7 ])
    """

    def __init__(
        self,
        eigenvalues: ArrayLike,
        *,
        n_factors: int | None = None,
        threshold: ArrayLike | None = None,
        ylabel: str = "Eigenvalue",
    ) -> None:
        self.eigenvalues = eigenvalues
        self.n_factors = n_factors
        self.threshold = threshold
        self.ylabel = ylabel

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        *,
        kind: str = "correlation",
        cumulative: bool = True,
        mean: bool = True,
        parallel: bool | str = "auto",
        max_factors: int | None = None,
        ax: Axes | None = None,
    ) -> ScreeDisplay:
        """Draw the scree plot of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted FactorAnalyzer, or a Pipeline that holds one.
        kind : {"correlation", "factored"}, default="correlation"
            Whether to draw ``corr_eigenvalues_`` or ``eigenvalues_``.
        cumulative, mean : bool, default=True
            As for :meth:`plot`.
        parallel : bool or "auto", default="auto"
            Draw the threshold of parallel analysis, which belongs to ``kind="correlation"``.
            "auto" draws it if the fit has one. True simulates one if it has not, taking any
            missing values to fall independently in each column.
        max_factors, ax : default=None
            As for :meth:`plot`.

        Returns
        -------
        display : ScreeDisplay
            The plot.
        """
        check.check_choice("kind", kind, ("correlation", "factored"))
        auto = isinstance(parallel, str) and parallel == "auto"
        if not auto and not isinstance(parallel, bool | np.bool_):
            raise ValueError(f'parallel must be "auto", True or False; got {parallel!r}.')
        threshold_required = not auto and bool(parallel)
        if threshold_required and kind == "factored":
            raise ValueError(
                "Parallel analysis judges the eigenvalues of the correlation matrix. Use "
                'kind="correlation", or parallel=False.'
            )
        analyzer = fitted_analyzer(estimator)
        eigenvalues = _eigenvalues_of(analyzer, kind)
        threshold = None
        if parallel and kind == "correlation":
            threshold = _fitted_threshold(analyzer, eigenvalues)
        if threshold is None and threshold_required:
            threshold = _simulated_threshold(analyzer)
        display = cls(
            eigenvalues,
            n_factors=analyzer.n_factors_,
            threshold=threshold,
            ylabel=f"Eigenvalue of the {kind} matrix",
        )
        return display.plot(ax, cumulative=cumulative, mean=mean, max_factors=max_factors)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        cumulative: bool = True,
        mean: bool = True,
        max_factors: int | None = None,
    ) -> ScreeDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.
        cumulative : bool, default=True
            Add the cumulative share of the eigenvalues' total, on a scale at the right.
        mean : bool, default=True
            Add a line at the mean eigenvalue.
        max_factors : int, default=None
            How many eigenvalues to show: by default 40, or twice ``n_factors`` if that is more.

        Returns
        -------
        display : ScreeDisplay
            This display.
        """
        check.check_flag("cumulative", cumulative)
        check.check_flag("mean", mean)
        eigenvalues = np.asarray(self.eigenvalues, dtype=float)
        if eigenvalues.ndim != 1 or not eigenvalues.size:
            raise ValueError(f"eigenvalues must be a vector; got shape {eigenvalues.shape}.")
        threshold = None
        if self.threshold is not None:
            threshold = read_shaped("threshold", self.threshold, eigenvalues.shape)
        n_shown = _curves.max_factors_shown(max_factors, self.n_factors)
        ranks = np.arange(1, len(eigenvalues) + 1)[:n_shown]

        own_figure = ax is None
        ax = get_panel(ax, _curves.FIGURE_INCHES)
        self.line_ = _curves.draw_curve(ax, ranks, eigenvalues[:n_shown], series=0)
        entries = [LegendEntry(self.line_, "Eigenvalue")]

        infinite_ranks = ranks[np.isposinf(eigenvalues[:n_shown])]
        if len(infinite_ranks):
            entries.append(LegendEntry(_mark_infinite(ax, infinite_ranks), "Infinite"))

        self.threshold_line_: Line2D | None = None
        if threshold is not None:
            self.threshold_line_ = _curves.draw_curve(ax, ranks, threshold[:n_shown], series=1)
            entries.append(LegendEntry(self.threshold_line_, "Parallel analysis"))

        finite = eigenvalues[np.isfinite(eigenvalues)]
        if mean and len(finite):
            entries.append(LegendEntry(_curves.draw_level(ax, finite.mean()), "Mean eigenvalue"))

        if self.n_factors is not None and self.n_factors <= n_shown:
            noun = "factor" if self.n_factors == 1 else "factors"
            mark = _curves.mark_chosen(ax, self.n_factors)
            entries.append(LegendEntry(mark, f"{self.n_factors} {noun} kept"))

        self.cumulative_ax_: Axes | None = None
        if cumulative:
            shares = _cumulative_shares(eigenvalues)[:n_shown]
            self.cumulative_ax_, entry = _curves.draw_cumulative(ax, ranks, shares)
            entries.append(entry)

        _curves.format_axes(ax, ranks, len(eigenvalues), "Factor")
        ax.set_ylabel(self.ylabel)
        ax.set_ylim(bottom=min(ax.get_ylim()[0], 0))
        add_legend(ax, entries, own_figure=own_figure)
        keep_inside(ax, self.cumulative_ax_)
        self.ax_ = ax
        self.figure_ = ax.figure
        return self


ScreeDisplay.__module__ = "skfactor.plot"


def _eigenvalues_of(analyzer: FactorAnalyzer, kind: str) -> Array:
    """The eigenvalues of the "correlation" or the "factored" matrix, which the model must have."""
    if not analyzer._model.sample.has_corr:
        raise ValueError(
            "This model was given without its correlations, so it has no eigenvalues to "
            "draw. Pass corr to from_loadings."
        )
    eigenvalues = analyzer.eigenvalues_ if kind == "factored" else analyzer.corr_eigenvalues_
    if np.isnan(eigenvalues).all():
        raise ValueError(
            "With a negative uniqueness the factored matrix has no real eigenvalues. Use "
            'kind="correlation".'
        )
    return eigenvalues


def _fitted_threshold(analyzer: FactorAnalyzer, eigenvalues: Array) -> Array | None:
    """The threshold by which parallel analysis judged ``eigenvalues`` in the fit, if it did.

    Parallel analysis of the reduced matrix has a threshold too, but for other eigenvalues.
    """
    table = analyzer.selection_ or {}
    if "threshold" in table and np.allclose(table["eigenvalue"], eigenvalues):
        return table["threshold"]
    return None


def _simulated_threshold(analyzer: FactorAnalyzer) -> Array:
    """The threshold of a default parallel analysis of the analyzer's sample, with its seed."""
    sample = analyzer._model.sample
    if np.isnan(sample.n):
        raise ValueError(
            "Parallel analysis needs the sample size. Fit with n_samples, or use parallel=False."
        )
    rule = ParallelAnalysis(random_state=check.draw_seed(analyzer.random_state))
    return rule._choose(CandidateFits(sample, ExtractionOptions())).table["threshold"]


def _cumulative_shares(eigenvalues: Array) -> Array:
    """The running sum of the finite eigenvalues over their total.

    It is NaN at the other eigenvalues, and everywhere if the total is not clearly positive.
    """
    finite = np.isfinite(eigenvalues)
    sums = np.cumsum(np.where(finite, eigenvalues, 0))
    total = sums[-1]
    if total > _MIN_RELATIVE_TOTAL * np.abs(eigenvalues[finite]).sum():
        return np.where(finite, sums / total, np.nan)
    return np.full(len(eigenvalues), np.nan)


def _mark_infinite(ax: Axes, ranks: Array) -> Line2D:
    """Draw a triangle at the top edge for the infinite eigenvalue at each of ``ranks``."""
    heights = np.full(len(ranks), _INFINITE_HEIGHT)
    (markers,) = ax.plot(
        ranks, heights, "^", transform=ax.get_xaxis_transform(), color=BLUE, markersize=8
    )
    return markers
