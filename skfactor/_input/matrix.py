"""Covariance, correlation and loading matrices as users type or load them."""

from typing import Any

import numpy as np
from scipy import sparse

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.frames import is_frame
from skfactor._input.table import feature_names, read_table


def row_labels(matrix: Any) -> Array | None:
    """The text labels of a pandas frame's rows."""
    index = getattr(matrix, "index", None)
    if index is None or callable(index) or not all(isinstance(label, str) for label in index):
        return None
    return np.array(list(map(str, index)), dtype=object)


def factor_labels(matrix: Any) -> Array | None:
    """The text labels of a frame's columns."""
    return feature_names(matrix) if is_frame(matrix) else None


def read_factor_matrix(given: Any, factors: Array | None, name: str, rows: bool = True) -> Any:
    """A factors x factors frame in the order of ``factors``, where both have names.

    Without ``rows`` only the columns are matched.
    """
    labels = factor_labels(given)
    if labels is None or factors is None or not set(labels) & set(factors):
        return given
    if stray := sorted(set(labels) ^ set(factors)):
        raise ValueError(
            f"Only one of the loadings and {name} has the factor {stray[0]!r}. Name them alike."
        )
    order = [list(labels).index(factor) for factor in factors]
    if not rows:
        return np.asarray(given, dtype=float)[:, order]
    return read_covariance(given)[0][np.ix_(order, order)]


def read_covariance(cov: Any) -> tuple[Array, Columns]:
    """A full symmetric matrix, from the whole or from either triangle."""
    labels = row_labels(cov)
    if isinstance(cov, list | tuple):
        cov = _pad_triangle(cov)
    if len(np.shape(cov)) == 2:
        check_square_matrix_fits(min(np.shape(cov)), "fit_covariance")
    try:
        table = read_table(cov.toarray() if sparse.issparse(cov) else cov)
    except ValueError as error:
        hint = "A column of row labels must be the index: read the file with index_col=0."
        raise ValueError(f"{error} {hint}" if "holds text," in str(error) else error) from None
    if table.values.shape[0] != table.values.shape[1]:
        raise ValueError(
            f"The matrix has shape {table.values.shape}, but a covariance or correlation matrix "
            "is square. For rows of raw data use fit."
        )
    matrix, columns = np.array(table.values, dtype=float), table.columns
    if labels is not None and columns.names is None:
        columns = Columns.all(len(labels), labels)
    elif labels is not None and set(labels) == set(columns.labels):
        matrix = matrix[[list(labels).index(name) for name in columns.labels]]
    elif labels is not None and set(labels) & set(columns.labels):
        stray = next(label for label in columns.labels if label not in set(labels))
        raise ValueError(
            f"The column {stray!r} has no row of that name. Give the rows and the columns the "
            "same labels."
        )
    return _plausible(_mirror(matrix), columns), columns


def _pad_triangle(rows: Any) -> Any:
    lengths, p = [np.size(row) for row in rows], len(rows)
    if lengths == list(range(1, p + 1)):
        return [[*np.ravel(row), *[np.nan] * (p - np.size(row))] for row in rows]
    if lengths == list(range(p, 0, -1)):
        return [[*[np.nan] * (p - np.size(row)), *np.ravel(row)] for row in rows]
    return rows


def _mirror(matrix: Array) -> Array:
    """Fill a triangle that is all blank, or else all zero, from the other."""
    upper = np.triu(np.ones(matrix.shape, bool), 1)
    for blank in (np.isnan(matrix), matrix == 0):
        for side in (upper, upper.T):
            if blank[side].all():
                return np.where(side, matrix.T, matrix)
    return matrix


def _plausible(matrix: Array, columns: Columns) -> Array:
    def pair(faults: Array) -> tuple[tuple[int, int], Columns]:
        i, j = np.argwhere(faults)[0]
        return (i, j), columns[[i] if i == j else [i, j]]

    # pandas gives a constant column a whole row of NaN in its correlation matrix.
    void = np.isnan(matrix).all(axis=0) & np.isnan(matrix).all(axis=1)
    matrix[void] = matrix[:, void] = 0
    if not np.isfinite(matrix).all():
        raise ValueError(
            f"The matrix has a missing or infinite entry for {pair(~np.isfinite(matrix))[1]}. "
            "Fill in the whole matrix, or one whole triangle with the diagonal."
        )
    spread = np.sqrt(np.abs(matrix.diagonal()))
    bound = spread * spread[:, None]
    if (lopsided := np.abs(matrix - matrix.T) > 1e-5 * bound).any():
        at, names = pair(lopsided)
        raise ValueError(
            f"The matrix is not symmetric: for {names} it has both {matrix[at]:g} and "
            f"{matrix.T[at]:g}. Correct the entry or give one triangle. For raw data use fit."
        )
    if (matrix.diagonal() < 0).any():
        raise ValueError(
            f"The matrix is no covariance matrix: {columns[matrix.diagonal() < 0]} has a negative "
            "variance on the diagonal. Correct the entry."
        )
    if (excess := np.abs(matrix) > bound * (1 + 1e-6)).any():
        at, names = pair(excess)
        raise ValueError(
            f"The matrix is no covariance matrix: the entry {matrix[at]:g} for {names} implies a "
            "correlation beyond 1. Correct it, and give the variances, or ones, on the diagonal."
        )
    return (matrix + matrix.T) / 2


def doubts_about_matrix_as_rows(values: Any) -> tuple[Note, ...]:
    """Warn where the 'rows' given to ``fit`` are a covariance or correlation matrix."""
    if not isinstance(values, np.ndarray) or not 2 < len(values) == values.shape[1]:
        return ()
    corner = _mirror(np.array(values[:50, :50], dtype=float))
    if not ((corner.diagonal() > 0).all() and np.allclose(corner, corner.T)):
        return ()
    message = (
        "X is square and symmetric, like a correlation or covariance matrix, but fit takes it as "
        "rows of data. Use fit_covariance(X, n_samples=...)."
    )
    return (Note("data", message),)


def read_loadings(loadings: Any, name: str = "The loadings") -> Array:
    """A finite variables x factors matrix."""
    table = read_table(loadings)
    if not isinstance(table.values, np.ndarray):
        raise TypeError(f"{name} must be a dense matrix, not sparse or lazy data.")
    matrix = np.array(table.values, dtype=float)
    if not np.isfinite(matrix).all():
        raise ValueError(
            f"{name} hold NaN or infinity in {table.columns[~np.isfinite(matrix).all(axis=0)]}. "
            "Fill in every cell, with 0 for one that a printed table leaves blank."
        )
    if (huge := (np.abs(matrix) > 1e50).any(axis=0)).any():
        raise ValueError(
            f"{name} are too large to square in {table.columns[huge]}. Divide them by a power of "
            "ten."
        )
    if len(matrix) < matrix.shape[1]:
        raise ValueError(
            f"{name} have {len(matrix)} rows (n_samples={len(matrix)}) and {matrix.shape[1]} "
            "columns, but variables must be rows and factors columns. Transpose the matrix, as "
            "with components_.T."
        )
    return matrix


def read_variables(
    table: Any, corr: Any, names: Any, what: str
) -> tuple[Array, Array | None, Columns]:
    """A variables x factors table and its correlation matrix, with their rows matched."""
    matrix = read_loadings(table, what)
    labels = row_labels(table) if names is None else np.array(list(map(str, names)), dtype=object)
    own = row_labels(table)
    if own is not None and labels is not None and set(own) == set(labels):
        matrix = matrix[[list(own).index(label) for label in labels]]
    if labels is not None and len(set(labels)) != len(matrix):
        raise ValueError(f"{what} have {len(matrix)} rows, and need as many different names.")
    if corr is None:
        return matrix, None, Columns.all(len(matrix), labels)
    cov, columns = read_covariance(corr)
    if len(cov) != len(matrix):
        raise ValueError(f"{what} have {len(matrix)} rows, but corr has {len(cov)}.")
    if labels is None:
        return matrix, cov, columns
    if columns.names is not None and (names is None or set(labels) == set(columns.labels)):
        if absent := sorted(set(labels) - set(columns.labels)):
            raise ValueError(f"corr has no column {absent[0]!r}. Give both the same names.")
        order = [columns.labels.index(label) for label in labels]
        cov = cov[np.ix_(order, order)]
    return matrix, cov, Columns.all(len(matrix), labels)
