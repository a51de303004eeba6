"""Plots of factor scores."""

from typing import Any

import numpy as np

from skfactor._base.parameters import check_flag
from skfactor._base.typing import Array
from skfactor._input.pipelines.solutions import analyzer_step
from skfactor.plot import _inputs, _pairs
from skfactor.plot._canvas import get_panels, keep_inside
from skfactor.plot._style import GREY, INK, MAX_SERIES, open_frame, series
from skfactor.plot._text import LITERAL, legend, shown

Group = tuple[str, Array, dict[str, Any]]
"""A name, which rows have it, and their style."""


class ScoresDisplay:
    """Factor scores for each pair of factors, by group, with or without the loadings.

    Parameters
    ----------
    scores : array-like of shape (n_samples, n_factors)
        The scores. Rows that hold NaN are left out, and the legend says how many.
    groups : array-like of shape (n_samples,), default=None
        Each row's group. Rows without one are drawn as "missing".
    loadings : array-like of shape (n_features, n_factors), default=None
        The pattern, for the biplot.
    feature_names, factor_names : sequence of str, default=None
        By default ``x0``, ``x1``, ... and ``factor0``, ``factor1``, ...

    Attributes
    ----------
    artists_ : list of list of matplotlib Artist
        For each panel, each group's points or histogram.
    arrows_ : list of matplotlib Quiver
        Each panel's loadings, in a biplot.
    arrow_scale_ : float or None
        What those loadings are multiplied by.
    labels_ : list of list of matplotlib Text
        Their labels.
    axes_ : ndarray of matplotlib Axes
        The panels.
    ax_ : matplotlib Axes
        The first of them.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.plot import ScoresDisplay
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer("bic", rotation="oblimin").fit(X)
    >>> display = ScoresDisplay.from_estimator(analyzer, X, biplot=True)
    >>> display.scores.shape
    (301, 3)
    """

    def __init__(
        self,
        scores: Any,
        *,
        groups: Any = None,
        loadings: Any = None,
        feature_names: Any = None,
        factor_names: Any = None,
    ) -> None:
        self.scores = scores
        self.groups = groups
        self.loadings = loadings
        self.feature_names = feature_names
        self.factor_names = factor_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        groups: Any = None,
        factors: Any = None,
        biplot: bool = False,
        ax: Any = None,
    ) -> "ScoresDisplay":
        """Score rows with a fitted model, and draw them.

        Parameters
        ----------
        estimator : estimator
            A fitted FactorAnalyzer, or a Pipeline that holds one and perhaps a Rotator.
        X : array-like of shape (n_samples, n_features)
            The rows, as ``estimator`` takes them.
        groups : array-like of shape (n_samples,), default=None
            Each row's group, by position. Rows without one are drawn as "missing".
        factors, biplot, ax : optional
            As for :meth:`plot`.

        Returns
        -------
        display : ScoresDisplay
            The plot.
        """
        analyzer = _inputs.fitted_analyzer(estimator)
        scores = np.asarray(analyzer.transform(analyzer_step(estimator).input(X)))
        names = _inputs.names_of(analyzer)
        display = cls(scores, groups=groups, loadings=analyzer.loadings_, **names)
        return display.plot(ax, factors=factors, biplot=biplot)

    def plot(self, ax: Any = None, *, factors: Any = None, biplot: bool = False) -> "ScoresDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes or sequence of Axes, default=None
            Where to draw: one Axes for each panel, or one to be divided among them. By default,
            in a new figure.
        factors : sequence of int or str, default=None
            The positions or names of the factors whose pairs get a panel each; by default the
            first two. A single factor gets a histogram.
        biplot : bool, default=False
            Add the loadings as arrows, stretched to the range of the scores.

        Returns
        -------
        display : ScoresDisplay
            This display.
        """
        scores, kept = _scored_rows(self.scores)
        names = _inputs.read_names("factor_names", self.factor_names, scores.shape[1], "factor")
        chosen, groups = _inputs.read_factors(factors, names, 2), _split(self.groups, kept)
        pattern = self._pattern(len(names), chosen) if check_flag("biplot", biplot) else None
        self.arrows_: list[Any] = []
        self.labels_: list[list[Any]] = []
        self.arrow_scale_: float | None = None
        extra = []
        if len(chosen) == 1:
            self.axes_ = get_panels(ax, 1, (6.4, 4.0))
            self.artists_ = [_histogram(self.axes_[0], scores[:, chosen[0]], groups)]
            self.axes_[0].set_xlabel(names[chosen[0]], **LITERAL)
        else:
            self.axes_, pairs = _pairs.pair_panels(ax, chosen, names, pattern[1] if pattern else [])
            limit = 1.08 * (np.abs(scores[:, chosen]).max() or 1)
            self.artists_ = [
                _scatter(panel, scores[:, pair], groups, limit, faint=biplot)
                for panel, pair in zip(self.axes_, pairs, strict=True)
            ]
            if pattern is not None:
                extra = [self._draw_arrows(*pattern, pairs, limit)]
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        entries = [(a, group[0]) for a, group in zip(self.artists_[0], groups, strict=True)]
        if not kept.all():
            from matplotlib.lines import Line2D

            note = f"{(~kept).sum():,} of {len(kept):,} rows left out: no score"
            extra.append((Line2D([], [], linestyle="none"), note))
        if entries := entries * (self.groups is not None) + extra:
            for handle in legend(self.ax_, entries, ax is None).legend_handles:
                handle.set_alpha(1)
                if hasattr(handle, "set_sizes"):
                    handle.set_sizes([25])
        keep_inside(self.ax_)
        return self

    def _pattern(self, k: int, chosen: list[int]) -> tuple[Array, list[str]]:
        if len(chosen) < 2:
            raise ValueError("A biplot needs two factors. Use biplot=False, or LoadingsDisplay.")
        if self.loadings is None:
            raise ValueError("A biplot needs the loadings. Give them to ScoresDisplay.")
        loadings = _inputs.read_matrix("loadings", self.loadings)
        p = len(_inputs.read_shaped("loadings", loadings, (len(loadings), k)))
        return loadings, _inputs.read_names("feature_names", self.feature_names, p, "x")

    def _draw_arrows(
        self, loadings: Array, variables: list[str], pairs: list[list[int]], limit: float
    ) -> tuple[Any, str]:
        from matplotlib.lines import Line2D

        from skfactor.plot._artists import PointLabels

        longest = np.abs(loadings[:, np.unique(pairs)]).max() or 1
        self.arrow_scale_ = scale = float(f"{0.75 * limit / longest:.2g}")
        for ax, pair in zip(self.axes_, pairs, strict=True):
            tips = scale * loadings[:, pair]
            self.arrows_.append(_pairs.draw_arrows(ax, tips, INK))
            self.labels_.append(PointLabels(ax, tips, variables, _pairs.arrow_segments(tips)).texts)
        return Line2D([], [], color=INK, linewidth=1), f"Loadings × {scale:g}"


ScoresDisplay.__module__ = "skfactor.plot"


def _scored_rows(scores: Any) -> tuple[Array, Array]:
    """The rows without NaN, and which they are."""
    values = np.asarray(scores, dtype=float)
    gaps = np.isnan(values)
    values = _inputs.read_matrix("scores", np.where(gaps, 0, values))
    kept = ~gaps.any(axis=1)
    if not kept.any():
        raise ValueError("Every row of scores holds NaN. Lower min_observed, or give fuller rows.")
    return values[kept], kept


def _is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value.
        return True


def _split(groups: Any, kept: Array) -> list[Group]:
    """The ``kept`` rows' groups in the order of their categories, or sorted, then the missing."""
    if groups is None:
        return [("", kept[kept], series(0))]
    values, n = np.asarray(groups, dtype=object), len(kept)
    if values.shape != (n,):
        raise ValueError(
            f"groups must hold one value for each of the {n} rows; got shape {values.shape}."
        )
    values = values[kept]
    seen: dict[Any, int] = {}
    codes = np.array([-1 if _is_missing(v) else seen.setdefault(v, len(seen)) for v in values])
    if len(seen) > MAX_SERIES:
        raise ValueError(
            f"groups has {len(seen)} different values, and at most {MAX_SERIES} can be told "
            "apart. Merge the rare ones, or cut a continuous variable into bins."
        )
    declared = getattr(getattr(groups, "dtype", None), "categories", None)
    try:
        levels = sorted(seen) if declared is None else [v for v in declared if v in seen]
    except TypeError:
        levels = sorted(seen, key=str)
    found = [
        (
            shown(int(v) if isinstance(v, float) and v.is_integer() else v),
            codes == seen[v],
            series(i),
        )
        for i, v in enumerate(levels)
    ]
    if (codes < 0).any():
        found.append(("missing", codes < 0, {"color": GREY, "marker": "X", "linestyle": ":"}))
    return found


def _scatter(ax: Any, xy: Array, groups: list[Group], limit: float, faint: bool) -> list[Any]:
    crowd = np.sqrt(max(len(xy) / 300, 1))
    look = {"s": max(18 / crowd, 2), "alpha": max(0.8 / crowd**0.4, 0.2) * (0.6 if faint else 1)}
    look.update(linewidths=0, rasterized=len(xy) > 5000)
    ax.set(xlim=(-limit, limit), ylim=(-limit, limit))
    return [
        ax.scatter(*xy[rows].T, color=style["color"], marker=style["marker"], **look)
        for _, rows, style in groups
    ]


def _histogram(ax: Any, values: Array, groups: list[Group]) -> list[Any]:
    edges = np.histogram_bin_edges(values, int(np.clip(np.sqrt(len(values)), 5, 50)))
    ax.set_ylabel("Rows")
    open_frame(ax)
    return [
        ax.stairs(
            np.histogram(values[rows], edges)[0], edges, color=s["color"], ls=s["linestyle"], lw=1.6
        )
        for _, rows, s in groups
    ]
