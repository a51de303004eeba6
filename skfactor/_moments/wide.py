"""The standardized rows that stand for a correlation matrix with more columns than rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from skfactor._base.typing import Array

MIN_WIDE_COLUMNS = 200
"""Data count as wide only with more columns than this, and more columns than rows.

Up to here the p x p matrix takes at most 320 kB, so it is formed however few the rows are.
"""

_GRAM_COLUMNS = 2048
"""Bounds memory: the most columns that ``gram`` copies, or makes dense, at a time."""


@dataclass(frozen=True, eq=False)
class StandardizedRows:
    """The n x p matrix ``Z`` with ``Z'Z = R``.

    For dense rows ``Z`` is ``values``, and the other fields are None. For sparse rows
    ``Z = S - outer(row_scale, centre)``, which is never formed whole. The CSC matrix ``S`` is held
    as ``values``, ``indices`` and ``pointers``, so that a stored model has only plain arrays.
    """

    values: Array
    indices: Array | None = None
    pointers: Array | None = None
    row_scale: Array | None = None
    centre: Array | None = None

    @cached_property
    def _matrix(self) -> "Array | sparse.csc_array":
        """``Z`` for dense rows, and the uncentred ``S`` for sparse ones."""
        if self.row_scale is None or self.centre is None:
            return self.values
        shape = len(self.row_scale), len(self.centre)
        return sparse.csc_array((self.values, self.indices, self.pointers), shape=shape)

    @property
    def n_rows(self) -> int:
        """The number of rows of ``Z``."""
        return self._matrix.shape[0]

    def right(self, block: Array) -> Array:
        """The product ``Z @ block``, (n, k), for a block of shape (p, k)."""
        if self.row_scale is None or self.centre is None:
            return (block.T @ self.values.T).T
        return self._matrix @ block - np.outer(self.row_scale, self.centre @ block)

    def left(self, block: Array) -> Array:
        """The product ``Z' @ block``, (p, k), for a block of shape (n, k)."""
        if self.row_scale is None or self.centre is None:
            return (block.T @ self.values).T
        return self._matrix.T @ block - np.outer(self.centre, self.row_scale @ block)

    def columns(self, which: slice) -> Array:
        """A slice of the columns of ``Z``, as a dense array."""
        if self.row_scale is None or self.centre is None:
            return self.values[:, which]
        sparse_part: sparse.csc_array = self._matrix[:, which]
        return sparse_part.toarray() - np.outer(self.row_scale, self.centre[which])

    def gram(self, scale: Array) -> Array:
        """The n x n matrix ``Z diag(scale^2) Z'``."""
        gram = np.zeros((self.n_rows, self.n_rows))
        for first in range(0, len(scale), _GRAM_COLUMNS):
            which = slice(first, first + _GRAM_COLUMNS)
            block = self.columns(which) * scale[which]
            gram += block @ block.T
        return gram
