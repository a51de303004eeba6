"""How a FactorAnalyzer's solution reaches the Rotator after it in a Pipeline.

A Pipeline hands on only the scores, so ``transform`` tags what it returns. The tag survives
pickling, but no arithmetic, slicing or step in between.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.frames import is_frame
from skfactor._input.lazy import is_dask
from skfactor._input.pipelines.composites import FactorStep
from skfactor._input.pipelines.solutions import KEEP_THE_LINK, same_loadings
from skfactor._model.model import Model
from skfactor._scoring.score_weights import mixing_matrix
from skfactor.rotation._naming import Naming

C = TypeVar("C", bound=type)

_ATTRIBUTE = "_skfactor_solution"
_WITNESSES = 8
"""This many rows are kept with a tag, to notice scores that were changed in place."""


@dataclass(frozen=True)
class SolutionTag:
    """The unrotated loadings, the variables' scales and names, and how the scores were mixed."""

    loadings: Array
    scale: Array
    variables: Array | None
    score_method: str
    core: Array
    mixing: Array
    prefix: str
    naming: Naming | None = None

    @classmethod
    def of(cls, model: Model) -> "SolutionTag":
        """The tag of a model's scores."""
        sample, scoring = model.sample, model.scoring
        return cls(
            sample.expand(model.solution.loadings),
            sample.raw_scale,
            sample.columns.names,
            model.score_method,
            scoring.basis.core,
            scoring.mixing,
            model.prefix,
            model.naming,
        )

    def is_of(self, loadings: Array) -> bool:
        """Whether these are the solution's unrotated loadings."""
        return same_loadings(self.loadings, loadings)

    def mixing_under(self, rotation: Array) -> Array:
        """What ``mixing`` would be under another rotation of the solution."""
        return mixing_matrix(self.score_method, self.core, rotation)


class TaggedScores(np.ndarray):
    """Scores with a tag. A view has none, and arithmetic gives plain arrays."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if plain.ndim == 0 else plain

    def __array_function__(self, func: Callable[..., Any], types: Any, args: Any, kw: Any) -> Any:
        result = super().__array_function__(func, types, args, kw)
        # A ColumnTransformer or FeatureUnion with one branch stacks the scores with nothing.
        if func in (np.hstack, np.concatenate) and np.shape(result) == self.shape:
            result = result.view(TaggedScores)
            vars(result).update(vars(self))
        return result

    def __getitem__(self, key: Any) -> Any:
        part: Any = super().__getitem__(key)
        # One column is no matrix of scores, and should not carry this class into a user's frame.
        return part.view(np.ndarray) if isinstance(part, np.ndarray) and part.ndim < 2 else part

    def __reduce__(self) -> Any:
        if not vars(self):
            return np.asarray(self).__reduce__()
        return np.ndarray.view, (np.asarray(self), TaggedScores), dict(vars(self))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


TaggedScores.__module__ = "skfactor._handoff"


class TagsItsOutput(FactorStep):
    """The two estimators' ``fit_transform``, in a plain mixin that ``set_output`` leaves alone."""

    def _tag(self) -> SolutionTag | None:
        raise NotImplementedError

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Fit to ``X`` and transform it.

        Parameters
        ----------
        X : array-like
            As for ``fit``.
        y : None
            Ignored.
        **fit_params : dict
            Passed to ``fit``.

        Returns
        -------
        X_new : ndarray or DataFrame
            ``transform(X)``.
        """
        estimator: Any = self
        return estimator.fit(X, y, **fit_params).transform(X)


def tags_transform(cls: C) -> C:
    """Put the tag on outside ``set_output``'s wrapper, which has made any frame by then."""
    untagged = cls.transform  # type: ignore[attr-defined]

    @wraps(untagged)
    def transform(self: Any, X: Any) -> Any:
        # Scores, names and tag come from one model, even if another thread refits meanwhile.
        frozen = object.__new__(type(self))
        vars(frozen).update(vars(self))
        return _attach(untagged(frozen, X), frozen._tag())

    cls.transform = transform  # type: ignore[attr-defined]
    return cls


def _attach(scores: Any, tag: SolutionTag | None) -> Any:
    if tag is None:
        return scores
    if isinstance(scores, np.ndarray):
        scores = scores.view(TaggedScores)
    vars(scores)[_ATTRIBUTE] = {**vars(tag), "witnesses": _witnesses(scores)}
    if is_frame(scores) and hasattr(scores, "_metadata"):  # pandas pickles what this lists.
        vars(scores)["_metadata"] = [*scores._metadata, _ATTRIBUTE]
    return scores


def read_tag(X: Any, strict: bool = True) -> SolutionTag | None:
    """The tag of ``X``. Scores that were changed in place have none, or if ``strict`` raise."""
    stored = getattr(X, "__dict__", {}).get(_ATTRIBUTE)
    if stored is None:
        return None
    fields = dict(stored)
    witnesses = fields.pop("witnesses", None)
    fields.pop("checksum", None)  # The first release pickled this in their place.
    if witnesses is None or np.array_equal(witnesses, _witnesses(X), equal_nan=True):
        return SolutionTag(**fields)
    if strict:
        raise ValueError(f"These factor scores were changed after they were made. {KEEP_THE_LINK}")
    return None


def _witnesses(scores: Any) -> Array:
    if is_dask(scores):
        return np.zeros(1)
    try:
        return np.array(scores[:: 1 + len(scores) // _WITNESSES], dtype=float)
    except (TypeError, ValueError):  # A column of text has been added.
        return np.zeros(1)
