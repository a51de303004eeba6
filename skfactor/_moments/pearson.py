"""Means and cross-products of complete rows, in a form that merges."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array

_PROBE_ROWS = 16
"""About this many evenly spaced rows give a block's rough mean and spread."""

_MAX_UNSHIFTED_MEAN = 30
"""The largest mean, in mean absolute deviations, at which raw cross-products are used.

They lose digits as the square of this ratio, so at most about 3 of 16. The first test of
``tests/moments/test_large.py`` guards the accuracy of data far from 0.
"""


@dataclass(frozen=True, eq=False)
class Moments:
    """The total weight of some rows, their mean (p,), and their centred cross-products (p, p)."""

    n: float
    mean: Array
    scatter: Array

    def merge(self, other: "Moments") -> "Moments":
        """The moments of two sets of rows together (Chan, Golub and LeVeque, 1979)."""
        if not self.n:
            return other
        if not other.n:
            return self
        n = self.n + other.n
        # NaN and overflow pass through, for is_finite to find.
        with np.errstate(invalid="ignore", over="ignore"):
            difference = other.mean - self.mean
            scatter = np.outer(difference, difference * (self.n * other.n / n))
            scatter += self.scatter
            scatter += other.scatter
            return Moments(n, self.mean + difference * (other.n / n), scatter)

    def embed(self, positions: Array, constants: Array) -> "Moments":
        """The moments of a wider table, with these columns at ``positions`` and the rest constant.

        ``constants`` has a value for every column of that table.
        """
        p = len(constants)
        mean = constants.copy()
        mean[positions] = self.mean
        scatter = np.zeros((p, p))
        scatter[np.ix_(positions, positions)] = self.scatter
        return Moments(self.n, mean, scatter)

    def pseudo_rows(self) -> tuple[Array, Array]:
        """Rows (p + 1, p) and equal weights that have these moments, and so their likelihood.

        The rows are the corners of a regular simplex, stretched by a square root of the scatter.
        """
        p = len(self.mean)
        # Standardizing first keeps the digits of columns in small units. The floor avoids 0 / 0.
        unit = np.sqrt(np.maximum(self.scatter.diagonal(), 1e-300))
        values, vectors = np.linalg.eigh(self.scatter / unit / unit[:, None])
        root = (vectors * np.sqrt(np.maximum(values, 0) * (p + 1) / self.n)).T * unit
        # A Householder reflection of [root; 0], after which the rows sum to 0.
        last_corner = root.sum(axis=0) / np.sqrt(p + 1)
        corners = np.vstack([root - last_corner / (np.sqrt(p + 1) - 1), last_corner])
        return self.mean + corners, np.full(p + 1, self.n / (p + 1))

    @property
    def is_finite(self) -> bool:
        """Whether the rows were free of NaN, infinities and numbers too large to square."""
        return bool(np.isfinite(self.scatter.diagonal()).all())


def block_moments(block: Array, weights: Array | None) -> Moments:
    """The moments of one block of rows. A missing value or an infinity makes its column NaN."""
    n, p = block.shape
    if not n:
        return Moments(0.0, np.zeros(p), np.zeros((p, p)))
    with np.errstate(invalid="ignore", over="ignore"):
        if weights is not None:
            total, mean, centred = centre(block, weights)
            return Moments(total, mean, centred.T @ centred)
        # Raw cross-products need no copy, but lose digits where a mean dwarfs its spread.
        # There the block is first moved near its mean, as a few spaced rows estimate it.
        probe = block[:: max(n // _PROBE_ROWS, 1)] - block[0]
        offset = probe.mean(axis=0)
        pivot = block[0] + offset
        rough_spread = np.abs(probe - offset).mean(axis=0)
        if (np.abs(pivot) > _MAX_UNSHIFTED_MEAN * rough_spread).any():
            block = block - pivot
        else:
            pivot = np.zeros(p)
        mean = np.ones(n) @ block / n
        scatter = block.T @ block
        scatter -= np.einsum("i,j->ij", mean, n * mean)
        return Moments(float(n), pivot + mean, scatter)


def centre(block: Array, weights: Array | None) -> tuple[float, Array, Array]:
    """A block's total weight and mean, and a centred copy ``C`` whose ``C'C`` is the scatter.

    Each row of ``C`` is multiplied by the root of its weight.
    """
    if not len(block):
        return 0.0, np.zeros(block.shape[1]), np.zeros(block.shape)
    # Subtracting the first row first leaves a constant column exactly 0.
    centred = np.subtract(block, block[0], dtype=float, order="C")
    row_weights = np.ones(len(block)) if weights is None else weights
    total = float(row_weights.sum())
    offset = row_weights @ centred / total
    centred -= offset
    if weights is not None:
        centred *= np.sqrt(weights)[:, None]
    return total, block[0] + offset, centred


def complete_rows(
    block: Array, weights: Array | None, among: Array | bool = True
) -> tuple[Array, Array | None]:
    """The rows with no missing value in the columns of the mask ``among``, and their weights."""
    is_complete = ~(np.isnan(block) & among).any(axis=1)
    if weights is None:
        return block[is_complete], None
    return block[is_complete], weights[is_complete]
