"""The path diagram.

One data unit is one point when the diagram has the size that it needs, and y runs downward. From
left to right stand the arcs of the factor correlations, the factors' ellipses, which end at x = 0,
the paths of the loadings, the variables' boxes, and the error variances.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base.typing import Array
from skfactor.plot import _inputs
from skfactor.plot._canvas import POINTS_PER_INCH, get_panel
from skfactor.plot._inputs import Names
from skfactor.plot._path_contents import choose_contents
from skfactor.plot._path_layout import (
    FACTOR_HEIGHT,
    LANE_WIDTH,
    PathLayout,
    arc_curves,
    arc_label_positions,
    lay_out,
)
from skfactor.plot._style import BLUE, FONT, GREY, INK, SMALL_FONT, VERMILION
from skfactor.plot._text import LINE_LENGTH, LITERAL, format_number, text_width, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path
    from matplotlib.text import Text
    from sklearn.base import BaseEstimator

_FAN_WIDTH = 130.0
"""The stretch in which the paths curve from their factors to the heights of their boxes."""
_LEVEL_WIDTH = 52.0
"""The stretch in which they then run level and apart, so that their numbers cannot collide."""
_LOADING_X = _FAN_WIDTH + 20
"""The centre of a path's number, which leaves the end of the level stretch to the arrowhead."""
_BOX_LEFT = _FAN_WIDTH + _LEVEL_WIDTH
_BOX_PADDING = 14
"""The width of a box beyond the longest name."""

_ELLIPSE_STRETCH = 1.15
_ELLIPSE_PADDING = 24
"""An ellipse is this much wider than its stretched name, since it narrows towards its tips."""

_ERROR_ARROW_LENGTH = 22.0
_ERROR_OFFSET = 15
"""From the tail of an error's arrow to the centre of its number."""
_ERROR_WIDTH = 34
"""From the tail of an error's arrow to the right edge of the diagram."""
_HEADER_HEIGHT = 20
"""The room above the first box, for the heading of the error variances."""

_CAPTION_LINE_HEIGHT = 12
_CAPTION_MARGIN = 4
_FIGURE_MARGIN_INCHES = 0.1
"""Room for the layout engine's padding, which would otherwise shrink the diagram."""

_FACTOR_FILL = "#E3F0F8"
_VARIABLE_FILL = "#F5F5F5"
_BACKING = {"boxstyle": "square,pad=0.12", "facecolor": "white", "linewidth": 0}
"""A white patch behind a number, which hides the line that the number stands on."""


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
        loadings: ArrayLike,
        *,
        phi: ArrayLike | None = None,
        uniquenesses: ArrayLike | None = None,
        feature_names: Names = None,
        factor_names: Names = None,
        intervals: Mapping[str, ArrayLike] | None = None,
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
        estimator: BaseEstimator,
        *,
        threshold: float | None = None,
        level: float | None = None,
        ax: Axes | None = None,
    ) -> PathDiagramDisplay:
        """Draw the path diagram of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted FactorAnalyzer, or a Pipeline that holds one and perhaps a Rotator.
        threshold : float, default=None
            Draw the loadings above this absolute value: by default 0.3, or 0 with ``level``.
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
            feature_names=_inputs.feature_names_of(analyzer),
            factor_names=_inputs.factor_names_of(analyzer),
        )
        return display.plot(ax, threshold=threshold)

    def plot(self, ax: Axes | None = None, *, threshold: float | None = None) -> PathDiagramDisplay:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. By default, in a new figure of the size that the diagram needs.
        threshold : float, default=None
            Draw the loadings above this absolute value: by default 0.3, or 0 with ``intervals``.

        Returns
        -------
        display : PathDiagramDisplay
            This display.
        """
        loadings = _inputs.read_matrix("loadings", self.loadings)
        n_features, n_factors = loadings.shape
        feature_names = _inputs.read_feature_names(self.feature_names, n_features)
        factor_names = _inputs.read_factor_names(self.factor_names, n_factors)
        phi: Array = np.eye(n_factors)
        if self.phi is not None:
            phi = _inputs.read_shaped("phi", self.phi, (n_factors, n_factors))
        uniquenesses = None
        if self.uniquenesses is not None:
            uniquenesses = _inputs.read_shaped("uniquenesses", self.uniquenesses, (n_features,))

        contents = choose_contents(
            loadings, phi, threshold=threshold, intervals=self.intervals, level=self.level
        )
        variables = contents.variables
        layout = lay_out(loadings[variables], contents.has_path[variables], contents.has_arc)
        factor_names = [_in_two_lines(name) for name in factor_names]
        box_names = [feature_names[i] for i in variables]
        factor_width = _ELLIPSE_STRETCH * text_width(factor_names) + _ELLIPSE_PADDING
        box_width = text_width(box_names) + _BOX_PADDING
        left, right, top, bottom = _extent(layout, factor_width, box_width, contents.caption)
        width = right - left
        height = bottom - top
        inches = (
            width / POINTS_PER_INCH + _FIGURE_MARGIN_INCHES,
            height / POINTS_PER_INCH + _FIGURE_MARGIN_INCHES,
        )
        ax = get_panel(ax, inches)

        from skfactor.plot._artists import ScaledText

        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        ax.set_axis_off()
        n_earlier_texts = len(ax.texts)  # A user's own texts are not to be scaled.
        _draw_factors(ax, layout, factor_names, factor_width)
        self.correlation_labels_ = _draw_correlations(ax, layout, phi, factor_width)
        self.error_labels_ = _draw_variables(
            ax, layout, variables, box_names, uniquenesses, box_width
        )
        self.path_labels_ = _draw_paths(ax, layout, variables, loadings)
        _write_caption(ax, contents.caption, left, layout.height)
        ScaledText(ax, ax.texts[n_earlier_texts:], full_size=(width, height))
        self.ax_ = ax
        self.figure_ = ax.figure
        return self


PathDiagramDisplay.__module__ = "skfactor.plot"


def _in_two_lines(name: str) -> str:
    """A long name in two lines that are as short as can be, and any other name as it is.

    On one line, a long name would need so flat an ellipse that it hid the arcs' arrowheads.
    """
    for line_length in range(LINE_LENGTH, len(name)):
        text = wrapped(name, line_length)
        if text.count("\n") == 1:
            return text
    return name


def _extent(
    layout: PathLayout, factor_width: float, box_width: float, caption: list[str]
) -> tuple[float, float, float, float]:
    """The left, right, top and bottom edges of the diagram with its caption."""
    # The outermost arc's number reaches half a lane past it. A tenth of a lane is the margin.
    n_lanes = max((arc.lane + 0.6 for arc in layout.arcs), default=0.1)
    left = -factor_width - LANE_WIDTH * n_lanes
    diagram_right = _BOX_LEFT + box_width + _ERROR_ARROW_LENGTH + _ERROR_WIDTH
    caption_right = left + text_width(caption, SMALL_FONT) + 2 * _CAPTION_MARGIN
    bottom = layout.height + _CAPTION_LINE_HEIGHT + _CAPTION_LINE_HEIGHT * len(caption)
    return left, max(diagram_right, caption_right), -_HEADER_HEIGHT, bottom


def _draw_factors(ax: Axes, layout: PathLayout, names: list[str], width: float) -> None:
    """Draw each factor as an ellipse with its name."""
    from matplotlib.patches import Ellipse

    x = -width / 2
    for y, name in zip(layout.factor_centres, names, strict=True):
        ax.add_patch(
            Ellipse((x, y), width, FACTOR_HEIGHT, facecolor=_FACTOR_FILL, edgecolor=INK, zorder=3)
        )
        _write(ax, x, y, name, size=FONT, va="center")


def _draw_correlations(
    ax: Axes, layout: PathLayout, phi: Array, factor_width: float
) -> dict[tuple[int, int], Text]:
    """Draw the arcs between factors, and return their numbers by the two factors' positions."""
    from matplotlib.path import Path

    codes = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]
    curves = arc_curves(layout, factor_width)
    labels = {}
    for arc, curve, (x, y) in zip(layout.arcs, curves, arc_label_positions(curves), strict=True):
        correlation = phi[arc.upper, arc.lower]
        _draw_coefficient_arrow(ax, Path(curve, codes), "<|-|>", correlation)
        labels[arc.upper, arc.lower] = _write(ax, x, y, format_number(correlation), bbox=_BACKING)
    return labels


def _draw_variables(
    ax: Axes,
    layout: PathLayout,
    variables: Array,
    names: list[str],
    uniquenesses: Array | None,
    width: float,
) -> dict[int, Text]:
    """Draw the variables' boxes and any error variances, and return the latter by variable.

    ``variables`` and ``names`` are in the order of the boxes, and ``uniquenesses`` in the data's.
    """
    from matplotlib.patches import Rectangle
    from matplotlib.path import Path

    box_right = _BOX_LEFT + width
    arrow_tail = box_right + _ERROR_ARROW_LENGTH
    error_x = arrow_tail + _ERROR_OFFSET
    labels = {}
    for variable, name, (top, bottom) in zip(variables.tolist(), names, layout.boxes, strict=True):
        y = (top + bottom) / 2
        box = Rectangle((_BOX_LEFT, top), width, bottom - top)
        box.set(facecolor=_VARIABLE_FILL, edgecolor=INK, linewidth=0.8)
        ax.add_patch(box)
        _write(ax, _BOX_LEFT + width / 2, y, name, size=FONT)
        if uniquenesses is not None:
            path = Path([(arrow_tail, y), (box_right, y)], [Path.MOVETO, Path.LINETO])
            _draw_arrow(ax, path, "-|>", color=GREY, linewidth=0.8)
            labels[variable] = _write(ax, error_x, y, format_number(uniquenesses[variable]))
    if uniquenesses is not None:
        _write(ax, error_x, -_HEADER_HEIGHT / 2, "Error", color=GREY)
    return labels


def _draw_paths(
    ax: Axes, layout: PathLayout, variables: Array, loadings: Array
) -> dict[tuple[int, int], Text]:
    """Draw the arrows from factors to boxes, and return their numbers by (variable, factor)."""
    from matplotlib.path import Path

    # A cubic curve that starts and ends level, and then a straight line.
    codes = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4, Path.LINETO]
    xs = [0, _FAN_WIDTH / 2, _FAN_WIDTH / 2, _FAN_WIDTH, _BOX_LEFT]
    labels = {}
    for path in layout.paths:
        variable = int(variables[path.box])
        loading = loadings[variable, path.factor]
        factor_y = layout.factor_centres[path.factor]
        ys = [factor_y, factor_y, path.y, path.y, path.y]
        _draw_coefficient_arrow(ax, Path(np.column_stack([xs, ys]), codes), "-|>", loading)
        label = _write(ax, _LOADING_X, path.y, format_number(loading), bbox=_BACKING)
        labels[variable, path.factor] = label
    return labels


def _write_caption(ax: Axes, caption: list[str], left: float, diagram_bottom: float) -> None:
    """Write the lines of the caption under the diagram, from its left edge."""
    first_y = diagram_bottom + _CAPTION_LINE_HEIGHT + _CAPTION_MARGIN
    for i, line in enumerate(caption):
        y = first_y + _CAPTION_LINE_HEIGHT * i
        _write(ax, left + _CAPTION_MARGIN, y, line, ha="left", color=GREY)


def _write(ax: Axes, x: float, y: float, text: str, **style: Any) -> Text:
    """Write over the shapes: small, dark and centred unless ``style`` says otherwise."""
    style = {"size": SMALL_FONT, "color": INK, "ha": "center", "va": "center_baseline", **style}
    return ax.text(x, y, text, zorder=4, in_layout=False, **style, **LITERAL)


def _draw_coefficient_arrow(ax: Axes, path: Path, heads: str, value: float) -> None:
    """Draw the arrow of a loading or correlation: thicker if larger, and dashed if negative."""
    linewidth = 0.5 + 1.6 * min(abs(value), 1)
    if value < 0:
        # Dashes would fray the heads, so those are drawn apart, on a line of no width.
        _draw_arrow(ax, path, "-", color=VERMILION, linewidth=linewidth, linestyle=(0, (3, 2)))
        _draw_arrow(ax, path, heads, color=VERMILION, linewidth=0)
    else:
        _draw_arrow(ax, path, heads, color=BLUE, linewidth=linewidth)


def _draw_arrow(ax: Axes, path: Path, heads: str, **style: Any) -> None:
    """Draw an arrow along ``path``. ``heads`` is a matplotlib arrow style, such as "-|>"."""
    from matplotlib.patches import FancyArrowPatch

    arrow = FancyArrowPatch(
        path=path, arrowstyle=heads, mutation_scale=9, zorder=2, in_layout=False, **style
    )
    ax.add_artist(arrow)
