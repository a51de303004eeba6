"""The errors for infinities and for missing values where none may be."""

from collections.abc import Callable
from functools import partial

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array


def check_no_infinity(block: Array, columns: Columns) -> None:
    """Name the columns that hold an infinity."""
    infinite = np.isinf(block).any(axis=0)
    if infinite.any():
        raise ValueError(
            f"X contains infinity in {columns[infinite]}. Correct those values, or replace them "
            "with NaN to treat them as missing."
        )


def check_finite(block: Array, columns: Columns) -> None:
    """Name the columns of scores or loadings that hold NaN or an infinity."""
    if not np.isfinite(block).all():
        broken = columns[~np.isfinite(block).all(axis=0)]
        raise ValueError(f"X contains NaN or infinity in {broken}. Drop or fill those rows.")


def missing_values_error(columns: Columns) -> ValueError:
    """The error for gaps under ``missing="error"``."""
    return ValueError(
        f'X contains NaN in {columns}, and missing="error". Use missing="fiml" to work with the '
        "observed values, or impute them first."
    )


def on_finite(
    function: Callable[[Array], Array], columns: Columns, scores: bool = True
) -> Callable[[Array], Array]:
    """``function``, for blocks that ``check_finite`` passes. It pickles, as a Dask graph must.

    A row of ``scores`` may be all NaN, as one with too few answers is.
    """
    return partial(_checked, function, columns, scores)


def _checked(
    function: Callable[[Array], Array], columns: Columns, scores: bool, block: Array
) -> Array:
    if not np.isfinite(block).all():
        check_finite(block[~np.isnan(block).all(axis=1)] if scores else block, columns)
    return function(block)
