"""Eigenvalues of the correlations of independent columns, drawn without drawing rows."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from skfactor._base.linalg import transpose, unit_diagonal
from skfactor._base.typing import Array
from skfactor._moments.correlation import SMALL


def null_eigenvalues(
    p: int, dof: float, n_draws: int, rng: np.random.Generator, inflation: Array | None = None
) -> Array:
    """``n_draws`` x p eigenvalues, largest first, for correlations on ``dof`` degrees of freedom.

    ``inflation`` multiplies each correlation, for an estimator whose standard error is
    that many times Pearson's on all rows.
    """
    if p > SMALL and inflation is None:
        return np.array([_large_spectrum(p, dof, rng) for _ in range(n_draws)])
    size = max(2_000_000 // p**2, 1)
    batches = []
    for first in range(0, n_draws, size):
        root = _wishart_root(p, dof, min(size, n_draws - first), rng)
        corr = unit_diagonal(root @ transpose(root))
        batches.append(np.linalg.eigvalsh(corr if inflation is None else corr * inflation))
    return np.concatenate(batches)[:, ::-1]


def _wishart_root(p: int, dof: float, count: int, rng: np.random.Generator) -> Array:
    """Bartlett's decomposition, whose cost does not depend on the number of rows."""
    width = p if dof > p - 1 else max(round(dof), 1)
    root = np.tril(rng.standard_normal((count, p, width)), -1)
    steps = np.arange(width)
    root[:, steps, steps] = np.sqrt(rng.chisquare(np.maximum(dof - steps, 1), (count, width)))
    return root


def _large_spectrum(p: int, dof: float, rng: np.random.Generator) -> Array:
    """One draw from Dumitriu and Edelman's (2002) bidiagonal model of a Wishart matrix.

    That gives the eigenvalues of a covariance matrix. Those of a correlation matrix differ
    by O(1/n); moving and stretching the draw to their exact sum, p, and their expected sum
    of squares, ``p + p(p - 1)/dof``, takes up most of that.
    """
    rank, longer = max(round(min(p, dof)), 1), max(p, dof)
    main = rng.chisquare(longer - np.arange(rank))
    below = rng.chisquare(np.arange(rank - 1, 0, -1))
    values = eigvalsh_tridiagonal(
        main + np.pad(below, (1, 0)), np.sqrt(main[:-1] * below), lapack_driver="sterf"
    )[::-1]
    deviations = values * (p / values.sum()) - p / rank
    have = p**2 * (rank + longer + 1) / (rank * longer) - p**2 / rank
    want = p + p * (p - 1) / dof - p**2 / rank
    return np.pad(p / rank + deviations * np.sqrt(max(want, 0) / have), (0, p - rank))
