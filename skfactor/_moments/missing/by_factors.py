"""Rows with missing values under a factor model, at a cost that does not depend on what is missing.

With loadings ``L`` and uniquenesses ``Psi``, a row's factors given its observed entries ``r_o``
have covariance ``V = (I + L_o' Psi_o^-1 L_o)^-1`` and mean ``f = V L_o' Psi_o^-1 r_o``. So each
pattern of missing values takes one k x k system.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.missing.conditional import pattern_keys

_STACK_CELLS = 1_000_000
"""Bounds memory: about the most entries in a stack of one small matrix per row."""


class FactorModel(NamedTuple):
    """The covariance ``L L' + Psi``, by its loadings, (p, k), and positive uniquenesses, (p,)."""

    loadings: Array
    uniquenesses: Array

    @property
    def covariance(self) -> Array:
        """The p x p matrix ``L L' + Psi``."""
        return self.loadings @ self.loadings.T + np.diag(self.uniquenesses)


class Posterior(NamedTuple):
    """The distribution of some rows' factors, given their observed entries."""

    means: Array
    """Each row's expected factors ``f``, (n_rows, k)."""
    covariances: Array
    """Each pattern's ``V``, (n_patterns, k, k)."""
    log_det: float
    """The weighted sum over the rows of ``ln|V^-1|``, which is ``ln|Sigma_oo| - ln|Psi_o|``."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """Some weighted rows, and the distinct patterns of their observed columns."""

    rows: Array
    """The positions of the rows, (n_rows,)."""
    observed: Array
    """1 where a pattern observes a column and else 0, (n_patterns, p)."""
    pattern_of_row: Array
    """Each row's index into ``observed``, (n_rows,)."""
    weights: Array
    """The total weight of each pattern's rows, (n_patterns,)."""

    def posterior(self, residuals: Array, model: FactorModel) -> Posterior:
        """The factors of these rows. ``residuals`` is (n_rows, p), with 0 for a missing value."""
        loadings, uniquenesses = model
        p, k = loadings.shape
        weighted = loadings / uniquenesses[:, None]
        outer_products = (weighted[:, :, None] * loadings[:, None, :]).reshape(p, k * k)
        precisions = (self.observed @ outer_products).reshape(-1, k, k) + np.eye(k)
        pivots = np.linalg.cholesky(precisions).diagonal(axis1=1, axis2=2)
        covariances = np.linalg.inv(precisions)
        means = np.einsum("nij,nj->ni", covariances[self.pattern_of_row], residuals @ weighted)
        return Posterior(means, covariances, 2 * float((self.weights @ np.log(pivots)).sum()))


def split_by_pattern(observed: Array, weights: Array, cells_per_row: int) -> Iterator[Patterns]:
    """Cut the rows of a boolean mask into parts of bounded size, each pattern's rows together."""
    keys = pattern_keys(observed)
    order = np.argsort(keys, kind="stable")
    height = max(_STACK_CELLS // cells_per_row, 1)
    for start in range(0, len(order), height):
        rows = order[start : start + height]
        _, first, pattern_of_row = np.unique(keys[rows], return_index=True, return_inverse=True)
        yield Patterns(
            rows=rows,
            observed=observed[rows[first]].astype(float),
            pattern_of_row=pattern_of_row,
            weights=np.bincount(pattern_of_row, weights[rows]),
        )
