"""A factor solution, from an estimator or a matrix."""

from typing import Any

from skfactor._base.typing import Array
from skfactor._input.composites import factor_steps
from skfactor._input.matrix import read_loadings, row_labels


def read_solution(source: Any) -> tuple[Array, Array | None, Array | None]:
    """The pattern, factor correlations and variables' names of an estimator or a matrix."""
    steps = [step.estimator for step in factor_steps(source)]
    if not steps:
        return read_loadings(source), None, row_labels(source)
    names = getattr(steps[0], "feature_names_in_", None) if steps[0]._extracts else None
    return steps[-1].loadings_, steps[-1].phi_, names
