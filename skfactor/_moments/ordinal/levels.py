"""Each column's distinct values, and the normal thresholds between them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows

MAX_INFERRED_LEVELS = 12
"""A numeric column with at most this many values is taken as ordinal, such as a 0 to 10 scale."""


@dataclass(frozen=True, eq=False)
class Levels:
    """A column's distinct observed values, sorted, and the weight of the rows that have each."""

    values: Array
    weights: Array

    def __len__(self) -> int:
        return len(self.values)

    @property
    def minority_share(self) -> float:
        """The share of the answers that differ from the most common one."""
        return 1 - self.weights.max() / self.weights.sum()

    def normal_thresholds(self) -> Array:
        """The points that cut a standard normal variable into the levels' shares."""
        return ndtri(np.cumsum(self.weights)[:-1] / (self.weights.sum() or 1))

    def mid_ranks(self) -> Array:
        """Each level's mid-rank, as a fraction of the total weight."""
        return (np.cumsum(self.weights) - self.weights / 2) / (self.weights.sum() or 1)


def count_levels(rows: Rows, cap: int | None) -> list[Levels]:
    """The levels of each column.

    A column with more than ``cap`` keeps its lowest ``cap + 1``, which bounds the memory and still
    shows that it has too many.
    """
    n_kept = None if cap is None else cap + 1

    def tally(values: Array, weights: Array) -> Levels:
        distinct, level_of_value = np.unique(values, return_inverse=True)
        return Levels(distinct[:n_kept], np.bincount(level_of_value, weights)[:n_kept])

    def block_levels(block: Array, weights: Array | None) -> list[list[Levels]]:
        """The levels of a block's columns, inside a list that merging joins to other blocks'."""
        if weights is None:
            weights = np.ones(len(block))
        observed = ~np.isnan(block)
        columns = zip(block.T, observed.T, strict=True)
        return [[tally(column[mask], weights[mask]) for column, mask in columns]]

    blocks = rows.reduce(block_levels, square=False)
    if len(blocks) == 1:
        return blocks[0]
    pooled = []
    for parts in zip(*blocks, strict=True):
        values = np.concatenate([part.values for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        pooled.append(tally(values, weights))
    return pooled
