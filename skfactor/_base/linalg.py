"""Small matrix functions.

NumPy and SciPy each carry their own OpenBLAS, and a loop that alternates between the two thread
pools runs several times slower. So the kernels call SciPy's only on matrices too small for threads.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dsyevd

from skfactor._base.typing import Array


def transpose(stack: Array) -> Array:
    """Transpose the last two axes."""
    return stack.swapaxes(-1, -2)


def diagonal(stack: Array) -> Array:
    """The diagonal of the last two axes."""
    return stack.diagonal(axis1=-2, axis2=-1)


def row_products(left: Array, right: Array) -> Array:
    """The diagonal of ``left @ right.T``."""
    return np.einsum("ij,ij->i", left, right)


def eigh_descending(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a symmetric matrix, largest first."""
    failed = True
    if 0 < len(matrix) < 20:  # Here NumPy's checks take as long as the work.
        values, vectors, failed = dsyevd(matrix, lower=1)
    if failed:
        values, vectors = np.linalg.eigh(matrix)
    return values[::-1], np.ascontiguousarray(vectors[:, ::-1])


def matrix_power(matrix: Array, power: float) -> Array:
    """A power of a positive semi-definite matrix, taken on its range."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-14 * max(values[-1], 0.0)
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T


def polar(stack: Array) -> Array:
    """The nearest orthogonal matrix, ``M (M'M)^(-1/2)``."""
    left, _, right = np.linalg.svd(stack, full_matrices=False)
    return left @ right


def unit_diagonal(matrix: Array) -> Array:
    """Scale a covariance matrix to a correlation matrix."""
    scale = np.sqrt(diagonal(matrix))
    return matrix / (scale[..., :, None] * scale[..., None, :])


def column_signs(matrix: Array) -> Array:
    """The signs that make each column sum to a positive number.

    Where a column sums to zero, its first large entry is made positive, so that rounding
    error does not pick the sign.
    """
    sums, size = matrix.sum(axis=0), np.abs(matrix)
    first = np.argmax(size >= 0.5 * size.max(axis=0), axis=0)
    balanced = np.abs(sums) <= 1e-7 * size.sum(axis=0)
    return np.where(np.where(balanced, matrix[first, np.arange(len(sums))], sums) < 0, -1.0, 1.0)


def refined_eigenpairs(
    matrix: Array, values: Array, vectors: Array, count: int, tol: float
) -> tuple[Array, Array] | None:
    """The first ``count`` eigenpairs, to ``tol``, from all those of a nearby matrix.

    First-order corrections are repeated until they vanish (Stewart, 1973). The other pairs
    stay as approximate as they were, but orthogonal to these. None means no convergence.
    """
    top, rest = vectors[:, :count], vectors[:, count:]
    gaps = values[:count] - values[count:, None]
    span, mix, image = top, np.zeros_like(gaps), matrix @ top
    for _ in range(8):
        correction = rest.T @ (image - span @ (top.T @ image)) / gaps
        mix += correction
        span = top + rest @ mix
        image = matrix @ span
        if np.abs(correction).max() < 10 * tol:
            unit = np.linalg.inv(np.linalg.cholesky(span.T @ span))
            leading, turn = eigh_descending(unit @ (span.T @ image) @ unit.T)
            return (
                np.concatenate([leading, values[count:]]),
                np.hstack([span @ (unit.T @ turn), rest - top @ mix.T]),
            )
    return None


def leading_eigenpairs(
    apply: Callable[[Array], Array], start: Array, count: int, tol: float, max_steps: int
) -> tuple[Array, Array] | None:
    """The top eigenpairs of a positive semi-definite operator, by a block Krylov method.

    As many pairs come back as ``start`` has columns. The first ``count`` have a relative
    residual below ``tol``. None means that ``max_steps`` products did not get there.
    """
    # Vectors are rows in here, which keeps the long axis contiguous.
    width = start.shape[1]
    basis = _orthonormal(start.T)
    image = apply(basis.T).T
    for _ in range(max_steps):
        values, mix = eigh_descending(basis @ image.T)
        values, mix = values[:width], mix[:, :width].T
        if len(values) <= count or values[-1] <= 1e-12 * values[0]:
            return None  # The operator's rank is too low to tell the pairs from the rest.
        # The images are the Ritz vectors after one more power step, which is free and shrinks
        # their error by about the ratio of the eigenvalues left out to their own.
        vectors = (mix / values[:, None]) @ image
        residual = vectors - mix @ basis
        size = np.sqrt(row_products(residual, residual))
        shrink = np.minimum(2 * values[-1] / values, 1)
        open_ = (size * shrink > tol + 1e-14 * values[0] / values) | (size**2 > tol)
        if not open_[:count].any():
            return values, (vectors / np.sqrt(1 + size**2)[:, None]).T
        new = residual[open_] / size[open_, None]
        new = _orthonormal(new - (new @ basis.T) @ basis)
        basis, image = np.vstack([basis, new]), np.vstack([image, apply(new.T).T])
    return None


def _orthonormal(rows: Array) -> Array:
    """An orthonormal basis of some long rows, from their small Gram matrix."""
    for _ in range(2):  # A second pass only where the first has lost digits.
        values, vectors = np.linalg.eigh(rows @ rows.T)
        kept = values > 1e-10 * values[-1]
        rows = (vectors[:, kept] / np.sqrt(values[kept])).T @ rows
        if values[0] > 1e-3 * values[-1]:
            break
    return rows
