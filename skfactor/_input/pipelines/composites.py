"""Finding the factor steps inside a fitted composite estimator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.utils import _safe_indexing  # Public and documented, despite its name.

Transforms = tuple[Callable[[Any], Any], ...]


class FactorStep:
    """Marks the two estimators, so that they can be found without being imported."""

    _extracts = False


@dataclass(frozen=True)
class Step:
    """A factor step, and the transformations that lead from the outer input to its own."""

    estimator: Any
    before: Transforms
    upstream: tuple[Any, ...]
    """The factor steps whose output flows into this one."""

    def input(self, X: Any) -> Any:
        """``X`` as this step sees it."""
        for transform in self.before:
            X = transform(X)
        return X

    def input_names(self) -> Any:
        """The names of this step's columns, as far as the steps before it can tell."""
        owners = [getattr(transform, "__self__", None) for transform in self.before]
        names = getattr(owners[0], "feature_names_in_", None) if owners else None
        for owner in owners:
            if names is None or owner is None or not hasattr(owner, "get_feature_names_out"):
                return None
            try:
                names = owner.get_feature_names_out(names)
            except (AttributeError, ValueError):
                return None
        return None if names is None else [name.rpartition("__")[2] for name in names]


def factor_steps(estimator: Any) -> list[Step]:
    """Every FactorAnalyzer and Rotator, in order."""
    return list(_walk(estimator, (), ()))


def _walk(estimator: Any, before: Transforms, upstream: tuple[Any, ...]) -> Iterator[Step]:
    """Composites are known by their public attributes, since their modules are slow to import."""
    if isinstance(estimator, FrozenEstimator):
        yield from _walk(estimator.estimator, before, upstream)
    elif isinstance(estimator, FactorStep):
        yield Step(estimator, before, upstream)
    elif not hasattr(type(estimator), "fit"):
        return
    elif hasattr(estimator, "named_steps"):
        for _, step in estimator.steps:
            found = list(_walk(step, before, upstream))
            yield from found
            upstream = (*upstream, *(each.estimator for each in found))
            if hasattr(step, "transform"):
                before = (*before, step.transform)
    else:
        for inner, lead in _branches(estimator):
            yield from _walk(inner, (*before, *lead), upstream)


def _branches(outer: Any) -> Iterator[tuple[Any, Transforms]]:
    """The fitted estimators inside, each with the way from the outer input to its own."""
    if hasattr(outer, "transformer_list"):
        yield from ((branch, ()) for _, branch in outer.transformer_list)
    elif hasattr(outer, "transformers_"):
        names = getattr(outer, "feature_names_in_", None)
        for name, branch, key in outer.transformers_:
            if outer.output_indices_.get(name) != slice(0, 0):  # One with no column is not fitted.
                yield branch, (_selector(key, names),)
    elif hasattr(outer, "calibrated_classifiers_"):
        yield from ((each.estimator, ()) for each in outer.calibrated_classifiers_)
    elif hasattr(outer, "estimators_features_"):  # Bagging
        for member, key in zip(outer.estimators_, outer.estimators_features_, strict=True):
            yield member, (np.asarray, _selector(key, None))
    elif hasattr(outer, "estimators_"):
        yield from ((member, ()) for member in outer.estimators_)
        if hasattr(outer, "final_estimator_"):  # Stacking
            yield outer.final_estimator_, (outer.transform,)
    elif hasattr(outer, "best_estimator_"):
        yield outer.best_estimator_, ()
    elif hasattr(outer, "regressor_"):
        yield outer.regressor_, ()
        yield getattr(outer, "transformer_", None), (_of_the_target,)
    elif hasattr(outer, "estimator_"):
        yield outer.estimator_, (outer.transform, np.asarray) if hasattr(outer, "ranking_") else ()


def _of_the_target(X: Any) -> Any:
    raise ValueError("This analyzer transforms the target, and not X. Call its own methods on y.")


def _selector(key: Any, names: Any) -> Callable[[Any], Any]:
    """A ColumnTransformer picks a frame's columns by the names that they had in ``fit``."""

    def select(X: Any) -> Any:
        if names is None or not hasattr(X, "columns"):
            return _safe_indexing(np.array(X) if isinstance(X, list) else X, key, axis=1)
        wanted, places = key, {name: j for j, name in enumerate(names)}
        if isinstance(key, slice):
            stop = places[key.stop] + 1 if isinstance(key.stop, str) else key.stop
            wanted = names[places.get(key.start, key.start) : stop : key.step]
        elif np.asarray(key).dtype.kind in "iub":
            wanted = names[np.asarray(key)]
        return _safe_indexing(X, np.asarray(wanted, dtype=object).tolist(), axis=1)

    return select
