"""The normal distribution of a row's missing values, given its observed ones."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array

_GROUP_CELLS = 1_000_000
"""Bounds memory: about the most entries in a group's stack of one m x m matrix per row."""


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that each miss m values, so that their m x m systems are solved as one stack."""

    rows: Array
    """The positions of the rows, (n_rows,)."""
    patterns: Array
    """The missing columns of each distinct pattern, (n_patterns, m)."""
    pattern_of_row: Array
    """Each row's index into ``patterns``, (n_rows,)."""


def pattern_keys(missing: Array) -> Array:
    """Number the distinct rows of a boolean mask from 0, and return each row's number."""
    # Viewing a packed row as one item is much faster than np.unique(axis=0).
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]


def group_by_missing(missing: Array) -> list[Group]:
    """Group the incomplete rows of a mask by their number of missing values.

    A large group is split, with the rows of one pattern kept next to each other.
    """
    n_missing = missing.sum(axis=1)
    keys = pattern_keys(missing)
    groups = []
    for m in np.unique(n_missing[n_missing > 0]):
        rows = np.flatnonzero(n_missing == m)
        rows = rows[np.argsort(keys[rows], kind="stable")]
        n_parts = min(1 + len(rows) * m**2 // _GROUP_CELLS, len(rows))
        for part in np.array_split(rows, n_parts):
            _, first, pattern_of_row = np.unique(keys[part], return_index=True, return_inverse=True)
            patterns = np.nonzero(missing[part[first]])[1].reshape(-1, m)
            groups.append(Group(part, patterns, pattern_of_row))
    return groups


def fill_missing(
    residuals: Array, groups: list[Group], precision: Array, weights: Array | None = None
) -> tuple[Array, float]:
    """Replace the missing values of centred rows by their conditional means, in place.

    ``residuals`` is (n, p), with 0 where a value is missing. With the inverse covariance ``P``, and
    subscripts m and o for a row's missing and observed columns, its missing entries have covariance
    ``P_mm^-1`` and mean ``-P_mm^-1 P_mo r_o``, given its observed entries ``r_o``.

    Returns what an E-step needs: the weighted sums over rows of those covariances, placed in a
    (p, p) matrix, and of ``ln|P_mm|``. A caller that only fills passes no ``weights``, and gets 0s.
    """
    p = len(precision)
    # The missing entries are 0, so at those positions this product is P_mo r_o.
    products = residuals @ precision
    cov_sum = np.zeros(p * p)
    log_det_sum = 0.0
    for group in groups:
        # The positions of each pattern's block in a flattened p x p matrix.
        flat_cells = group.patterns[:, :, None] * p + group.patterns[:, None, :]
        blocks = precision.ravel()[flat_cells]
        covariances = np.linalg.inv(blocks)
        holes = (group.rows[:, None], group.patterns[group.pattern_of_row])
        of_rows = covariances[group.pattern_of_row]
        residuals[holes] = -np.einsum("nij,nj->ni", of_rows, products[holes])
        if weights is not None:
            pattern_weights = np.bincount(group.pattern_of_row, weights[group.rows])
            weighted = covariances * pattern_weights[:, None, None]
            cov_sum += np.bincount(flat_cells.ravel(), weighted.ravel(), p * p)
            log_det_sum += pattern_weights @ np.linalg.slogdet(blocks)[1]
    return cov_sum.reshape(p, p), log_det_sum
