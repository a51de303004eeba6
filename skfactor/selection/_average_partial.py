"""Velicer's (1976) average partial correlations."""

from collections.abc import Iterator

import numpy as np

from skfactor._base.linalg import eigh_descending
from skfactor._moments.correlation import Correlation


def average_partials(corr: Correlation) -> Iterator[tuple[float, float]]:
    """The mean second and fourth power of the correlations, less 0, 1, 2, ... components.

    It ends where a variable has no variance left. Wide data give no fourth power, which
    would take the p x p matrix.
    """
    p = len(corr)
    pairs, left = p * (p - 1), np.ones(p)
    if corr.root is None:
        partial, (values, vectors) = corr.matrix.copy(), eigh_descending(corr.matrix)
    else:
        values, vectors = eigh_descending(corr.small_side(left))
    for j, value in enumerate(values):
        if left.min() < 1e-12:
            return
        if corr.root is None:
            squares = partial**2 / left / left[:, None]
            yield (squares.sum() - p) / pairs, ((squares**2).sum() - p) / pairs
            loadings = vectors[:, j] * np.sqrt(max(value, 0))
            partial -= np.outer(loadings, loadings)
        else:
            # The partial correlations have the squared norm of this n x n matrix.
            gram = vectors[:, j:].T @ corr.small_side(1 / left) @ vectors[:, j:]
            yield ((gram**2).sum() - p) / pairs, np.nan
            loadings = corr.root.left(vectors[:, [j]])[:, 0]
        left = left - loadings**2
