"""The ScaleScorer estimator."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfactor._base import parameters as check
from skfactor._base.columns import Columns
from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array
from skfactor._estimators import storage
from skfactor._estimators.analyzer import FactorAnalyzer
from skfactor._estimators.features import (
    check_keys_are_plain,
    check_numbering,
    numbering_of,
    read_new_table,
    record_columns,
)
from skfactor._estimators.output import map_rows, output_names
from skfactor._input.doubts.training_rows import doubts_about_rows
from skfactor._input.pipelines.composites import factor_steps
from skfactor._input.pipelines.solutions import last_step, read_solution
from skfactor._input.table import read_table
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


class ScaleScorer(TransformerMixin, BaseEstimator):
    """Scale scores: the mean or sum of each scale's items, with reversed items turned.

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
        Their names, if they had text names.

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
        keys: Any = None,
        *,
        method: str = "mean",
        threshold: float = 0.3,
        limits: Any = None,
        min_observed: float = 0,
    ) -> None:
        self.keys = keys
        self.method = method
        self.threshold = threshold
        self.limits = limits
        self.min_observed = min_observed

    def fit(self, X: Any, y: Any = None) -> "ScaleScorer":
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
        table, as_sum = (
            read_table(X),
            check.check_choice("method", self.method, ("mean", "sum")) == "sum",
        )
        least, rows = (
            check_min_observed(self.min_observed, len(table.columns)),
            read_rows(table, None),
        )
        stats = checked_column_stats(rows, table.columns, CorrelationOptions())
        if isinstance(self.keys, Mapping) and self.keys:
            keys, names = (
                read_keys(self.keys, table.columns),
                np.array(list(self.keys), dtype=object),
            )
            check_keys_are_plain(
                X, (item for items in self.keys.values() for item in items), "keys"
            )
            subsample, items = subsample_rows(rows), table.columns[keys.any(axis=1)]
            # A column that is in no scale does no harm, so only doubts that name an item count.
            named = [str(items[[j]]) for j in range(len(items))]
            doubts = [
                n for n in doubts_about_rows(table, subsample)[0] if any(i in n[1] for i in named)
            ]
            emit(doubts or doubts_about_keys(keys, subsample, table.columns))
        else:
            keys, names = _keys_of_estimator(self.keys, X, y, table.columns, self.threshold)
        sizes = np.abs(keys).sum(axis=0).astype(int).tolist()
        needed = np.array(
            [least if isinstance(least, int) else min_observed_values(least, n) for n in sizes]
        )
        emit(doubts_about_scales(keys, names, needed, stats.n_observed, table))
        if self.limits is None:
            limits, notes = observed_limits(keys, stats, table)
            emit(notes)
        else:
            limits = given_limits(self.limits, table, keys)
            check_within(
                limits,
                keys,
                table.columns,
                np.array([stats.minimum, stats.maximum])
                + np.where(stats.n_observed > 0, 0, np.nan),
            )
        self.keys_, self.limits_ = keys, limits
        self._names, self._as_sum, self._strict = names, as_sum, self.limits is not None
        self._needed = needed
        self._categories, self._numbering = table.categories, numbering_of(X)
        record_columns(self, table.columns)
        return self

    def transform(self, X: Any) -> Any:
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
        score = partial(
            scale_scores, self.keys_, self.limits_.sum(axis=0), self._needed, self._as_sum
        )
        checked = partial(
            scored_within, score, self.limits_, self.keys_, self._strict, table.columns
        )
        return map_rows(self, X, table, checked, len(self._names), self._names)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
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


ScaleScorer.__module__ = "skfactor"


def _keys_of_estimator(
    given: Any, X: Any, y: Any, columns: Columns, threshold: float
) -> tuple[Array, Array]:
    source = FactorAnalyzer(rotation="oblimin") if given is None else given
    if not hasattr(type(source), "fit"):
        raise ValueError(
            "keys must be a dict from each scale's name to its items, or a FactorAnalyzer or a "
            f"Pipeline that holds one; got a {type(given).__name__}."
        )
    steps = factor_steps(source)
    if not steps or not hasattr(steps[-1].estimator, "n_features_in_"):
        source = clone(source).fit(X, y)
    solution = read_solution(source)
    variables = solution.inferred if solution.variables is None else list(solution.variables)
    loadings = solution.loadings
    if variables is not None and columns.names is not None:
        loadings = np.zeros((len(columns), loadings.shape[1]))
        loadings[[columns.find(name, "A variable of the solution") for name in variables]] = (
            solution.loadings
        )
    elif len(loadings) != len(columns):
        raise ValueError(
            f"The solution has {len(loadings)} variables, and X has {len(columns)}. Give the same "
            f"ones."
        )
    step, names = last_step(source), np.asarray(solution.factors)
    rotation = step._model.rotation if step._extracts else step._rotation
    if has_general_factor(rotation):
        loadings, names = loadings[:, 1:], names[1:]
    elif rotation.params is None and len(names) > 1 and not step._model.fit.method.is_given:
        emit([Note("model", UNROTATED)])
    keys = keys_of_loadings(loadings, threshold)
    if len(empty := np.flatnonzero(~keys.any(axis=0))):
        best = np.abs(loadings[:, empty]).argmax(axis=0)
        keys[best, empty] = np.where(loadings[best, empty] < 0, -1, 1)
        message = (
            f"No item has a main loading of {threshold:g} or more on {names[empty].tolist()}, so "
            f"the one that loads most stands for each: {columns[best]}. Use fewer factors, a "
            f"rotation, or a lower threshold."
        )
        emit([Note("model", message)])
    return keys, names
