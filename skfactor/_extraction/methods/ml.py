"""Maximum likelihood."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skfactor._base.linalg import matrix_power
from skfactor._base.typing import Array
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution, WarmStart
from skfactor._extraction.solver.discrepancies import GeneralizedEigenPoint
from skfactor._extraction.solver.likelihood import DensePoint, KrylovPoint, LikelihoodPoint
from skfactor._extraction.solver.multistart.batched_scoring import BatchedScoring
from skfactor._extraction.solver.multistart.search import Search
from skfactor._extraction.solver.newton import Run, minimize
from skfactor._moments.correlation import MAX_DENSE_COLUMNS, Correlation

_SCORING_STEPS = 8
_MOST_FOR_NEWTON = 2000
"""Past this many variables, a full eigendecomposition at each step costs more than it saves."""


def maximum_likelihood(
    corr: Correlation,
    n_factors: int,
    options: ExtractionOptions,
    warm_start: WarmStart | None = None,
) -> UnrotatedSolution:
    """Fit by Newton steps on the log-uniquenesses, from as many starts as the problem needs.

    Logarithms cannot reach a bound of 0 or pass it. There the search runs to a small floor,
    and the best solution is finished in the uniquenesses themselves.
    """
    if corr.is_indefinite:
        corr.require_definite("Maximum likelihood")
    max_iter = options.max_iter or 500
    floor = max(options.min_uniqueness, 1e-4 if corr.is_definite else 1e-6)
    priors, guess = _priors(corr, n_factors, options)
    starts = (1 - priors).reshape(len(corr), -1).T
    if options.priors is None:
        starts = starts * (1 - 0.5 * n_factors / len(corr))  # Joreskog (1967)

    def descend(start: Array, tol: float) -> Run[LikelihoodPoint]:
        return _descend(corr, n_factors, guess, start, floor, max(tol, 1e-14 / floor), max_iter)

    search = Search(descend, BatchedScoring(corr, n_factors, floor), options)
    run, chosen, n_starts = search.best_run(starts, warm_start)
    point: LikelihoodPoint | GeneralizedEigenPoint = run.point
    n_iter, converged = run.n_iter, run.converged
    heywood = point.x <= np.log(floor)
    uniquenesses = np.where(heywood, floor, point.uniquenesses)
    if floor > options.min_uniqueness and heywood.any() and corr.is_definite:
        whitener = matrix_power(corr.matrix, -0.5)
        finish: Run[GeneralizedEigenPoint] = minimize(
            lambda x, _: GeneralizedEigenPoint(corr.matrix, whitener, n_factors, x, likelihood=True),
            uniquenesses,
            options.min_uniqueness,
            max_step=0.5,
            tol=options.tol,
            max_iter=max_iter,
        )
        point, n_iter, converged = finish.point, n_iter + finish.n_iter, finish.converged
        uniquenesses = point.uniquenesses
        heywood = uniquenesses <= max(options.min_uniqueness, 0)
    with np.errstate(divide="ignore"):
        weights = 1 / uniquenesses
    return UnrotatedSolution(
        "ml",
        point.loadings,
        uniquenesses,
        priors[:, chosen] if priors.ndim == 2 else priors,
        heywood,
        weights,
        reduction=uniquenesses,
        n_iter=n_iter,
        converged=converged,
        n_starts=n_starts,
    )


def _descend(
    corr: Correlation,
    n_factors: int,
    guess: Array | None,
    start: Array,
    floor: float,
    tol: float,
    max_iter: int,
) -> Run[LikelihoodPoint]:
    """One start. Scoring is cheap and settles clear factors; weak ones need the exact Hessian."""
    x, n_scoring = np.log(np.maximum(start, floor)), 0
    search = partial(minimize, lower=np.log(floor), max_step=2.0, tol=tol)
    if len(corr) > MAX_DENSE_COLUMNS:
        can_finish = corr.wide_rows is None and len(corr) <= _MOST_FOR_NEWTON
        n_scoring = min(max_iter, _SCORING_STEPS) if can_finish else max_iter
        run: Run[Any] = search(partial(KrylovPoint, corr, n_factors, guess), x, max_iter=n_scoring)
        if run.converged or n_scoring == max_iter:
            return run
        x, n_scoring = run.point.x, run.n_iter
    run = search(partial(DensePoint, corr, n_factors), x, max_iter=max_iter - n_scoring)
    return replace(run, n_iter=n_scoring + run.n_iter)


def _priors(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> tuple[Array, Array | None]:
    """The user's priors; else the SMCs, or where those are 1 or costly, the components'.

    Any eigenvectors that this takes come back too.
    """
    if options.priors is not None or (len(corr) <= MAX_DENSE_COLUMNS and corr.is_definite):
        return prior_communalities(corr, options), None
    values, vectors = corr.leading(np.ones(len(corr)), n_factors, tol=1e-2)
    return np.minimum(vectors[:, :n_factors] ** 2 @ values[:n_factors], 0.95), vectors
