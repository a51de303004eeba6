"""Diagonally weighted least squares (Muthen, du Toit and Spisic, 1997).

With a weight on each correlation, no eigenproblem gives the best loadings for given uniquenesses.
So Newton's method works on the loadings themselves.
"""

from dataclasses import replace

import numpy as np

from skfactor._base.linalg import column_signs, eigh_descending, row_products
from skfactor._base.typing import Array
from skfactor._extraction.methods.least_squares import unweighted_least_squares
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._extraction.solver.multistart.policy import POLICY
from skfactor._extraction.solver.newton import DEFAULT_MAX_ITER, MAX_LINEAR_STEP, Run, minimize
from skfactor._extraction.solver.steps import conjugate_gradients
from skfactor._moments.correlation import Correlation

_RIVAL_SHARE = 0.5
"""A factor that ULS leaves out is tried if it has this share of the last kept one's eigenvalue.

The weights can reverse the order of two factors only if their eigenvalues are of like size.
"""

_MAX_RIVALS = 3
"""Most factors that are tried in the place of the last one. Each costs a whole Newton run."""


class WeightedPoint:
    """The DWLS discrepancy ``sum_ij w_ij (r_ij - a_i'a_j)^2 / 4`` at the flattened loadings ``x``.

    As in ULS, the diagonal has a residual only where a communality is past ``max_communality``.
    """

    def __init__(self, corr: Array, weights: Array, max_communality: float, x: Array) -> None:
        self.x = x
        self.loadings = x.reshape(len(corr), -1)
        self.heywood = row_products(self.loadings, self.loadings) > max_communality
        residuals = corr - self.loadings @ self.loadings.T
        diagonal_residuals = residuals.diagonal() - 1 + max_communality
        np.fill_diagonal(residuals, np.where(self.heywood, diagonal_residuals, 0))
        self.weights = weights - np.diag(weights.diagonal() * ~self.heywood)
        self.weighted_residuals = self.weights * residuals
        self.value = float(np.vdot(self.weighted_residuals, residuals) / 4)
        self.gradient = -(self.weighted_residuals @ self.loadings).ravel()
        self.rounding_error = float(1e-15 * np.abs(self.weighted_residuals).sum())

    def step(self, free: Array) -> Array:
        """Newton's step in all loadings, which have no bound and so are all ``free``.

        A rotation leaves the discrepancy as it is. A penalty on rotating lifts those flat
        directions of the Hessian.
        """
        loadings = self.loadings

        def times_hessian(direction: Array) -> Array:
            change = direction.reshape(loadings.shape)
            fitted_change = change @ loadings.T
            product = (self.weights * (fitted_change + fitted_change.T)) @ loadings
            product -= self.weighted_residuals @ change
            rotation = loadings.T @ change
            return (product + loadings @ (rotation - rotation.T) / 2).ravel()

        preconditioner = (self.weights @ loadings**2).ravel()
        return conjugate_gradients(times_hessian, preconditioner, self.gradient)


def diagonally_weighted_least_squares(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Fit by Newton steps on the loadings, from the ULS solution and from its close rivals."""
    assert options.pair_weights is not None
    uls = unweighted_least_squares(corr, n_factors, options)
    weights = options.pair_weights / (options.pair_weights.mean() or 1)
    # The diagonal weights only penalize a communality past its bound.
    np.fill_diagonal(weights, weights.max(axis=1))
    matrix = corr.matrix
    max_communality = 1 - options.min_uniqueness

    def descend(start: Array) -> Run[WeightedPoint]:
        return minimize(
            lambda x, _: WeightedPoint(matrix, weights, max_communality, x),
            start.ravel(),
            -np.inf,
            max_step=MAX_LINEAR_STEP,
            tol=options.tol,
            max_iter=options.max_iter or DEFAULT_MAX_ITER,
        )

    rival_starts = [] if options.n_init == 1 else _rival_starts(corr, uls)
    best = descend(uls.loadings)
    for start in rival_starts:
        run = descend(start)
        if run.converged and run.point.value < best.point.value - POLICY.min_improvement:
            best = run

    loadings = best.point.loadings
    _, principal_axes = eigh_descending(loadings.T @ loadings)
    loadings = loadings @ principal_axes
    heywood = best.point.heywood
    uniquenesses = np.where(heywood, options.min_uniqueness, 1 - row_products(loadings, loadings))
    return replace(
        uls,
        method="dwls",
        loadings=loadings * column_signs(loadings),
        uniquenesses=uniquenesses,
        heywood=heywood | (uniquenesses <= 0),
        weights=np.ones(len(corr)),
        reduction=uniquenesses,
        n_iter=best.n_iter,
        converged=best.converged,
        n_starts=uls.n_starts + len(rival_starts),
    )


def _rival_starts(corr: Correlation, uls: UnrotatedSolution) -> list[Array]:
    """ULS loadings whose last factor is swapped for one left out, which the weights may favour."""
    n_factors = uls.loadings.shape[1]
    values, vectors = eigh_descending(corr.matrix - np.diag(uls.uniquenesses))
    starts = []
    for rival in range(n_factors, min(n_factors + _MAX_RIVALS, len(corr))):
        if values[rival] > _RIVAL_SHARE * abs(values[n_factors - 1]):
            rival_loadings = vectors[:, rival] * np.sqrt(values[rival])
            starts.append(np.column_stack([uls.loadings[:, :-1], rival_loadings]))
    return starts
