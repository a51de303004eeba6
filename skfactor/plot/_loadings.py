"""Plots of the loadings."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.typing import Array
from skfactor.plot import _inputs, _pairs, _tables
from skfactor.plot._canvas import keep_inside
from skfactor.plot._style import BLUE, GREY, VERMILION
from skfactor.plot._text import LITERAL, legend, wrapped
from skfactor.report._layout import variable_order

_MATRICES = {
    "rotated": ("loadings_", "Loadings"),
    "unrotated": ("unrotated_loadings_", "Unrotated loadings"),
    "prerotated": ("", "Prerotated loadings"),
    "reference": ("reference_structure_", "Reference structure"),
    "structure": ("structure_", "Factor structure"),
}


class LoadingsDisplay:
    """Loadings as a heat map, or as points or vectors for each pair of factors.

    Parameters
    ----------
    loadings : array-like of shape (n_features, n_factors)
        The matrix to draw.
    feature_names, factor_names : sequence of str, default=None
        By default ``x0``, ``x1``, ... and ``factor0``, ``factor1``, ...
    rotation_matrix : array-like of shape (n_factors, n_factors), default=None
        The ``T`` that rotates ``loadings``, for ``oblique_axes``.
    label : str, default="Loadings"
        What the numbers are.

    Attributes
    ----------
    order_ : ndarray of shape (n_features,)
        The variables' positions, in the order drawn.
    artists_ : list of matplotlib Artist
        Each panel's image, points or arrows.
    labels_ : list of list of matplotlib Text
        Each panel's point labels, or the numbers in the heat map's cells.
    axes_ : ndarray of matplotlib Axes
        The panels.
    ax_ : matplotlib Axes
        The first of them.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.plot import LoadingsDisplay
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer("bic", rotation="oblimin").fit(X)
    >>> display = LoadingsDisplay.from_estimator(analyzer)
    >>> display.order_
    array([4, 3, 5, 6, 7, 8, 2, 0, 1])
    """

    def __init__(
        self,
        loadings: Any,
        *,
        feature_names: Any = None,
        factor_names: Any = None,
        rotation_matrix: Any = None,
        label: str = "Loadings",
    ) -> None:
        self.loadings = loadings
        self.feature_names = feature_names
        self.factor_names = factor_names
        self.rotation_matrix = rotation_matrix
        self.label = label
        self._rotated_names: list[str] | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        kind: str = "heatmap",
        loadings: str = "rotated",
        factors: Any = None,
        circles: Any = None,
        flip: bool = False,
        oblique_axes: bool = False,
        sort: bool = True,
        ax: Any = None,
    ) -> "LoadingsDisplay":
        """Draw the loadings of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted FactorAnalyzer, or a Pipeline that holds one and perhaps a Rotator.
        kind : {"heatmap", "scatter", "vector"}, default="heatmap"
            The kind of plot.
        loadings : str, default="rotated"
            The matrix: the "rotated" pattern, the "unrotated" loadings, promax's "prerotated"
            ones, the "reference" structure or the factor "structure". With ``oblique_axes``
            the default draws the rotated axes over the unrotated loadings, as "unrotated" does.
        factors, circles, flip, oblique_axes, sort, ax : optional
            As for :meth:`plot`.

        Returns
        -------
        display : LoadingsDisplay
            The plot.
        """
        check.check_choice("loadings", loadings, _MATRICES)
        if check.check_flag("oblique_axes", oblique_axes) and loadings == "rotated":
            loadings = "unrotated"
        analyzer, (attribute, label) = _inputs.fitted_analyzer(estimator), _MATRICES[loadings]
        rotation = analyzer.rotation_matrix_
        rotated = not np.array_equal(rotation, np.eye(len(rotation)))
        display = cls(
            getattr(analyzer, attribute) if attribute else _prerotated(analyzer),
            rotation_matrix=rotation if loadings == "unrotated" and rotated else None,
            label=label,
            **_inputs.names_of(analyzer, numbered=loadings in ("unrotated", "prerotated")),
        )
        display._rotated_names = _inputs.names_of(analyzer)["factor_names"]
        options = {"circles": circles, "flip": flip, "oblique_axes": oblique_axes, "sort": sort}
        return display.plot(ax, kind=kind, factors=factors, **options)

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str = "heatmap",
        factors: Any = None,
        circles: Any = None,
        flip: bool = False,
        oblique_axes: bool = False,
        sort: bool = True,
    ) -> "LoadingsDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes or sequence of Axes, default=None
            Where to draw: one Axes for each panel, or one to be divided among them. By default,
            in a new figure.
        kind : {"heatmap", "scatter", "vector"}, default="heatmap"
            The kind of plot. For a single factor, the last two give each variable a row.
        factors : sequence of int or str, default=None
            Positions or names: the heat map's columns (all by default), or the factors whose
            pairs get a panel each (by default the first five).
        circles : float or sequence of float, default=None
            Circles that enclose these proportions of the unit circle's area; above 1,
            percentages. By default the vector plot has the unit circle; 0 draws none.
        flip : bool, default=False
            Swap the axes. Otherwise the first factor of a pair, or the heat map's factors, run
            across.
        oblique_axes : bool, default=False
            Draw the rotated factors' axes, as projected on each pair of unrotated factors.
        sort : bool, default=True
            Where variables are rows, group them by the factor that each loads on most.

        Returns
        -------
        display : LoadingsDisplay
            This display.
        """
        check.check_choice("kind", kind, ("heatmap", "scatter", "vector"))
        for name, flag in (("flip", flip), ("oblique_axes", oblique_axes), ("sort", sort)):
            check.check_flag(name, flag)
        values = _inputs.read_matrix("loadings", self.loadings)
        p, k = values.shape
        variables = _inputs.read_names("feature_names", self.feature_names, p, "x")
        names = _inputs.read_names("factor_names", self.factor_names, k, "factor")
        chosen = _inputs.read_factors(factors, names, k if kind == "heatmap" else 5)

        if kind != "heatmap" and len(chosen) > 1:
            if not sort:
                raise ValueError(
                    f'A {kind} plot has no rows to order. Leave sort out, or use kind="heatmap".'
                )
            radii = _radii(float(kind == "vector") if circles is None else circles)
            directions = self._directions(k) if oblique_axes else np.empty((0, k))
            self.order_, new = np.arange(p), ax is None
            titles = [f"unrotated factor {j}" for j in range(k)] if oblique_axes else names
            names = _inputs.read_names("factor_names", self._rotated_names or names, k, "factor")
            labels = names[: len(directions)] + variables
            self.axes_, pairs = _pairs.pair_panels(ax, chosen, titles, labels, flip)
            self._draw_pairs(values, labels, pairs, kind, radii, directions, new)
        else:
            asked = {"circles": circles is not None, "oblique_axes": oblique_axes}
            for name, given in {**asked, "flip": flip and kind != "heatmap"}.items():
                if given:
                    raise ValueError(
                        f"{name} needs a pair of factors. Leave it out, or draw two or more "
                        'factors with kind="scatter" or "vector".'
                    )
            self.order_ = variable_order(values[:, chosen]) if sort else np.arange(p)
            rows, columns = [variables[i] for i in self.order_], [names[j] for j in chosen]
            self._draw_rows(ax, values[self.order_][:, chosen], rows, columns, kind, flip)
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        keep_inside(self.ax_)
        return self

    def _directions(self, k: int) -> Array:
        """The rotated factors as unit vectors: unrotated = pattern @ inv(T), so its rows."""
        if self.rotation_matrix is None:
            raise ValueError(
                "oblique_axes draws the axes of a rotation over the unrotated loadings. Fit with "
                'a rotation and use loadings="unrotated", or give the display a rotation_matrix.'
            )
        return np.linalg.inv(_inputs.read_shaped("rotation_matrix", self.rotation_matrix, (k, k)))

    def _draw_rows(
        self, ax: Any, values: Array, rows: list[str], columns: list[str], kind: str, flip: bool
    ) -> None:
        if kind == "heatmap":
            table = (values.T, columns, rows) if flip else (values, rows, columns)
            ax, artist, texts = _tables.heat_map(ax, *table, self.label)
        else:
            (ax, artist), texts = _tables.dot_plot(ax, values[:, 0], rows, kind == "vector"), []
            ax.set_xlabel(wrapped(f"{self.label} on {columns[0]}", 50), **LITERAL)
        self.axes_, self.artists_, self.labels_ = np.array([ax], object), [artist], [texts]

    def _draw_pairs(
        self,
        values: Array,
        names: list[str],
        pairs: list[list[int]],
        kind: str,
        radii: list[float],
        directions: Array,
        new: bool,
    ) -> None:
        from matplotlib.patches import Circle

        from skfactor.plot._artists import PointLabels

        limit = max(1.15, np.abs(values[:, np.unique(pairs)]).max() + 0.2)
        self.artists_, self.labels_, count = [], [], len(directions)
        for ax, pair in zip(self.axes_, pairs, strict=True):
            xy, ends = values[:, pair], directions[:, pair]
            lines = [np.hstack([-ends, ends])]
            if kind == "vector":
                artist = _pairs.draw_arrows(ax, xy, BLUE)
                lines.append(_pairs.arrow_segments(xy))
            else:
                artist = ax.scatter(*xy.T, s=20 if len(xy) <= 60 else 8, c=BLUE, lw=0, zorder=3)
            for radius in radii:
                ax.add_patch(Circle((0, 0), radius, fill=False, color=GREY, lw=0.6))
            style = {"color": VERMILION, "lw": 1, "marker": "s", "ms": 3.5, "markevery": [1]}
            drawn = [ax.plot([-x, x], [-y, y], ls="--", **style)[0] for x, y in ends]
            ax.set(xlim=(-limit, limit), ylim=(-limit, limit))
            labels = PointLabels(ax, np.vstack([ends, xy]), names, np.vstack(lines), count)
            for text in labels.texts[:count]:
                text.set(color=VERMILION, weight="bold")
            self.artists_.append(artist)
            self.labels_.append(labels.texts)
            if ax is self.axes_[0] and count:
                legend(ax, [(drawn[0], "Axes of the rotated factors")], new)
            elif ax is self.axes_[0]:
                ax.set_title(self.label, loc="left", size="medium", **LITERAL)


LoadingsDisplay.__module__ = "skfactor.plot"


def _prerotated(analyzer: Any) -> Array:
    steps = {} if analyzer.rotator_ is None else analyzer.rotator_.steps_
    if "prerotated" not in steps:
        raise ValueError(
            "Only promax of two or more factors has prerotated loadings. Fit with "
            'rotation="promax", or use loadings="rotated".'
        )
    # Factors that the rotation leaves alone are not in the table.
    table, whole = steps["prerotated"], analyzer.unrotated_loadings_.copy()
    whole[:, np.flatnonzero(whole.any(axis=0))[: table.shape[1]]] = table
    return whole


def _radii(circles: Any) -> list[float]:
    several = isinstance(circles, Iterable) and not isinstance(circles, str)
    areas = [check.check_number("circles", c, 0, 100) for c in (circles if several else [circles])]
    return [float(np.sqrt(area / 100 if area > 1 else area)) for area in areas if area]
