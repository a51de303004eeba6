"""Each column's distinct values, and the normal thresholds between them."""

import numpy as np
from scipy.special import ndtri

from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows

MOST_INFERRED_LEVELS = 12
"""A numeric column with at most this many values is taken as ordinal."""

Levels = tuple[Array, Array]
"""A column's sorted values and their weights."""


def count_levels(rows: Rows, cap: int | None) -> list[Levels]:
    """Each column's levels. A column with more than ``cap`` is cut just past it."""
    stop = None if cap is None else cap + 1

    def pool(values: Array, weights: Array) -> Levels:
        levels, which = np.unique(values, return_inverse=True)
        return levels[:stop], np.bincount(which, weights)[:stop]

    def count(block: Array, weights: Array | None) -> list[list[Levels]]:
        weights = np.ones(len(block)) if weights is None else weights
        seen = ~np.isnan(block)
        return [[pool(column[at], weights[at]) for column, at in zip(block.T, seen.T, strict=True)]]

    blocks = rows.reduce(count, square=False)
    if len(blocks) == 1:
        return blocks[0]
    return [
        pool(*map(np.concatenate, zip(*parts, strict=True))) for parts in zip(*blocks, strict=True)
    ]


def normal_thresholds(weights: Array) -> Array:
    return ndtri(np.cumsum(weights)[:-1] / (weights.sum() or 1))
