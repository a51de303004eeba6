"""Means and cross-products of complete rows, in a form that merges."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array


@dataclass(frozen=True)
class Moments:
    """The total weight, the mean, and the sum of centred cross-products."""

    n: float
    mean: Array
    scatter: Array

    def merge(self, other: "Moments") -> "Moments":
        """Pool two sets of rows (Chan, Golub and LeVeque, 1979)."""
        if not self.n or not other.n:
            return self if self.n else other
        n = self.n + other.n
        with np.errstate(invalid="ignore", over="ignore"):
            gap = other.mean - self.mean
            scatter = np.outer(gap, gap * (self.n * other.n / n))
            scatter += self.scatter
            scatter += other.scatter
            return Moments(n, self.mean + gap * (other.n / n), scatter)

    def embed(self, positions: Array, constants: Array) -> "Moments":
        """These columns among constant ones, which have the values ``constants``."""
        mean, scatter = constants.copy(), np.zeros((len(constants),) * 2)
        mean[positions], scatter[np.ix_(positions, positions)] = self.mean, self.scatter
        return Moments(self.n, mean, scatter)

    def pseudo_rows(self) -> tuple[Array, Array]:
        """p + 1 rows and their weights that have these moments: the corners of a simplex."""
        p = len(self.mean)
        unit = np.sqrt(np.maximum(self.scatter.diagonal(), 1e-300))
        values, vectors = np.linalg.eigh(self.scatter / unit / unit[:, None])
        root = (vectors * np.sqrt(np.maximum(values, 0) * (p + 1) / self.n)).T * unit
        total = root.sum(axis=0) / np.sqrt(p + 1)
        corners = np.vstack([root - total / (np.sqrt(p + 1) - 1), total])
        return self.mean + corners, np.full(p + 1, self.n / (p + 1))

    @property
    def is_finite(self) -> bool:
        """False where the rows held a gap, an infinity or a number too large to square."""
        return bool(np.isfinite(self.scatter.diagonal()).all())


def block_moments(block: Array, weights: Array | None) -> Moments:
    """The moments of one block. A gap or an infinity shows as NaN in its column."""
    n, p = block.shape
    if not n:
        return Moments(0.0, np.zeros(p), np.zeros((p, p)))
    with np.errstate(invalid="ignore", over="ignore"):
        if weights is not None:
            total, mean, centred = centre(block, weights)
            return Moments(total, mean, centred.T @ centred)
        # Raw cross-products need no copy, but lose digits where a mean dwarfs its spread.
        # There the block is first moved near its mean, as a few spaced rows estimate it.
        probe = block[:: max(n // 16, 1)] - block[0]
        offset = probe.mean(axis=0)
        pivot = block[0] + offset
        if (np.abs(pivot) > 30 * np.abs(probe - offset).mean(axis=0)).any():
            block = block - pivot
        else:
            pivot = np.zeros(p)
        mean = np.ones(n) @ block / n
        scatter = block.T @ block
        scatter -= np.einsum("i,j->ij", mean, n * mean)
        return Moments(float(n), pivot + mean, scatter)


def centre(block: Array, weights: Array | None) -> tuple[float, Array, Array]:
    """The total weight, the mean, and a centred copy with rows times the root of their weight.

    Starting from the first row leaves a constant column exactly zero.
    """
    if not len(block):
        return 0.0, np.zeros(block.shape[1]), np.zeros(block.shape)
    centred = np.subtract(block, block[0], dtype=float, order="C")
    total = float(len(block) if weights is None else weights.sum())
    offset = (np.ones(len(block)) if weights is None else weights) @ centred / total
    centred -= offset
    if weights is not None:
        centred *= np.sqrt(weights)[:, None]
    return total, block[0] + offset, centred


def complete_rows(
    block: Array, weights: Array | None, among: Array | bool = True
) -> tuple[Array, Array | None]:
    """The rows that have no gap in the columns ``among``."""
    whole = ~(np.isnan(block) & among).any(axis=1)
    return block[whole], None if weights is None else weights[whole]
