"""The errors for infinities and for missing values where none may be."""

from collections.abc import Callable
from functools import partial

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array


def check_no_infinity(block: Array, columns: Columns) -> None:
    """Refuse infinities in a block of rows, naming their columns. NaN is allowed."""
    infinite = np.isinf(block).any(axis=0)
    if infinite.any():
        raise ValueError(
            f"X contains infinity in {columns[infinite]}. Correct those values, or replace them "
            "with NaN to treat them as missing."
        )


def check_finite(block: Array, columns: Columns) -> None:
    """Refuse NaN and infinities in scores or loadings, naming their columns."""
    if not np.isfinite(block).all():
        broken = columns[~np.isfinite(block).all(axis=0)]
        raise ValueError(f"X contains NaN or infinity in {broken}. Drop or fill those rows.")


def missing_values_error(columns: Columns) -> ValueError:
    """The error for missing values under ``missing="error"``."""
    return ValueError(
        f'X contains NaN in {columns}, and missing="error". Use missing="fiml" to work with the '
        "observed values, or impute them first."
    )


def on_finite(
    function: Callable[[Array], Array], columns: Columns, scores: bool = True
) -> Callable[[Array], Array]:
    """Wrap a function of a block of rows, so that it first refuses NaN and infinities.

    If the rows are ``scores``, one may be all NaN, as that of a person with too few answers is.
    The result pickles, as a Dask graph must.
    """
    return partial(_call_if_finite, function, columns, scores)


def _call_if_finite(
    function: Callable[[Array], Array], columns: Columns, scores: bool, block: Array
) -> Array:
    """Check the block and apply the function, as ``on_finite`` describes."""
    if not np.isfinite(block).all():
        checked = block
        if scores:
            checked = block[~np.isnan(block).all(axis=1)]
        check_finite(checked, columns)
    return function(block)
