"""Reading and checking what the displays are given."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skfactor._base.parameters import is_integer
from skfactor._base.typing import Array
from skfactor._input.pipelines.solutions import analyzer_step
from skfactor._tools.get_analyzer import get_analyzer
from skfactor.plot._text import shown


def fitted_analyzer(estimator: Any) -> Any:
    """The analyzer of ``estimator``, under any Rotator that follows it."""
    check_is_fitted(analyzer_step(estimator).estimator)
    return get_analyzer(estimator)


def names_of(analyzer: Any, numbered: bool = False) -> dict[str, Any]:
    """The names of the variables and of the factors, as the constructors take them.

    Names given by the user describe the rotated factors only, so others are ``numbered``.
    """
    model = analyzer._model
    return {
        "feature_names": model.sample.columns.labels,
        "factor_names": list(model.numbered_names if numbered else model.factor_names),
    }


def read_matrix(name: str, values: Any) -> Array:
    """A finite matrix with a column for each factor."""
    matrix = np.asarray(values, dtype=float)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(
            f"{name} must be a matrix with a column for each factor; got shape {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} holds NaN or infinity. Leave those rows out.")
    return matrix


def read_shaped(name: str, values: Any, shape: tuple[int, ...], dtype: type = float) -> Array:
    """An array that must match the others."""
    array: Array = np.asarray(values, dtype=dtype)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}; got {array.shape}.")
    return array


def read_names(name: str, names: Any, count: int, prefix: str) -> list[str]:
    """``count`` names, numbered after ``prefix`` if none are given."""
    if names is None:
        return [f"{prefix}{i}" for i in range(count)]
    if isinstance(names, str) or len(names) != count:
        raise ValueError(f"{name} must be a sequence of {count} names; got {names!r}.")
    return [shown(item) for item in names]


def read_factors(factors: Any, names: list[str], default: int) -> list[int]:
    """The positions of the factors asked for, or of the first ``default``."""
    if factors is None:
        return list(range(min(default, len(names))))
    several = isinstance(factors, Iterable) and not isinstance(factors, str)
    positions = []
    for item in factors if several else [factors]:
        if isinstance(item, str) and item in names:
            positions.append(names.index(item))
        elif is_integer(item) and 0 <= item < len(names):
            positions.append(int(item))
        else:
            raise ValueError(
                f"factors holds {item!r}, which is not a factor of this model. Give positions "
                f"from 0 to {len(names) - 1}, or names such as {names[0]!r}."
            )
    if not positions or len(set(positions)) < len(positions):
        raise ValueError(f"factors must list at least one factor, and none twice; got {factors!r}.")
    return positions
