"""Diagonally weighted least squares (Muthen, du Toit and Spisic, 1997)."""

from dataclasses import replace
from functools import partial

import numpy as np

from skfactor._base.linalg import column_signs, eigh_descending, row_products
from skfactor._base.typing import Array
from skfactor._extraction.methods.least_squares import unweighted_least_squares
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._extraction.solver.newton import Run, minimize
from skfactor._extraction.solver.steps import conjugate_gradients
from skfactor._moments.correlation import Correlation

_RIVAL = 0.5
"""A factor left out with this share of the last one's eigenvalue is tried in its place."""


class WeightedPoint:
    """``sum w (r - a_i'a_j)^2 / 4``. As in ULS, the diagonal has a residual only past the bound."""

    def __init__(
        self, corr: Array, weights: Array, most: float, x: Array, _: object = None
    ) -> None:
        self.x, self.loadings = x, x.reshape(len(corr), -1)
        residuals = corr - self.loadings @ self.loadings.T
        self.heywood = row_products(self.loadings, self.loadings) > most
        np.fill_diagonal(residuals, np.where(self.heywood, residuals.diagonal() - 1 + most, 0))
        self.weights = weights - np.diag(weights.diagonal() * ~self.heywood)
        self.weighted = self.weights * residuals
        self.value = float(np.vdot(self.weighted, residuals) / 4)
        self.gradient = -(self.weighted @ self.loadings).ravel()
        self.rounding_error = float(1e-15 * np.abs(self.weighted).sum())

    def step(self, free: Array) -> Array:
        """Newton's step. A penalty on turning the factors lifts the flat directions."""
        loadings = self.loadings

        def curvature(direction: Array) -> Array:
            change = direction.reshape(loadings.shape)
            moved, turn = change @ loadings.T, loadings.T @ change
            bend = (self.weights * (moved + moved.T)) @ loadings - self.weighted @ change
            return (bend + loadings @ (turn - turn.T) / 2).ravel()

        return conjugate_gradients(curvature, (self.weights @ loadings**2).ravel(), self.gradient)


def diagonally_weighted_least_squares(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """Newton steps on the loadings, from the ULS solution and from its close rivals."""
    assert options.pair_weights is not None
    plain, p = unweighted_least_squares(corr, n_factors, options), len(corr)
    weights = options.pair_weights / (options.pair_weights.mean() or 1)
    np.fill_diagonal(weights, weights.max(axis=1))
    evaluate = partial(WeightedPoint, corr.matrix, weights, 1 - options.min_uniqueness)

    def descend(start: Array) -> Run[WeightedPoint]:
        limit = options.max_iter or 500
        return minimize(
            evaluate, start.ravel(), -np.inf, max_step=0.5, tol=options.tol, max_iter=limit
        )

    rivals = [] if options.n_init == 1 else _rivals(corr, plain)
    best = descend(plain.loadings)
    for run in map(descend, rivals):
        best = run if run.converged and run.point.value < best.point.value - 1e-7 else best
    loadings, heywood = best.point.loadings, best.point.heywood
    loadings = loadings @ eigh_descending(loadings.T @ loadings)[1]
    unique = np.where(heywood, options.min_uniqueness, 1 - row_products(loadings, loadings))
    return replace(
        plain,
        method="dwls",
        loadings=loadings * column_signs(loadings),
        uniquenesses=unique,
        heywood=heywood | (unique <= 0),
        weights=np.ones(p),
        reduction=unique,
        n_iter=best.n_iter,
        converged=best.converged,
        n_starts=plain.n_starts + len(rivals),
    )


def _rivals(corr: Correlation, plain: UnrotatedSolution) -> list[Array]:
    """The weights can favour a factor that ULS leaves out."""
    k, starts = plain.loadings.shape[1], []
    values, vectors = eigh_descending(corr.matrix - np.diag(plain.uniquenesses))
    for j in range(k, min(k + 3, len(corr))):
        if values[j] > _RIVAL * abs(values[k - 1]):
            starts.append(
                np.column_stack([plain.loadings[:, :-1], vectors[:, j] * np.sqrt(values[j])])
            )
    return starts
