"""Functions of a rotated solution."""

import numpy as np

from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array


def schmid_leiman_loadings(pattern: Array, general: Array) -> Array:
    """``[B g, B sqrt(1 - g^2)]``, for the factors' loadings ``g`` on one higher-order factor."""
    return np.column_stack([pattern @ general, pattern * np.sqrt(np.maximum(1 - general**2, 0))])


def simplicity(loadings: Array) -> float:
    """Kaiser's (1974) index: 1 where each variable loads on one factor, 0 where on all alike."""
    k, largest = loadings.shape[1], np.abs(loadings).max()
    if k == 1:
        message = (
            "Factorial simplicity is undefined for one factor, and is given as 0. It compares "
            "rotations; to choose the number of factors use scoring=bic_scorer."
        )
        emit([Note("model", message)])
    if k == 1 or largest == 0:
        return 0.0
    squares = (loadings / largest) ** 2
    row_complexity = (squares.sum(axis=1) ** 2).sum()
    ratio = (k * (squares**2).sum() - row_complexity) / ((k - 1) * row_complexity)
    return float(np.sqrt(np.clip(ratio, 0, 1)))
