"""WLSMV and ULSMV: the adjusted test and the sandwich of least squares on correlations.

``G`` is the covariance of the correlations, ``W`` their diagonal weights, ``J`` the Jacobian of
the model and ``U = W - WJ (J'WJ)^- J'W``. The minimum ``T`` has the mean ``tr UG`` and the
variance ``2 tr (UG)^2``, and is moved and scaled to those of a chi-square (Asparouhov and Muthen,
2010). ``J`` is sparse, and every trace is taken in the space of the loadings.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._extraction.uncertainty import Uncertainty
from skfactor._inference.fisher_information import (
    SINGULAR,
    inverse_root,
    oriented,
    pivoted_cholesky,
)
from skfactor._moments.influence.scatter import Scatter


def wlsmv_uncertainty(
    fit: Fit, smaller: Fit | None, scatter: Scatter, weights: Array
) -> Uncertainty:
    """``smaller`` has one factor fewer. ``scatter`` is ``G``, and ``weights`` are ``W``."""
    sample, loadings = fit.sample, fit.solution.loadings
    upper, share = np.triu_indices(len(loadings), 1), fit.divisor / sample.n

    def minimum(common: Array) -> float:
        return float(share * weights @ (sample.corr.matrix - common @ common.T)[upper] ** 2)

    adjusted = partial(_adjusted, sample.n_clusters)
    jacobian = _jacobian(loadings)
    weighted = sparse.csr_array(jacobian * weights[:, None])
    mean, square, first, second = _moments(scatter, weights, weighted)
    found = Uncertainty(baseline=adjusted(minimum(0 * loadings), len(weights), mean, square))
    information = (jacobian.T @ weighted).toarray()
    if (bread := _inverse(information.copy(), loadings)) is None:
        return replace(found, why_no_test=SINGULAR, why_no_errors=SINGULAR)
    square -= 2 * np.vdot(bread, second)
    del second
    spent = bread @ first
    statistic = adjusted(
        minimum(loadings), fit.df, mean - spent.trace(), square + np.vdot(spent, spent.T)
    )
    directions = pivoted_cholesky(spent @ bread / share).reshape(-1, *loadings.shape)
    found = replace(found, statistic=statistic, covariance_root=directions)
    fewer = 0 * loadings if smaller is None else smaller.solution.loadings
    if smaller is not None:
        # The smaller model's Jacobian is projected on the larger one's (Satorra, 2000).
        if (bread := _inverse((jacobian.T @ jacobian).toarray(), loadings)) is None:
            return found
        nested = bread @ (jacobian.T @ _jacobian(fewer))
        if (bread := _inverse(nested.T @ information @ nested, fewer)) is None:
            return found
        spent -= nested @ (bread @ (nested.T @ first))
    gain, df = max(minimum(fewer) - minimum(loadings), 0), len(loadings) - fit.n_factors + 1
    return replace(found, difference=adjusted(gain, df, spent.trace(), np.vdot(spent, spent.T)))


def _jacobian(loadings: Array) -> Any:
    """Of ``a_i'a_j`` for each pair, in the loadings by row."""
    (p, k), pairs = loadings.shape, np.column_stack(np.triu_indices(len(loadings), 1))
    columns = (pairs[:, :, None] * k + np.arange(k)).ravel()
    starts = 2 * k * np.arange(len(pairs) + 1)
    return sparse.csr_array(
        (loadings[pairs[:, ::-1]].ravel(), columns, starts), (len(pairs), p * k)
    )


def _moments(scatter: Scatter, weights: Array, weighted: Any) -> tuple[float, float, Array, Array]:
    """``tr WG``, ``tr (WG)^2``, ``J'WGWJ`` and ``J'WGWGWJ``."""
    mean, image = float(weights @ scatter.diagonal), scatter.times(weighted)
    if scatter.rows:
        gram = scatter.weighted_gram(weights)
        return mean, float(np.vdot(gram, gram)), image.T @ image, image.T @ (gram @ image)
    square = np.einsum("ij,ij,j->i", scatter.matrix, scatter.matrix, weights) @ weights
    first = weighted.T @ image
    image *= np.sqrt(weights)[:, None]
    return mean, float(square), first, image.T @ image


def _inverse(information: Array, loadings: Array) -> Array | None:
    root = inverse_root(oriented(information, loadings))
    return None if root is None else root.T @ root


def _adjusted(n_clusters: int | None, minimum: float, df: int, mean: float, square: float) -> float:
    if df <= 0:
        return 0.0
    if n_clusters is not None and (dof := n_clusters - 1) > 1:
        # From few clusters the squared trace errs high, as a Wishart's does (Srivastava, 2005).
        square = max((square - mean**2 / dof) * dof**2 / ((dof - 1) * (dof + 2)), mean**2 / df)
    return float(max(df + (minimum - mean) * np.sqrt(df / square), 0)) if square > 0 else np.nan
