"""The normal distribution of a row's missing entries, given its observed ones."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array

_GROUP_CELLS = 1_000_000


@dataclass(frozen=True)
class Group:
    """Rows with the same number of gaps, so that their small systems stack."""

    rows: Array
    patterns: Array
    """The missing columns of each distinct pattern."""
    pattern_of_row: Array


def pattern_keys(gaps: Array) -> Array:
    """Number the distinct rows of a mask."""
    packed = np.ascontiguousarray(np.packbits(gaps, axis=1))
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]


def group_by_missing(gaps: Array) -> list[Group]:
    """Sort the incomplete rows of a mask into groups of bounded size."""
    counts, keys, groups = gaps.sum(axis=1), pattern_keys(gaps), []
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        rows = rows[np.argsort(keys[rows], kind="stable")]
        for part in np.array_split(rows, min(1 + len(rows) * count**2 // _GROUP_CELLS, len(rows))):
            _, first, which = np.unique(keys[part], return_index=True, return_inverse=True)
            groups.append(Group(part, np.nonzero(gaps[part[first]])[1].reshape(-1, count), which))
    return groups


def fill_missing(
    residuals: Array, groups: list[Group], precision: Array, weights: Array | None = None
) -> tuple[Array, float]:
    """Replace the zeros at the gaps of centred rows by their expectations, in place.

    With precision ``P``, the gaps ``m`` have covariance ``P_mm^-1`` and mean
    ``-P_mm^-1 P_mo r_o``. Given ``weights``, this also returns the weighted sums of those
    covariances and of ``ln|P_mm|``, which an EM step needs.
    """
    p = len(precision)
    pulls, spread, log_det = residuals @ precision, np.zeros(p * p), 0.0
    for group in groups:
        cells = group.patterns[:, :, None] * p + group.patterns[:, None, :]
        blocks = precision.ravel()[cells]
        covariances = np.linalg.inv(blocks)
        at = group.rows[:, None], group.patterns[group.pattern_of_row]
        residuals[at] = -np.einsum("nij,nj->ni", covariances[group.pattern_of_row], pulls[at])
        if weights is not None:
            totals = np.bincount(group.pattern_of_row, weights[group.rows])
            spread += np.bincount(
                cells.ravel(), (covariances * totals[:, None, None]).ravel(), p * p
            )
            log_det += totals @ np.linalg.slogdet(blocks)[1]
    return spread.reshape(p, p), log_det
