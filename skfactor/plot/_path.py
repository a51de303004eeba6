"""The path diagram."""

from typing import Any

import numpy as np

from skfactor._base.parameters import check_number
from skfactor._base.typing import Array
from skfactor.plot import _inputs
from skfactor.plot._canvas import get_panel
from skfactor.plot._path_layout import (
    FACTOR_HEIGHT,
    LANE,
    PathLayout,
    arc_curves,
    arc_labels,
    lay_out,
)
from skfactor.plot._style import BLUE, FONT, GREY, INK, VERMILION
from skfactor.plot._text import LITERAL, format_number, text_width, wrapped
from skfactor.report._layout import variable_order

_THRESHOLD = 0.3
_MOST_VARIABLES, _MOST_PATHS, _MOST_ARCS = 150, 500, 21
_FAN, _RUN, _ERROR = 130.0, 52.0, 22.0
"""The widths, in points, where paths spread out, where they run level, and of an error's arrow."""


class PathDiagramDisplay:
    """Factors, variables and the paths between them, with correlations and error variances.

    Of more than 150 variables, those with the largest loadings are drawn, and of more than 21
    factor correlations, the largest. The caption says so.

    Parameters
    ----------
    loadings : array-like of shape (n_features, n_factors)
        The pattern.
    phi : array-like of shape (n_factors, n_factors), default=None
        The factor correlations. Zeros are not drawn.
    uniquenesses : array-like of shape (n_features,), default=None
        The error variances.
    feature_names, factor_names : sequence of str, default=None
        By default ``x0``, ``x1``, ... and ``factor0``, ``factor1``, ...
    intervals : Bunch, default=None
        What ``confidence_intervals`` returns. With it, the loadings and correlations whose
        intervals leave out zero are drawn, whatever their size.
    level : float, default=None
        The confidence level of ``intervals``, for the caption.

    Attributes
    ----------
    path_labels_ : dict of matplotlib Text
        The loadings drawn, by the positions of their variable and factor.
    correlation_labels_ : dict of matplotlib Text
        The correlations drawn, by the positions of their two factors.
    error_labels_ : dict of matplotlib Text
        The error variances, by the position of their variable.
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.plot import PathDiagramDisplay
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer("bic", rotation="oblimin").fit(X)
    >>> display = PathDiagramDisplay.from_estimator(analyzer, threshold=0.3)
    >>> display.loadings.shape
    (9, 3)
    """

    def __init__(
        self,
        loadings: Any,
        *,
        phi: Any = None,
        uniquenesses: Any = None,
        feature_names: Any = None,
        factor_names: Any = None,
        intervals: Any = None,
        level: float | None = None,
    ) -> None:
        self.loadings = loadings
        self.phi = phi
        self.uniquenesses = uniquenesses
        self.feature_names = feature_names
        self.factor_names = factor_names
        self.intervals = intervals
        self.level = level

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        threshold: float | None = None,
        level: float | None = None,
        ax: Any = None,
    ) -> "PathDiagramDisplay":
        """Draw the path diagram of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted FactorAnalyzer, or a Pipeline that holds one and perhaps a Rotator.
        threshold : float, default=None
            Draw the loadings above this size: by default 0.3, or with ``level``, any size.
        level : float, default=None
            Draw only the loadings and correlations whose intervals at this
            confidence level leave out zero. The model must have standard errors.
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure.

        Returns
        -------
        display : PathDiagramDisplay
            The plot.
        """
        analyzer = _inputs.fitted_analyzer(estimator)
        display = cls(
            analyzer.loadings_,
            phi=analyzer.phi_,
            uniquenesses=analyzer.uniquenesses_,
            intervals=None if level is None else analyzer.confidence_intervals(level),
            level=level,
            **_inputs.names_of(analyzer),
        )
        return display.plot(ax, threshold=threshold)

    def plot(self, ax: Any = None, *, threshold: float | None = None) -> "PathDiagramDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure of the size that the diagram needs.
        threshold : float, default=None
            Draw the loadings above this size: by default 0.3, or with ``intervals``, any size.

        Returns
        -------
        display : PathDiagramDisplay
            This display.
        """
        loadings = _inputs.read_matrix("loadings", self.loadings)
        p, k = loadings.shape
        variables = _inputs.read_names("feature_names", self.feature_names, p, "x")
        names = _inputs.read_names("factor_names", self.factor_names, k, "factor")
        phi = np.eye(k) if self.phi is None else _inputs.read_shaped("phi", self.phi, (k, k))
        errors = self.uniquenesses
        errors = None if errors is None else _inputs.read_shaped("uniquenesses", errors, (p,))
        order, paths, arcs, caption = self._select(loadings, phi, threshold)
        layout = lay_out(loadings[order], paths[order], arcs)

        # Across: the correlations' lanes, the factors, which end at 0, the paths, boxes and errors.
        # A flat ellipse would hide the correlations' arrowheads, so a long name takes two lines.
        names = [_two_lines(name) for name in names]
        oval, box = 1.15 * text_width(names) + 24, text_width(variables[i] for i in order) + 14
        left = -oval - LANE * max((lane + 0.6 for *_, lane in layout.arcs), default=0.1)
        right = max(_FAN + _RUN + box + _ERROR + 34, left + text_width(caption, FONT - 1) + 8)
        top, bottom = -20, layout.height + 12 + 12 * len(caption)
        size = right - left, bottom - top
        ax = get_panel(ax, (size[0] / 72 + 0.1, size[1] / 72 + 0.1))
        from skfactor.plot._artists import ScaledText

        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        ax.set_axis_off()
        self.ax_, self.figure_, before = ax, ax.figure, len(ax.texts)
        self._draw_factors(layout, names, phi, oval)
        self._draw_variables(layout, order, variables, errors, box)
        self._draw_paths(layout, order, loadings)
        for i, line in enumerate(caption):
            _write(ax, left + 4, layout.height + 16 + 12 * i, line, ha="left", color=GREY)
        ScaledText(ax, ax.texts[before:], size)
        return self

    def _select(
        self, loadings: Array, phi: Array, threshold: float | None
    ) -> tuple[Array, Array, Array, list[str]]:
        """The variables in order, masks of the paths and correlations, and the caption."""
        if threshold is None:
            threshold = _THRESHOLD if self.intervals is None else 0
        paths = np.abs(loadings) > check_number("threshold", threshold, 0)
        arcs, caption = np.triu(np.abs(phi) > 1e-8, 1), [f"Loadings above {threshold:g} in size."]
        if self.intervals is not None:
            paths &= _excludes_zero(self.intervals["loadings"], loadings.shape)
            arcs &= _excludes_zero(self.intervals["phi"], phi.shape)
            level = "" if self.level is None else f"{100 * self.level:g}% "
            significant = f"Paths whose {level}confidence intervals leave out zero."
            caption = [significant, *caption] if threshold else [significant]
        elif self.level is not None:
            raise ValueError("level describes intervals. Give those too, or leave it out.")
        if (loadings[paths] < 0).any() or (phi[arcs] < 0).any():
            caption[0] += " Dashed paths are negative."
        kept = np.sort(np.argsort(-np.abs(loadings).max(axis=1), kind="stable")[:_MOST_VARIABLES])
        if len(kept) < len(loadings):
            caption.append(f"The {len(kept)} of {len(loadings):,} variables that load most.")
        if (count := arcs.sum()) > _MOST_ARCS:
            caption.append(f"The {_MOST_ARCS} largest of {count} factor correlations.")
            arcs.flat[np.argsort(-np.abs(phi * arcs), axis=None, kind="stable")[_MOST_ARCS:]] = (
                False
            )
        if (count := paths[kept].sum()) > _MOST_PATHS:
            raise ValueError(
                f"{count} paths are too many to read; the limit is {_MOST_PATHS}. Pick them by a "
                "higher threshold, or use LoadingsDisplay's heat map."
            )
        return kept[variable_order((loadings * paths)[kept])], paths, arcs, caption

    def _draw_factors(self, layout: PathLayout, names: list[str], phi: Array, oval: float) -> None:
        from matplotlib.patches import Ellipse

        ax, self.correlation_labels_ = self.ax_, {}
        for y, name in zip(layout.factors, names, strict=True):
            ax.add_patch(
                Ellipse((-oval / 2, y), oval, FACTOR_HEIGHT, fc="#E3F0F8", ec=INK, zorder=3)
            )
            _write(ax, -oval / 2, y, name, size=FONT, va="center")
        curves = arc_curves(layout, oval)
        for (a, b, _), curve, (x, y) in zip(layout.arcs, curves, arc_labels(curves), strict=True):
            _arrow(ax, list(curve), "<|-|>", phi[a, b])
            self.correlation_labels_[a, b] = _write(ax, x, y, format_number(phi[a, b]), backed=True)

    def _draw_variables(
        self, layout: PathLayout, order: Array, names: list[str], errors: Array | None, box: float
    ) -> None:
        from matplotlib.patches import Rectangle

        ax, x, self.error_labels_ = self.ax_, _FAN + _RUN, {}
        for i, (top, bottom) in zip(order.tolist(), layout.boxes, strict=True):
            y = (top + bottom) / 2
            ax.add_patch(Rectangle((x, top), box, bottom - top, fc="#F5F5F5", ec=INK, lw=0.8))
            _write(ax, x + box / 2, y, names[i], size=FONT)
            if errors is not None:
                _arrow(ax, [(x + box + _ERROR, y), (x + box, y)], "-|>", None)
                self.error_labels_[i] = _write(
                    ax, x + box + _ERROR + 15, y, format_number(errors[i])
                )
        if errors is not None:
            _write(ax, x + box + _ERROR + 15, -10, "Error", color=GREY)

    def _draw_paths(self, layout: PathLayout, order: Array, loadings: Array) -> None:
        self.path_labels_ = {}
        for row, j, y in layout.paths:
            i, start = int(order[row]), layout.factors[j]
            curve = [(0, start), (_FAN / 2, start), (_FAN / 2, y), (_FAN, y), (_FAN + _RUN, y)]
            _arrow(self.ax_, curve, "-|>", loadings[i, j])
            label = _write(self.ax_, _FAN + 20, y, format_number(loadings[i, j]), backed=True)
            self.path_labels_[i, j] = label


PathDiagramDisplay.__module__ = "skfactor.plot"


def _two_lines(name: str) -> str:
    tries = (wrapped(name, width) for width in range(22, len(name)))
    return next((text for text in tries if text.count("\n") == 1), name)


def _excludes_zero(limits: Any, shape: tuple[int, ...]) -> Array:
    lower, upper = _inputs.read_shaped("Each of the intervals", limits, (2, *shape))
    return (lower > 0) | (upper < 0)


def _write(ax: Any, x: float, y: float, text: str, backed: bool = False, **style: Any) -> Any:
    style = {"size": FONT - 1, "color": INK, "ha": "center", "va": "center_baseline", **style}
    if backed:
        style["bbox"] = {"boxstyle": "square,pad=0.12", "facecolor": "white", "linewidth": 0}
    return ax.text(x, y, text, zorder=4, in_layout=False, **style, **LITERAL)


def _arrow(ax: Any, vertices: list[Any], heads: str, value: float | None) -> None:
    """A straight arrow through two vertices; with more, the first four are a cubic curve."""
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    codes = [Path.MOVETO, *[Path.CURVE4] * (3 * (len(vertices) > 2)), Path.LINETO]
    colour = GREY if value is None else VERMILION if value < 0 else BLUE
    width = 0.8 if value is None else 0.5 + 1.6 * min(abs(value), 1)
    path = Path(vertices, codes[: len(vertices)])
    look: dict[str, Any] = {"color": colour, "mutation_scale": 9, "zorder": 2, "in_layout": False}
    if colour == VERMILION:  # Dashes would fray the heads, so those are drawn apart.
        ax.add_artist(FancyArrowPatch(path=path, arrowstyle="-", lw=width, ls=(0, (3, 2)), **look))
        width = 0
    ax.add_artist(FancyArrowPatch(path=path, arrowstyle=heads, lw=width, **look))
