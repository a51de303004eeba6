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
from skfactor._extraction.solver.multistart.search import S, Search
from skfactor._extraction.solver.newton import Run, minimize
from skfactor._moments.correlation import Correlation


def unweighted_least_squares(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Minimize the sum of squared residuals. Any symmetric matrix will do."""
    matrix, weights = corr.matrix, options.variable_weights(len(corr))
    # The gradient carries the square of a weight. With the smallest weight at 1, one
    # tolerance holds for every variable, whatever its units.
    relative = weights / weights.min()
    return _fit(
        "uls",
        lambda x, _: ResidualPoint(matrix, relative, n_factors, x),
        BatchedUlsScoring(corr, n_factors, max(options.min_uniqueness, 0), relative),
        options,
        lambda _: weights,
        resolution=1e-15 * relative.sum() * relative,
    )


def generalized_least_squares(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Minimize ``tr (I - R^-1 Sigma)^2 / 2``."""
    corr.require_definite("Generalized least squares")
    matrix, whitener = corr.matrix, matrix_power(corr.matrix, -0.5)
    return _fit(
        "gls",
        lambda x, _: GeneralizedEigenPoint(matrix, whitener, n_factors, x, likelihood=False),
        BatchedGlsScoring(corr, n_factors, max(options.min_uniqueness, 1e-4)),
        options,
        lambda uniquenesses: 1 / uniquenesses,
        resolution=1e-14 * corr.inverse.diagonal(),
    )


def _fit(
    method: str,
    evaluate: Callable[[Array, S | None], S],
    scoring: BatchedScoring,
    options: ExtractionOptions,
    weigh: Callable[[Array], Array],
    resolution: Array,
) -> UnrotatedSolution:
    """Run the starts. ``resolution`` is the rounding error of each gradient entry."""

    def descend(start: Array, tol: float) -> Run[S]:
        return minimize(
            evaluate,
            start,
            options.min_uniqueness,
            max_step=0.5,
            tol=np.maximum(tol, resolution),
            max_iter=options.max_iter or 500,
        )

    priors = prior_communalities(scoring.corr, options).reshape(len(scoring.corr), -1).T
    run, chosen, n_starts = Search(descend, scoring, options).best_run(1 - priors)
    uniquenesses = run.point.uniquenesses
    with np.errstate(divide="ignore"):
        weights = weigh(uniquenesses)
    return UnrotatedSolution(
        method,
        run.point.loadings,
        uniquenesses,
        priors[chosen],
        uniquenesses <= max(options.min_uniqueness, 0),
        weights,
        reduction=uniquenesses,
        n_iter=run.n_iter,
        converged=run.converged,
        n_starts=n_starts,
    )
