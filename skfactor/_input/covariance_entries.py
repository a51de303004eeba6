"""Completing and checking the entries of a covariance or correlation matrix that a user gave."""

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array, TableLike

_SYMMETRY_TOL = 1e-5
"""On the scale of correlations: above the rounding of float32, and below a typing error."""

_CORRELATION_TOL = 1e-6
"""How far rounding may take a perfect correlation past 1."""


def pad_triangle(rows: TableLike) -> TableLike:
    """Pad the rows of a lower or upper triangle with NaN. Other lists come back as they are."""
    lengths = [np.size(row) for row in rows]
    p = len(rows)
    if lengths == list(range(1, p + 1)):
        return [list(np.ravel(row)) + [np.nan] * (p - np.size(row)) for row in rows]
    if lengths == list(range(p, 0, -1)):
        return [[np.nan] * (p - np.size(row)) + list(np.ravel(row)) for row in rows]
    return rows


def mirror_triangle(matrix: Array) -> Array:
    """Fill a triangle that is all NaN, or else all zero, from the other triangle."""
    upper = np.triu(np.ones(matrix.shape, bool), 1)
    for blank in (np.isnan(matrix), matrix == 0):
        for side in (upper, upper.T):
            if blank[side].all():
                return np.where(side, matrix.T, matrix)
    return matrix


def check_covariance(matrix: Array, columns: Columns) -> Array:
    """Return the matrix exactly symmetric, or name an entry that no covariance matrix can have.

    It need not be positive definite. A variable whose entries are all NaN is set to 0, in place.
    """
    # pandas gives a constant column a whole row of NaN in its correlation matrix.
    is_constant = np.isnan(matrix).all(axis=0) & np.isnan(matrix).all(axis=1)
    matrix[is_constant] = 0
    matrix[:, is_constant] = 0
    if not np.isfinite(matrix).all():
        _, names = _first_entry(~np.isfinite(matrix), columns)
        raise ValueError(
            f"The matrix has a missing or infinite entry for {names}. "
            "Fill in the whole matrix, or one whole triangle with the diagonal."
        )
    scale = np.sqrt(np.abs(matrix.diagonal()))
    largest_possible = scale * scale[:, None]
    asymmetric = np.abs(matrix - matrix.T) > _SYMMETRY_TOL * largest_possible
    if asymmetric.any():
        entry, names = _first_entry(asymmetric, columns)
        raise ValueError(
            f"The matrix is not symmetric: for {names} it has both {matrix[entry]:g} and "
            f"{matrix.T[entry]:g}. Correct the entry or give one triangle. For raw data use fit."
        )
    negative = matrix.diagonal() < 0
    if negative.any():
        raise ValueError(
            f"The matrix is not a covariance matrix: {columns[negative]} has a negative "
            "variance on the diagonal. Correct the entry."
        )
    too_large = np.abs(matrix) > largest_possible * (1 + _CORRELATION_TOL)
    if too_large.any():
        entry, names = _first_entry(too_large, columns)
        raise ValueError(
            f"The matrix is not a covariance matrix: the entry {matrix[entry]:g} for {names} "
            "implies a correlation beyond 1. Correct it, and give the variances, or ones, on the "
            "diagonal."
        )
    return (matrix + matrix.T) / 2


def _first_entry(is_faulty: Array, columns: Columns) -> tuple[tuple[int, int], Columns]:
    """The index of the first faulty entry, and the one or two variables that it belongs to."""
    i, j = np.argwhere(is_faulty)[0]
    variables = [i] if i == j else [i, j]
    return (i, j), columns[variables]
