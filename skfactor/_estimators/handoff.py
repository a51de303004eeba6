"""How a FactorAnalyzer's solution reaches the Rotator after it in a Pipeline.

A Pipeline hands on only the scores, so ``fit_transform`` tags what it returns. The tag
survives pickling, but no arithmetic, slicing or step in between.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.composites import FactorStep
from skfactor._input.frames import is_frame
from skfactor._input.lazy import is_dask
from skfactor._input.matrix import row_labels
from skfactor._model.model import Model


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

    @classmethod
    def of(cls, model: Model) -> "SolutionTag":
        """The tag of a model's scores."""
        sample, scoring = model.sample, model.scoring
        return cls(
            sample.expand(model.solution.loadings),
            (sample.coding or sample).scale,
            sample.columns.names,
            model.score_method,
            scoring.basis.core,
            scoring.mixing,
            model.prefix,
        )


_ATTRIBUTE = "_skfactor_solution"

_REMEDY = (
    "Put the Rotator directly after the FactorAnalyzer in a Pipeline, give it the unchanged "
    "result of the analyzer's fit_transform, or use FactorAnalyzer(rotation=...), which also "
    "works where Pipeline(memory=...) caches polars output."
)


class TaggedScores(np.ndarray):
    """Scores with a tag. A view has none, and arithmetic gives plain arrays."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if plain.ndim == 0 else plain

    def __reduce__(self) -> Any:
        return np.ndarray.view, (np.asarray(self), TaggedScores), dict(vars(self))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class TagsItsOutput(FactorStep):
    """Adds a ``fit_transform`` that tags its result.

    It stands in a plain mixin so that ``set_output`` does not wrap it: ``transform`` has
    made the frame by the time the tag goes on.
    """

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
            ``transform(X)``. Factor scores also carry the solution, for a Rotator that follows.
        """
        estimator: Any = self
        result, tag = estimator.fit(X, y, **fit_params).transform(X), self._tag()
        if tag is None:
            return result
        if isinstance(result, np.ndarray):
            result = result.view(TaggedScores)
        vars(result)[_ATTRIBUTE] = {**vars(tag), "checksum": _checksum(result)}
        if is_frame(result) and hasattr(result, "_metadata"):  # pandas pickles what this lists.
            vars(result)["_metadata"] = [*result._metadata, _ATTRIBUTE]
        return result


def read_tag(X: Any) -> SolutionTag | None:
    """The tag of ``X``, unless its values have been changed in place since."""
    tag = getattr(X, "__dict__", {}).get(_ATTRIBUTE)
    if tag is None:
        return None
    checksum = _checksum(X)
    if checksum.shape != tag["checksum"].shape or not np.allclose(checksum, tag["checksum"]):
        raise ValueError(f"These factor scores were changed after they were made. {_REMEDY}")
    return SolutionTag(**{name: value for name, value in tag.items() if name != "checksum"})


def _checksum(scores: Any) -> Array:
    if is_dask(scores):
        return np.zeros(1)
    values = np.asarray(scores, dtype=float)
    return np.ones(len(values)) @ np.abs(values)


def doubts_about_loadings(X: Any, values: Array) -> tuple[Note, ...]:
    """Raise if untagged ``X`` is recognizably an analyzer's output, and warn if it is centred."""
    centred = len(values) > 2 and values.any()
    centred = centred and (np.abs(values.sum(axis=0)) <= 1e-6 * np.abs(values).sum(axis=0)).all()
    named = is_frame(X) and all(re.fullmatch(r"factor\d+", str(name)) for name in X.columns)
    like_scores = centred or np.abs(values).max() > 1.5
    if isinstance(X, TaggedScores) or (named and like_scores and row_labels(X) is None):
        raise ValueError(
            "X holds factor scores that have lost their link to the FactorAnalyzer, so there are "
            f"no loadings to rotate. {_REMEDY}"
        )
    if not centred:
        return ()
    message = (
        "The columns of X are centred, as scores are, but the Rotator takes X as a matrix of "
        f"loadings. If X holds factor scores, the result is not their rotation. {_REMEDY}"
    )
    return (("data", message),)
