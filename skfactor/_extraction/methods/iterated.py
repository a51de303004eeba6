"""Methods that repeat an eigendecomposition until the communalities settle."""

from collections.abc import Callable

import numpy as np

from skfactor._base.linalg import row_products
from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._extraction.methods.principal import reduced_loadings
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._moments.correlation import Correlation

FAINT = 0.05
"""Alpha's weights are unstable where a communality is below this."""

_PATIENCE = 20
"""After this many passes of swinging with no progress, alpha halves its steps."""

_LEAST_PACE = 2.0**-9
"""Past this it gives up."""


def iterated_principal_factors(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Principal factors, with each pass's communalities as the next pass's priors."""
    weights = options.variable_weights(len(corr))
    return _iterate("iterated_principal_factors", corr, n_factors, options, lambda _: weights)


def alpha(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """Kaiser and Caffrey (1965): the same iteration, with weights of 1 / communality."""
    return _iterate("alpha", corr, n_factors, options, alpha_weights)


def alpha_weights(communalities: Array) -> Array:
    """``1 / h``, kept finite for a variable that correlates with nothing."""
    return 1 / np.maximum(communalities, 1e-10)


def _iterate(
    method: str,
    corr: Correlation,
    n_factors: int,
    options: ExtractionOptions,
    weigh: Callable[[Array], Array],
) -> UnrotatedSolution:
    """The vendors' plain iteration, so that their stopping rules give their tables.

    Alpha's overshoots where a communality is small. Shorter steps have the same fixed points.
    """
    priors = communalities = prior_communalities(corr, options)
    reduced, least, least_at = corr.matrix.copy(), np.inf, 0
    pace, last_move, swung = 1.0, np.zeros_like(priors), False
    passes = iter(range(1, 1 + (options.max_iter or 10_000)))
    for n_iter in progress(passes, "Passes", options.verbose):
        used, weights = communalities, weigh(communalities)
        np.fill_diagonal(reduced, used)
        loadings = reduced_loadings(reduced, weights, n_factors)
        squares = row_products(loadings, loadings)
        move = np.minimum(squares, 1 - options.min_uniqueness) - used
        communalities, change = used + pace * move, np.abs(move).max()
        swung, last_move = swung or move @ last_move < 0, move
        if change < 0.99 * least:
            least, least_at, swung = change, n_iter, False
        if method == "alpha" and swung and n_iter - least_at >= _PATIENCE / np.sqrt(pace):
            pace, least, least_at, swung = pace / 2, np.inf, n_iter, False
        if change <= options.tol or (pace < _LEAST_PACE and options.max_iter is None):
            break
    return UnrotatedSolution(
        method,
        loadings,
        np.maximum(1 - squares, options.min_uniqueness),
        priors,
        1 - squares < max(options.min_uniqueness, -1e-10),
        weights,
        reduction=1 - used,
        n_iter=n_iter,
        converged=bool(change <= options.tol),
    )
