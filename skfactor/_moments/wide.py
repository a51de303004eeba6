"""The standardized rows that stand for a correlation matrix with more columns than rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skfactor._base.typing import Array

MIN_WIDE_COLUMNS = 200
"""Up to this many columns the p x p matrix is cheap, so it is formed however few the rows are."""

_WIDTH = 2048


@dataclass(frozen=True)
class StandardizedRows:
    """The n x p matrix ``Z`` with ``Z'Z = R``.

    Dense rows are ``values`` alone. Sparse ones are the three arrays of a CSC matrix, less
    ``outer(row_scale, centre)``, which is never formed whole.
    """

    values: Array
    indices: Array | None = None
    pointers: Array | None = None
    row_scale: Array | None = None
    centre: Array | None = None

    @cached_property
    def _matrix(self) -> Any:
        if self.row_scale is None or self.centre is None:
            return self.values
        shape = len(self.row_scale), len(self.centre)
        return sparse.csc_array((self.values, self.indices, self.pointers), shape=shape)

    @property
    def n_rows(self) -> int:
        """``n``."""
        return self._matrix.shape[0]

    def right(self, block: Array) -> Array:
        """``Z @ block``."""
        if self.row_scale is None or self.centre is None:
            return (block.T @ self.values.T).T
        return self._matrix @ block - np.outer(self.row_scale, self.centre @ block)

    def left(self, block: Array) -> Array:
        """``Z' @ block``."""
        if self.row_scale is None or self.centre is None:
            return (block.T @ self.values).T
        return self._matrix.T @ block - np.outer(self.centre, self.row_scale @ block)

    def columns(self, which: slice) -> Array:
        """Some columns, dense."""
        if self.row_scale is None or self.centre is None:
            return self.values[:, which]
        return self._matrix[:, which].toarray() - np.outer(self.row_scale, self.centre[which])

    def gram(self, scale: Array) -> Array:
        """``Z diag(scale^2) Z'``."""
        gram = np.zeros((self.n_rows,) * 2)
        for first in range(0, len(scale), _WIDTH):
            block = self.columns(slice(first, first + _WIDTH)) * scale[first : first + _WIDTH]
            gram += block @ block.T
        return gram
