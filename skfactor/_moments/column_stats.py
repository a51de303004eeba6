"""What each column holds on its own, gaps and all."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.finite import check_no_infinity
from skfactor._moments import constant


@dataclass(frozen=True)
class ColumnStats:
    """Per column: the observed weight, mean, sum of squared deviations and extremes."""

    n: float
    """The weight of all rows, observed or not."""
    n_observed: Array
    mean: Array
    squares: Array
    minimum: Array
    maximum: Array

    def merge(self, other: "ColumnStats") -> "ColumnStats":
        """Pool two sets of rows."""
        count = self.n_observed + other.n_observed
        share = np.divide(other.n_observed, count, out=np.zeros_like(count), where=count > 0)
        with np.errstate(invalid="ignore", over="ignore"):
            gap = other.mean - self.mean
            return ColumnStats(
                self.n + other.n,
                count,
                self.mean + gap * share,
                self.squares + other.squares + gap * (gap * self.n_observed * share),
                np.fmin(self.minimum, other.minimum),
                np.fmax(self.maximum, other.maximum),
            )

    @property
    def incomplete(self) -> Array:
        """The columns with a gap."""
        return self.n_observed < self.n * (1 - 1e-13)

    @property
    def varies(self) -> Array:
        """The columns with two different values."""
        return constant.varies(self.squares)

    def spread(self, ddof: float) -> Array:
        """Standard deviations of the observed values; 1 for a column that does not vary."""
        divisor = np.where(self.n_observed > ddof, self.n_observed - ddof, 1)
        return np.sqrt(np.where(self.varies, self.squares / divisor, 1))

    def check_finite(self, columns: Columns) -> None:
        """Refuse infinities, and numbers whose squares overflow."""
        check_no_infinity(np.vstack([self.minimum, self.maximum]), columns)
        if not np.isfinite(self.squares).all():
            raise ValueError(
                f"The values of {columns[~np.isfinite(self.squares)]} are too large to square. "
                "Divide them by a power of ten."
            )


def unseen_note(unseen: Array, columns: Columns) -> Note:
    """Report the pairs of columns whose correlation the data do not give."""
    pairs = np.argwhere(np.triu(unseen))
    message = (
        f"{len(pairs)} pairs of columns never vary in the same rows, such as "
        f"{columns[pairs[0]]}. Their correlations are inferred from the other columns, and the "
        "tests are withheld. To avoid this, drop one column of each pair."
    )
    return Note("data", message)


def block_column_stats(block: Array, weights: Array | None) -> ColumnStats:
    """The statistics of one block."""
    weights = np.ones(len(block)) if weights is None else weights
    minimum = np.fmin.reduce(block, axis=0, initial=np.nan)
    maximum = np.fmax.reduce(block, axis=0, initial=np.nan)
    gaps, total = np.isnan(block), float(weights.sum())
    count = np.where(gaps.any(axis=0), weights @ ~gaps, total)
    pivot = np.where(count > 0, minimum, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        deviations = block - pivot
        deviations[gaps] = 0
        offset = weights @ deviations / np.where(count > 0, count, 1)
        deviations -= offset
        deviations[gaps] = 0
        return ColumnStats(total, count, pivot + offset, weights @ deviations**2, minimum, maximum)
