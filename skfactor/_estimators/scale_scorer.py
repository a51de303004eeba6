"""The ScaleScorer estimator."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfactor._base import parameters as check
from skfactor._base.columns import Columns
from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array, TableLike
from skfactor._estimators import storage
from skfactor._estimators.analyzer import FactorAnalyzer
from skfactor._estimators.features import (
    check_keys_are_unambiguous,
    check_numbering,
    numbering_of,
    read_new_table,
    record_columns,
)
from skfactor._estimators.output import map_rows, output_names
from skfactor._input.doubts.training_rows import doubts_about_rows
from skfactor._input.pipelines.composites import factor_steps
from skfactor._input.pipelines.solutions import Solution, last_step, read_solution
from skfactor._input.table import InputTable, read_table
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows, subsample_rows
from skfactor._moments.sample import CorrelationOptions
from skfactor._moments.statistics import checked_column_stats
from skfactor._scoring.row_scorer import check_min_observed, min_observed_values
from skfactor._scoring.scale_limits import (
    check_within,
    given_limits,
    observed_limits,
    scored_within,
)
from skfactor._scoring.scales import (
    UNROTATED,
    doubts_about_keys,
    doubts_about_scales,
    has_general_factor,
    keys_of_loadings,
    read_keys,
    scale_scores,
)

ScaleItems: TypeAlias = Mapping[str, Sequence[str | int] | Mapping[Any, int]]
"""Each scale's name with its items: a list, or a dict from an item to its sign."""


class ScaleScorer(TransformerMixin, BaseEstimator):
    """Scale scores: the mean or sum of each scale's items, with reversed items reflected.

    A missing answer counts as the mean of the row's other answers on that scale.

    Parameters
    ----------
    keys : dict or estimator, default=None
        A dict from each scale's name to its items, with a minus before a reversed one, as in
        ``{"warmth": ["a1", "-a2"]}``; items may also be a dict from a name or position to 1 or -1.
        Or a FactorAnalyzer, or a Pipeline that holds one, whose factors are then the scales, but
        for a bifactor rotation's general one. A fitted one is used as it is. An unfitted one is
        cloned and fitted, as happens in each fold of a search unless it is a ``FrozenEstimator``.
        None is ``FactorAnalyzer(rotation="oblimin")``.
    method : {"mean", "sum"}, default="mean"
        The score. A sum is the mean times the number of items.
    threshold : float, default=0.3
        With an estimator, an item belongs to the factor on which it loads most, if that loading
        reaches this size. It is reversed if the loading is negative.
    limits : pair of float or of array-like of shape (n_features,), default=None
        The lowest and the highest possible answer. A reversed answer is their sum less the answer,
        and an answer outside them is refused. By default they are the first and last of ordered
        labels, which count from 0, or else the range of the training answers to the scale.
    min_observed : int or float, default=0
        A row with fewer answers on a scale than this number, or this share of its items, scores NaN
        there. So does a row with none.

    Attributes
    ----------
    keys_ : ndarray of shape (n_features, n_scales)
        1 for an item of the scale, -1 for a reversed one, and otherwise 0.
    limits_ : ndarray of shape (2, n_features)
        Each item's lowest and highest answer.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the columns seen in ``fit``, if they were text.

    Examples
    --------
    >>> from skfactor import ScaleScorer
    >>> scorer = ScaleScorer({"warmth": ["x0", "x1", "-x2"]}, limits=(1, 5))
    >>> scorer.fit_transform([[5, 5, 1], [2, float("nan"), 5]])
    array([[5. ],
           [1.5]])
    """

    def __init__(
        self,
        keys: ScaleItems | BaseEstimator | None = None,
        *,
        method: str = "mean",
        threshold: float = 0.3,
        limits: Sequence[ArrayLike] | Array | None = None,
        min_observed: float = 0,
    ) -> None:
        self.keys = keys
        self.method = method
        self.threshold = threshold
        self.limits = limits
        self.min_observed = min_observed

    def fit(self, X: TableLike, y: object = None) -> "ScaleScorer":
        """Find each scale's items, and the range of their answers.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The answers, with NaN for missing ones.
        y : None
            Ignored.

        Returns
        -------
        self : ScaleScorer
            The fitted estimator.
        """
        table = read_table(X)
        method = check.check_choice("method", self.method, ("mean", "sum"))
        min_observed = check_min_observed(self.min_observed, len(table.columns))
        rows = read_rows(table, None)
        stats = checked_column_stats(rows, table.columns, CorrelationOptions())

        if isinstance(self.keys, Mapping) and self.keys:
            keys, names = _keys_of_mapping(self.keys, X, table.columns)
            _warn_about_items(keys, table, rows)
        else:
            keys, names = _keys_of_estimator(self.keys, X, y, table.columns, self.threshold)
        needed = _answers_needed(keys, min_observed)
        emit(doubts_about_scales(keys, names, needed, stats.n_observed, table))

        if self.limits is None:
            limits, notes = observed_limits(keys, stats, table)
            emit(notes)
        else:
            limits = given_limits(self.limits, table, keys)
            extremes = np.where(stats.n_observed > 0, [stats.minimum, stats.maximum], np.nan)
            check_within(limits, keys, table.columns, extremes)

        # These attributes are pickled under their own names, so the names cannot change.
        self.keys_ = keys
        self.limits_ = limits
        self._names = names
        self._as_sum = method == "sum"
        self._strict = self.limits is not None  # Only given limits refuse an answer beyond them.
        self._needed = needed
        self._categories = table.categories
        self._numbering = numbering_of(X)
        record_columns(self, table.columns)
        return self

    def transform(self, X: TableLike) -> TableLike:
        """Score the rows.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The answers.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_scales)
            In the units of the answers.
        """
        check_is_fitted(self)
        check_numbering(X, self._numbering)
        table = read_new_table(self, X, self._categories)
        limit_sums = self.limits_.sum(axis=0)  # A reversed answer is this less the answer.
        score_block = partial(scale_scores, self.keys_, limit_sums, self._needed, self._as_sum)
        check_and_score = partial(
            scored_within, score_block, self.limits_, self.keys_, self._strict, table.columns
        )
        return map_rows(self, X, table, check_and_score, len(self._names), self._names)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The scales' names.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the names seen in ``fit``.

        Returns
        -------
        names : ndarray of str objects
            One name per scale.
        """
        check_is_fitted(self)
        return output_names(self, input_features, self._names.copy())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return storage.stamp(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(storage.upgrade(state))


# Pickles name the public path, so they do not depend on where the class is defined.
ScaleScorer.__module__ = "skfactor"


def _answers_needed(keys: Array, min_observed: float) -> Array:
    """The fewest answers that a row needs for a score on each scale, (n_scales,).

    A whole number is not capped at a scale's length, so that a scale too short for it is reported.
    """
    if isinstance(min_observed, int):
        return np.full(keys.shape[1], min_observed)
    lengths = np.abs(keys).sum(axis=0).astype(int).tolist()
    return np.array([min_observed_values(min_observed, length) for length in lengths])


def _keys_of_mapping(scales: ScaleItems, X: TableLike, columns: Columns) -> tuple[Array, Array]:
    """The keys, (n_features, n_scales), and the scales' names, from a dict of their items."""
    keys = read_keys(scales, columns)
    all_items = (item for items in scales.values() for item in items)
    check_keys_are_unambiguous(X, all_items, "keys")
    return keys, np.array(list(scales), dtype=object)


def _warn_about_items(keys: Array, table: InputTable, rows: Rows) -> None:
    """Warn of suspect values in the scales' items, or else of items that seem keyed the wrong way.

    The check of the values covers all columns, but one that is in no scale does no harm. A note
    does not record its columns, so it is kept if its message contains an item's name, written as
    messages write it. A long list of columns is cut short in a message, and an item that is cut
    off goes unnoticed.
    """
    subsample = subsample_rows(rows)
    items = table.columns[keys.any(axis=1)]
    item_names = [str(items[[j]]) for j in range(len(items))]
    notes, _ = doubts_about_rows(table, subsample)
    about_items = [note for note in notes if any(name in note.message for name in item_names)]
    # Suspect values distort the correlations by which the keys would be judged.
    emit(about_items or doubts_about_keys(keys, subsample, table.columns))


def _keys_of_estimator(
    given: object, X: TableLike, y: object, columns: Columns, threshold: float
) -> tuple[Array, Array]:
    """The keys, (n_features, n_scales), and the scales' names, from an estimator's factors."""
    estimator = _fitted_estimator(given, X, y)
    solution = read_solution(estimator)
    loadings = _loadings_by_column(solution, columns)
    names = np.asarray(solution.factors)

    step = last_step(estimator)
    rotation = step._quick_model.rotation if step._extracts else step._rotation
    if has_general_factor(rotation):
        loadings = loadings[:, 1:]
        names = names[1:]
    elif rotation.params is None and len(names) > 1 and not step._quick_model.fit.method.is_given:
        # Given loadings are exempt, since they were most likely rotated before publication.
        emit([Note("model", UNROTATED)])

    keys = keys_of_loadings(loadings, threshold)
    empty_scales = np.flatnonzero(~keys.any(axis=0))
    if len(empty_scales):
        best_items = np.abs(loadings[:, empty_scales]).argmax(axis=0)
        keys[best_items, empty_scales] = np.where(loadings[best_items, empty_scales] < 0, -1, 1)
        message = (
            f"No item has a main loading of {threshold:g} or more on "
            f"{names[empty_scales].tolist()}, so each of these scales consists of the one item "
            f"that loads most on it: {columns[best_items]}. Use fewer factors, a rotation, or a "
            "lower threshold."
        )
        emit([Note("model", message)])
    return keys, names


def _fitted_estimator(given: object, X: TableLike, y: object) -> BaseEstimator:
    """The estimator given as ``keys`` if it is fitted, or else a clone that is fitted to ``X``."""
    estimator = FactorAnalyzer(rotation="oblimin") if given is None else given
    if not hasattr(type(estimator), "fit"):
        raise ValueError(
            "keys must be a dict from each scale's name to its items, or a FactorAnalyzer or a "
            f"Pipeline that holds one; got a {type(given).__name__}."
        )
    steps = factor_steps(estimator)
    if steps and hasattr(steps[-1].estimator, "n_features_in_"):
        return estimator
    return clone(estimator).fit(X, y)


def _loadings_by_column(solution: Solution, columns: Columns) -> Array:
    """The solution's loadings with one row per column of ``X``.

    Where both have names they are matched by name, and a column that the solution lacks gets zeros.
    Otherwise they are matched by position.
    """
    variables = solution.inferred if solution.variables is None else list(solution.variables)
    n_variables, n_factors = solution.loadings.shape
    if variables is not None and columns.names is not None:
        positions = [columns.find(name, "A variable of the solution") for name in variables]
        loadings = np.zeros((len(columns), n_factors))
        loadings[positions] = solution.loadings
        return loadings
    if n_variables != len(columns):
        raise ValueError(
            f"The solution has {n_variables} variables, and X has {len(columns)}. Give X the "
            "columns that the solution was fitted to."
        )
    return solution.loadings
