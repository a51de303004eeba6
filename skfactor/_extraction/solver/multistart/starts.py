"""Random extra starts, drawn around a first solution.

The constants are empirical. ``MultistartPolicy`` names the benchmark and tests that guard them.
"""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.solver.multistart.batched_scoring import StartBatch
from skfactor._moments.correlation import MAX_DENSE_COLUMNS, Correlation

_LOWEST_DRAW = 0.02
"""Uniform uniquenesses are drawn between this and 1, clear of the default bound."""

_PINNED_SHARE = 0.3
"""A variable that replaces a factor starts at this share of its usual uniqueness."""

_MAX_SWAP_COLUMNS = 2 * MAX_DENSE_COLUMNS
"""Choosing the variables that replace a factor takes several p x p arrays, so it stops here."""


def draw_starts(
    corr: Correlation,
    n_starts: int,
    *,
    usual_start: Array,
    uniquenesses: Array,
    loadings: Array,
    span: Array,
    seed: int,
) -> StartBatch:
    """Draw starts of three kinds in turn.

    1. Uniform uniquenesses, which reach far optima.
    2. Randomly shrunken copies of ``usual_start``, which reach near ones.
    3. The first solution with one factor given up and a variable in its place, as in a Heywood
       case. Where the correlations are too many for that, these stay uniform.

    ``uniquenesses`` (p,), ``loadings`` (p, k) and ``span`` (p, block width) describe the solution
    that ``usual_start`` (p,) led to.
    """
    rng = np.random.default_rng(seed)
    n_variables, n_factors = loadings.shape
    blocks = np.tile(span.T, (n_starts, 1, 1))

    # Draws go to the variables by rank, so that the order of the columns does not matter.
    # The solution breaks ties in the usual start.
    by_rank = np.argsort(usual_start + 1e-3 * uniquenesses)
    starts = np.empty((n_starts, n_variables))
    starts[:, by_rank] = rng.uniform(_LOWEST_DRAW, 1, (n_starts, n_variables))
    starts[1::3] *= usual_start

    if corr.dense is not None and n_variables <= _MAX_SWAP_COLUMNS:
        swaps = np.arange(2, n_starts, 3)
        pinned_variables = np.resize(_likely_heywood_cases(corr.dense, loadings), len(swaps))
        dropped_factors = rng.integers(n_factors, size=len(swaps))
        starts[swaps] = np.minimum(uniquenesses + loadings.T[dropped_factors] ** 2, 1)
        starts[swaps, pinned_variables] = _PINNED_SHARE * usual_start[pinned_variables]
        blocks[swaps, dropped_factors] = corr.dense[pinned_variables]
    return StartBatch.at(starts, blocks)


def _likely_heywood_cases(corr: Array, loadings: Array) -> Array:
    """Indices of the variables, with those first that would fit best as a factor of their own.

    Making variable i a factor changes the ML discrepancy by about ``sum_j ln(1 - r_ij^2)``, where
    ``r`` holds the correlations of the residuals.
    """
    residuals = corr - loadings @ loadings.T
    variances = np.maximum(residuals.diagonal(), 1e-3)
    squared_corr = residuals**2 / variances / variances[:, None]
    np.fill_diagonal(squared_corr, 0)
    return np.argsort(np.log1p(-np.minimum(squared_corr, 1 - 1e-9)).sum(axis=1))
