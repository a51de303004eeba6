"""The scree plot."""

from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.typing import Array
from skfactor._extraction.solution import ExtractionOptions
from skfactor.plot import _curves
from skfactor.plot._canvas import get_panel, keep_inside
from skfactor.plot._inputs import fitted_analyzer, read_shaped
from skfactor.plot._style import BLUE
from skfactor.plot._text import legend
from skfactor.selection._candidates import CandidateFits
from skfactor.selection._parallel import ParallelAnalysis


class ScreeDisplay:
    """Eigenvalues against their rank, with the cumulative share of their total.

    Parameters
    ----------
    eigenvalues : array-like of shape (n_eigenvalues,)
        Largest first. Infinite ones are marked at the top edge, and left out of the mean and
        the cumulative share.
    n_factors : int, default=None
        The count to mark.
    threshold : array-like of shape (n_eigenvalues,), default=None
        What parallel analysis asks of each eigenvalue.
    ylabel : str, default="Eigenvalue"
        The label of the vertical axis.

    Attributes
    ----------
    line_ : matplotlib Line2D
        The eigenvalues.
    threshold_line_ : matplotlib Line2D or None
        The threshold.
    ax_ : matplotlib Axes
        The axes of the eigenvalues.
    cumulative_ax_ : matplotlib Axes or None
        Their twin, with the cumulative share.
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
        eigenvalues: Any,
        *,
        n_factors: int | None = None,
        threshold: Any = None,
        ylabel: str = "Eigenvalue",
    ) -> None:
        self.eigenvalues = eigenvalues
        self.n_factors = n_factors
        self.threshold = threshold
        self.ylabel = ylabel

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        kind: str = "correlation",
        cumulative: bool = True,
        mean: bool = True,
        parallel: bool | str = "auto",
        max_factors: int | None = None,
        ax: Any = None,
    ) -> "ScreeDisplay":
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
            "auto" does where the fit has one. True otherwise simulates one, taking any gaps to
            fall independently in each column.
        max_factors, ax : default=None
            As for :meth:`plot`.

        Returns
        -------
        display : ScreeDisplay
            The plot.
        """
        factored = check.check_choice("kind", kind, ("correlation", "factored")) == "factored"
        auto = isinstance(parallel, str) and parallel == "auto"
        if not auto and not isinstance(parallel, bool | np.bool_):
            raise ValueError(f'parallel must be "auto", True or False; got {parallel!r}.')
        if factored and parallel and not auto:
            raise ValueError(
                "Parallel analysis judges the eigenvalues of the correlation matrix. Use "
                'kind="correlation", or parallel=False.'
            )
        analyzer = fitted_analyzer(estimator)
        if not analyzer._model.sample.has_corr:
            raise ValueError(
                "This model was given without its correlations, so it has no eigenvalues to "
                "draw. Pass corr to from_loadings."
            )
        values = analyzer.eigenvalues_ if factored else analyzer.corr_eigenvalues_
        if np.isnan(values).all():
            raise ValueError(
                "With a negative uniqueness the factored matrix has no real eigenvalues. Use "
                'kind="correlation".'
            )
        threshold = None
        if parallel and not factored:
            table = analyzer.selection_ or {}
            if "threshold" in table and np.allclose(table["eigenvalue"], values):
                threshold = table["threshold"]
            if threshold is None and not auto:
                threshold = _simulated_threshold(analyzer)
        ylabel = f"Eigenvalue of the {kind} matrix"
        display = cls(values, n_factors=analyzer.n_factors_, threshold=threshold, ylabel=ylabel)
        return display.plot(ax, cumulative=cumulative, mean=mean, max_factors=max_factors)

    def plot(
        self,
        ax: Any = None,
        *,
        cumulative: bool = True,
        mean: bool = True,
        max_factors: int | None = None,
    ) -> "ScreeDisplay":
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
        cumulative, mean = (
            check.check_flag("cumulative", cumulative),
            check.check_flag("mean", mean),
        )
        values, threshold = np.asarray(self.eigenvalues, dtype=float), self.threshold
        if values.ndim != 1 or not values.size:
            raise ValueError(f"eigenvalues must be a vector; got shape {values.shape}.")
        if threshold is not None:
            threshold = read_shaped("threshold", threshold, values.shape)
        last, finite = _curves.last_count(max_factors, self.n_factors), np.isfinite(values)
        ranks, new = np.arange(1, len(values) + 1)[:last], ax is None

        ax = get_panel(ax, _curves.SIZE)
        entries = [_curves.curve(ax, ranks, values[:last], 0, "Eigenvalue")]
        self.line_, self.threshold_line_, self.cumulative_ax_ = entries[0][0], None, None
        if len(infinite := ranks[np.isposinf(values[:last])]):
            edge = {"transform": ax.get_xaxis_transform(), "color": BLUE, "markersize": 8}
            entries.append((ax.plot(infinite, 0 * infinite + 0.98, "^", **edge)[0], "Infinite"))
        if threshold is not None:
            entries.append(_curves.curve(ax, ranks, threshold[:last], 1, "Parallel analysis"))
            self.threshold_line_ = entries[-1][0]
        if mean and finite.any():
            entries.append(_curves.level(ax, values[finite].mean(), "Mean eigenvalue"))
        if self.n_factors is not None and self.n_factors <= last:
            label = f"{self.n_factors} factor{'s' * (self.n_factors != 1)} kept"
            entries.append(_curves.mark_chosen(ax, self.n_factors, label))
        if cumulative:
            self.cumulative_ax_, entry = _curves.cumulative_curve(ax, ranks, _shares(values)[:last])
            entries.append(entry)
        _curves.count_axis(ax, ranks, len(values), "Factor")
        ax.set(ylabel=self.ylabel, ylim=(min(ax.get_ylim()[0], 0), None))
        legend(ax, entries, new)
        keep_inside(ax, self.cumulative_ax_)
        self.ax_, self.figure_ = ax, ax.figure
        return self


ScreeDisplay.__module__ = "skfactor.plot"


def _shares(values: Array) -> Array:
    finite = np.isfinite(values)
    sums = np.cumsum(np.where(finite, values, 0))
    # The finite eigenvalues may cancel, as the residual ones of an ML solution do.
    usable = sums[-1] > 1e-6 * np.abs(values[finite]).sum()
    return np.where(finite, sums / (sums[-1] if usable else np.nan), np.nan)


def _simulated_threshold(analyzer: Any) -> Array:
    sample = analyzer._model.sample
    if np.isnan(sample.n):
        raise ValueError(
            "Parallel analysis needs the sample size. Fit with n_samples, or use parallel=False."
        )
    rule = ParallelAnalysis(random_state=check.draw_seed(analyzer.random_state))
    return rule._choose(CandidateFits(sample, ExtractionOptions())).table["threshold"]
