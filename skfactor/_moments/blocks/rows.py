"""Rows as a sequence of blocks, so that every statistic is a map and a merge."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from skfactor._base.progress import progress
from skfactor._base.typing import Array

T = TypeVar("T")

Block = tuple[Array, Array | None]
"""Float rows, which may be a view of the user's data, and their positive weights."""

_BLOCK_CELLS = 400_000


def block_slices(shape: tuple[int, int], square: bool = False) -> list[slice]:
    """Cut rows into blocks. With ``square``, a block is tall enough to pay for p x p work."""
    n_rows, n_columns = shape
    size = max(_BLOCK_CELLS // n_columns, min(8 * n_columns, 8192) if square else 1)
    return [slice(first, first + size) for first in range(0, max(n_rows, 1), size)]


def dense_block(values: Any) -> Array:
    """Some rows as float64, copied only if they are not that already."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)


def add(left: Any, right: Any) -> Any:
    """Add numbers, arrays, or tuples of them."""
    if isinstance(left, tuple):
        return tuple(map(add, left, right))
    return left + right


@dataclass(frozen=True)
class Rows:
    """An array, a memory map or a sparse matrix, read a block at a time."""

    values: Any
    weights: Any = None
    steps: tuple[Callable[[Array, Array | None], Block], ...] = ()
    """Changes that each block goes through as it is read."""

    labels: Any = None
    """A whole number for each row, which each block then has as its last column."""

    is_local = True

    def then(self, step: Callable[[Array, Array | None], Block]) -> "Rows":
        """These rows with one more step."""
        return replace(self, steps=(*self.steps, step))

    def labelled(self, labels: Array) -> "Rows":
        """These rows with their labels."""
        return replace(self, labels=labels)

    def reweighted(self, factors: Array) -> "Rows":
        """These rows with their weights multiplied."""
        return replace(self, weights=factors if self.weights is None else self.weights * factors)

    def select(self, positions: Array) -> "Rows":
        """Some of the columns."""
        return self.then(lambda block, weights: (block[:, positions], weights))

    def blocks(self, square: bool = False) -> Iterator[Block]:
        """Each block, without its rows of zero weight."""
        for rows in block_slices(self.values.shape, square):
            weights = None if self.weights is None else self.weights[rows]
            block = dense_block(self.values[rows])
            if self.labels is not None:
                block = np.column_stack([block, self.labels[rows]])
            yield self._prepare(block, weights)

    def whole(self) -> Block:
        """All rows of a dense array as one block, in their own dtype if no step changes them."""
        return self._prepare(dense_block(self.values) if self.steps else self.values, self.weights)

    def _prepare(self, block: Array, weights: Array | None) -> Block:
        if weights is not None and not weights.all():
            block, weights = block[weights > 0], weights[weights > 0]
        for step in self.steps:
            block, weights = step(block, weights)
        return block, weights

    def reduce(
        self,
        statistic: Callable[[Array, Array | None], T],
        merge: Callable[[T, T], T] = add,
        square: bool = True,
        label: str = "",
    ) -> T:
        """Compute a statistic of each block, and merge them. A ``label`` shows progress."""
        total = len(block_slices(self.values.shape, square))
        blocks = progress(self.blocks(square), label, bool(label), total)
        return reduce(merge, (statistic(*block) for block in blocks))

    def apply(self, function: Callable[[Array], Array], width: int | None) -> Any:
        """Map each row to ``width`` numbers, or to one."""
        n_rows = self.values.shape[0]
        result = np.empty(n_rows if width is None else (n_rows, width))
        for rows in block_slices(self.values.shape):
            result[rows] = function(dense_block(self.values[rows]))
        return result
