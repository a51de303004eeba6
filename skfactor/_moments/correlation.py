"""A correlation matrix, held whole or as the standardized rows that give it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.columns import Columns
from skfactor._base.linalg import eigh_descending, leading_eigenpairs
from skfactor._base.typing import Array
from skfactor._moments.wide import StandardizedRows

SINGULAR = 1e-8
"""A column is dependent where the others leave less than this share of its variance."""

MAX_DENSE_COLUMNS = 200
"""Up to this many columns a full eigendecomposition beats an iterative one."""


@dataclass(frozen=True)
class Correlation:
    """``R``, given as ``dense`` or, with more columns than rows, by its ``wide_rows``."""

    columns: Columns
    dense: Array | None = None
    wide_rows: StandardizedRows | None = None

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def matrix(self) -> Array:
        """The p x p matrix."""
        if self.wide_rows is None:
            assert self.dense is not None
            return self.dense
        check_square_matrix_fits(len(self), "This method")
        return self.wide_rows.left(self.wide_rows.columns(slice(None)))

    def apply(self, block: Array) -> Array:
        """``R @ block``."""
        if self.wide_rows is None:
            return self.matrix @ block
        return self.wide_rows.left(self.wide_rows.right(block))

    @cached_property
    def eigenvalues(self) -> Array:
        """All p eigenvalues, largest first."""
        return self.weighted_eigenvalues(np.ones(len(self)))

    def weighted_eigenvalues(self, weights: Array) -> Array:
        """All p eigenvalues of ``W^(1/2) R W^(1/2)``, largest first."""
        values = np.linalg.eigvalsh(self.small_side(weights))[::-1]
        return np.pad(values, (0, max(len(self) - len(values), 0)))[: len(self)]

    def leading(
        self, weights: Array, count: int, start: Array | None = None, tol: float = 1e-11
    ) -> tuple[Array, Array]:
        """At least ``count`` leading eigenpairs of ``W^(1/2) R W^(1/2)``.

        ``start`` is the result of an earlier call with similar weights.
        """
        p, scale = len(self), np.sqrt(weights)[:, None]
        width = min(count + 2, p)
        # Past this many steps the direct solver is cheaper, or for wide data, smaller.
        max_steps = (
            p // (4 * width)
            if self.wide_rows is None
            else min(self.wide_rows.n_rows // (4 * width), 6)
        )
        if p > MAX_DENSE_COLUMNS and max_steps >= 3:
            if start is None:
                start = np.random.default_rng(0).standard_normal((p, width))
            pairs = leading_eigenpairs(
                lambda block: scale * self.apply(scale * block), start, count, tol, max_steps
            )
            if pairs is not None:
                return pairs
        values, vectors = eigh_descending(self.small_side(weights))
        values, vectors = values[:width], vectors[:, :width]
        if self.wide_rows is not None:
            real = values > 1e-13 * values[0]
            vectors = (
                scale * self.wide_rows.left(vectors) * real / np.sqrt(np.where(real, values, 1))
            )
            missing = width - len(values)
            values, vectors = (
                np.pad(values * real, (0, missing)),
                np.pad(vectors, ((0, 0), (0, missing))),
            )
        return values, vectors

    def small_side(self, weights: Array) -> Array:
        """``W^(1/2) R W^(1/2)``, or the n x n matrix that has the same nonzero eigenvalues."""
        scale = np.sqrt(weights)
        if self.wide_rows is None:
            return self.matrix * scale * scale[:, None]
        return self.wide_rows.gram(scale)

    @cached_property
    def log_det(self) -> float:
        """``ln |R|``, or NaN where ``R`` is singular or indefinite."""
        if self.wide_rows is not None:
            return np.nan
        try:
            pivots = np.linalg.cholesky(self.matrix).diagonal() ** 2
        except np.linalg.LinAlgError:
            return np.nan
        return float(np.log(pivots).sum()) if pivots.min() > SINGULAR else np.nan

    @property
    def is_definite(self) -> bool:
        """Whether ``R`` has an inverse and no negative eigenvalue."""
        return not np.isnan(self.log_det)

    @property
    def is_indefinite(self) -> bool:
        """Whether ``R`` has a negative eigenvalue, so that no data could have given it."""
        if self.is_definite or self.wide_rows is not None:
            return False
        return bool(self.eigenvalues[-1] < -SINGULAR)

    @cached_property
    def inverse(self) -> Array:
        """``R^-1``. Call :meth:`require_definite` first."""
        inverse = np.linalg.inv(self.matrix)
        return (inverse + inverse.T) / 2

    def dependent(self) -> Columns:
        """The columns that take part in a linear dependence, or in a negative eigenvalue."""
        if self.wide_rows is not None:
            return self.columns
        values, vectors = np.linalg.eigh(self.matrix)
        share = (vectors[:, values <= max(SINGULAR, values[0])] ** 2).sum(axis=1)
        return self.columns[share > (0.5 / len(self) if self.is_indefinite else 1e-8)]

    def defect(self) -> str:
        """Say why ``R`` is not positive definite."""
        if self.is_indefinite:
            return (
                "The correlation matrix is not positive definite (smallest eigenvalue "
                f"{self.eigenvalues[-1]:.3g}), chiefly through {self.dependent()}."
            )
        return (
            f"The correlation matrix is singular: {self.dependent()} are linearly dependent, "
            "as with a copied column, a total, or fewer rows than columns."
        )

    def require_definite(self, purpose: str) -> None:
        """Raise unless ``R`` has an inverse."""
        if not self.is_definite:
            raise ValueError(
                f"{self.defect()} {purpose} needs a positive definite matrix. Drop one of these "
                'columns or correct its entries, or use method="uls", which needs no inverse.'
            )

    @cached_property
    def smc(self) -> Array:
        """Each column's squared multiple correlation with the rest; 1 for a dependent one."""
        if self.is_definite:
            return np.maximum(1 - 1 / self.inverse.diagonal(), 0)
        if self.is_indefinite:
            return np.full(len(self), np.nan)
        if self.wide_rows is not None:
            return np.ones(len(self))
        values, vectors = np.linalg.eigh(self.matrix)
        return np.maximum(1 - 1 / (vectors**2 @ (1 / np.maximum(values, 1e-15))), 0)

    @cached_property
    def smc_eigenpairs(self) -> tuple[Array, Array]:
        """All eigenpairs of ``R`` weighted by ``1 / (1 - SMC)``, for a definite ``R``."""
        return eigh_descending(self.small_side(1 / (1 - self.smc)))
