"""The Schmid-Leiman loadings and the factorial simplicity of a rotated solution."""

import numpy as np

from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array


def schmid_leiman_loadings(pattern: Array, general: Array) -> Array:
    """The loadings on a general factor and on the group factors that remain, (p, 1 + k).

    They are ``[B g, B sqrt(1 - g^2)]``, for the pattern ``B`` and the factors' loadings ``g`` on
    one higher-order factor.
    """
    return np.column_stack([pattern @ general, pattern * np.sqrt(np.maximum(1 - general**2, 0))])


def simplicity(loadings: Array) -> float:
    """Kaiser's (1974) index of factorial simplicity, ``sqrt((k Q - H) / ((k - 1) H))``.

    ``Q`` is the sum of the loadings' fourth powers, and ``H`` that of the squared row sums of
    squares. The index is 1 where each variable loads on one factor, and 0 where on all alike.
    """
    k = loadings.shape[1]
    largest = np.abs(loadings).max()
    if k == 1:
        message = (
            "Factorial simplicity is undefined for one factor, and is given as 0. It compares "
            "rotations; to choose the number of factors use scoring=bic_scorer."
        )
        emit([Note("model", message)])
    if k == 1 or largest == 0:
        return 0.0
    squares = (loadings / largest) ** 2  # The scaling keeps fourth powers in range.
    row_complexity = (squares.sum(axis=1) ** 2).sum()
    ratio = (k * (squares**2).sum() - row_complexity) / ((k - 1) * row_complexity)
    return float(np.sqrt(np.clip(ratio, 0, 1)))
