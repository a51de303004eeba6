"""A factor solution, from an estimator or a matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skfactor._base.typing import Array
from skfactor._input.matrix import factor_labels, read_loadings, row_labels
from skfactor._input.pipelines.composites import Step, factor_steps

KEEP_THE_LINK = (
    "Put the Rotator directly after the FactorAnalyzer, with any scaler after both; give it the "
    "unchanged result of the analyzer's transform; or use FactorAnalyzer(rotation=...), which "
    "also works inside a ColumnTransformer and where Pipeline(memory=...) caches polars output."
)

STALE = (
    "The Rotator was fitted to another solution than the FactorAnalyzer now holds, as happens "
    "when the analyzer alone is fitted again. Fit the Rotator again too, or use "
    "FactorAnalyzer(rotation=...), which follows every fit."
)


@dataclass(frozen=True)
class Solution:
    """A pattern, with whatever else its source knows."""

    loadings: Array
    phi: Array | None
    variables: Array | None
    factors: Array | None
    inferred: list[str] | None = None
    """The variables' names by way of earlier steps, which passed none on."""


def same_loadings(first: Array, second: Array) -> bool:
    """Whether two matrices are one solution, but for rounding."""
    return first.shape == second.shape and bool(np.abs(first - second).max() < 1e-6)


def analyzer_step(estimator: Any) -> Step:
    """The one FactorAnalyzer, provided that no Rotator after it is stale."""
    steps = factor_steps(estimator)
    found = [step for step in steps if step.estimator._extracts]
    if len(found) != 1:
        raise ValueError(
            f"Expected a fitted FactorAnalyzer, or a fitted composite that holds exactly one; this "
            f"{type(estimator).__name__} holds {len(found)}."
            + (
                " Pass the one that you mean."
                if found
                else " Fit it, and a search with refit=True."
            )
        )
    for step in steps:
        tag = getattr(step.estimator, "_scores_of", None)
        if tag is not None and not tag.is_of(found[0].estimator.unrotated_loadings_):
            raise ValueError(STALE)
    return found[0]


def last_step(estimator: Any) -> Any:
    """The FactorAnalyzer or Rotator whose loadings are a composite's solution."""
    steps = factor_steps(estimator)
    extracts = any(step.estimator._extracts for step in steps)
    if extracts or not steps:
        analyzer_step(estimator)
    passed = {id(earlier) for step in steps for earlier in step.upstream}
    ends = [step.estimator for step in steps if id(step.estimator) not in passed]
    if len(ends) > 1:
        raise ValueError(
            f"This {type(estimator).__name__} has {len(ends)} factor steps side by side, and so no "
            "one solution. Pass the one that you mean."
        )
    check_is_fitted(ends[0])
    if extracts and not ends[0]._extracts:
        extracted = analyzer_step(estimator).estimator.unrotated_loadings_
        if not same_loadings(ends[0].unrotated_loadings_, extracted):
            raise ValueError(f"The Rotator took the factor scores for loadings. {KEEP_THE_LINK}")
    return ends[0]


def read_solution(source: Any) -> Solution:
    """The solution of a fitted estimator, or of a matrix of loadings."""
    if not hasattr(type(source), "fit") and not factor_steps(source):
        return Solution(read_loadings(source), None, row_labels(source), factor_labels(source))
    step = last_step(source)
    variables = getattr(step, "feature_names_in_", None) if step._extracts else step._variables
    inferred = factor_steps(source)[0].input_names() if variables is None else None
    return Solution(step.loadings_, step.phi_, variables, step.get_feature_names_out(), inferred)
