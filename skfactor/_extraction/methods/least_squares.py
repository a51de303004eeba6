"""Unweighted and generalized least squares."""

from collections.abc import Callable

import numpy as np

from skfactor._base.linalg import matrix_power
from skfactor._base.typing import Array
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._extraction.solver.discrepancies import GeneralizedEigenPoint, ResidualPoint
from skfactor._extraction.solver.multistart.batched_scoring import (
    BatchedGlsScoring,
    BatchedScoring,
    BatchedUlsScoring,
)
from skfactor._extraction.solver.multistart.search import FactorPointT, Search
from skfactor._extraction.solver.newton import DEFAULT_MAX_ITER, MAX_LINEAR_STEP, Run, minimize
from skfactor._moments.correlation import Correlation

_GLS_SCORING_FLOOR = 1e-4
"""The batched rounds of GLS divide by the uniquenesses, so they stop here. Newton's steps go on."""


def unweighted_least_squares(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Minimize the sum of squared residuals. ``R`` may be singular or indefinite."""
    matrix = corr.matrix
    weights = options.variable_weights(len(corr))
    # The gradient carries the square of a weight. With the smallest weight at 1, one
    # tolerance holds for every variable, whatever its units.
    relative_weights = weights / weights.min()
    floor = max(options.min_uniqueness, 0)
    return _fit(
        "uls",
        options,
        evaluate=lambda x, _: ResidualPoint(matrix, relative_weights, n_factors, x),
        scoring=BatchedUlsScoring(corr, n_factors, floor, relative_weights),
        weights_at=lambda _: weights,
        gradient_rounding_error=1e-15 * relative_weights.sum() * relative_weights,
    )


def generalized_least_squares(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Minimize ``tr (I - R^-1 Sigma)^2 / 2``. ``R`` must be positive definite."""
    corr.require_definite("Generalized least squares")
    matrix = corr.matrix
    whitener = matrix_power(matrix, -0.5)
    floor = max(options.min_uniqueness, _GLS_SCORING_FLOOR)
    return _fit(
        "gls",
        options,
        evaluate=lambda x, _: GeneralizedEigenPoint(
            matrix, whitener, n_factors, x, likelihood=False
        ),
        scoring=BatchedGlsScoring(corr, n_factors, floor),
        weights_at=lambda uniquenesses: 1 / uniquenesses,
        gradient_rounding_error=1e-14 * corr.inverse.diagonal(),
    )


def _fit(
    method: str,
    options: ExtractionOptions,
    *,
    evaluate: Callable[[Array, FactorPointT | None], FactorPointT],
    scoring: BatchedScoring,
    weights_at: Callable[[Array], Array],
    gradient_rounding_error: Array,
) -> UnrotatedSolution:
    """Minimize a discrepancy over the uniquenesses, from the priors and any extra starts.

    ``evaluate`` gives the discrepancy at some uniquenesses, and ``scoring`` takes its batched
    steps. ``weights_at`` gives the variables' weights at the final uniquenesses. No entry of the
    gradient is asked to fall below its ``gradient_rounding_error``.
    """

    def descend(start: Array, tol: float) -> Run[FactorPointT]:
        return minimize(
            evaluate,
            start,
            options.min_uniqueness,
            max_step=MAX_LINEAR_STEP,
            tol=np.maximum(tol, gradient_rounding_error),
            max_iter=options.max_iter or DEFAULT_MAX_ITER,
        )

    corr = scoring.corr
    priors = prior_communalities(corr, options).reshape(len(corr), -1).T  # One row per start.
    best = Search(descend, scoring, options).best_run(1 - priors)
    uniquenesses = best.run.point.uniquenesses
    with np.errstate(divide="ignore"):
        weights = weights_at(uniquenesses)
    return UnrotatedSolution(
        method=method,
        loadings=best.run.point.loadings,
        uniquenesses=uniquenesses,
        priors=priors[best.start_index],
        heywood=uniquenesses <= max(options.min_uniqueness, 0),
        weights=weights,
        reduction=uniquenesses,
        n_iter=best.run.n_iter,
        converged=best.run.converged,
        n_starts=best.n_starts,
    )
