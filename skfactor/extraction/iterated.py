"""Methods that repeat an eigendecomposition until the communalities settle."""

from collections.abc import Callable

import numpy as np

from skfactor._linalg import row_products
from skfactor._typing import Array
from skfactor.extraction.base import Extraction, Options
from skfactor.extraction.principal import reduced_loadings
from skfactor.extraction.priors import prior_communalities
from skfactor.moments.correlation import Correlation


def iterated_principal_factors(corr: Correlation, n_factors: int, options: Options) -> Extraction:
    """Principal factors, with each pass's communalities as the next pass's priors."""
    weights = options.variable_weights(len(corr))
    return _iterate("iterated_principal_factors", corr, n_factors, options, lambda _: weights)


def alpha(corr: Correlation, n_factors: int, options: Options) -> Extraction:
    """Kaiser and Caffrey (1965): the same iteration, with weights of 1 / communality."""
    return _iterate("alpha", corr, n_factors, options, alpha_weights)


def alpha_weights(communalities: Array) -> Array:
    """``1 / h``, kept finite for a variable that correlates with nothing."""
    return 1 / np.maximum(communalities, 1e-10)


def _iterate(
    method: str,
    corr: Correlation,
    n_factors: int,
    options: Options,
    weigh: Callable[[Array], Array],
) -> Extraction:
    """The vendors' plain iteration, so that their stopping rules give their tables."""
    priors = communalities = prior_communalities(corr, options)
    reduced, n_iter, change = corr.matrix.copy(), 0, np.inf
    while change > options.tol and n_iter < (options.max_iter or 10_000):
        used, weights = communalities, weigh(communalities)
        np.fill_diagonal(reduced, used)
        loadings = reduced_loadings(reduced, weights, n_factors)
        squares = row_products(loadings, loadings)
        communalities = np.minimum(squares, 1 - options.lower)
        n_iter, change = n_iter + 1, np.abs(communalities - used).max()
    return Extraction(
        method,
        loadings,
        np.maximum(1 - squares, options.lower),
        priors,
        1 - squares < max(options.lower, -1e-10),
        weights,
        reduction=1 - used,
        n_iter=n_iter,
        converged=bool(change <= options.tol),
    )
