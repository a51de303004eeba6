"""Eigenvalues and eigenvectors of the matrix that a method factors."""

import numpy as np

from skfactor._base.linalg import column_signs, eigh_descending
from skfactor._base.typing import Array
from skfactor._extraction.methods.iterated import alpha_weights
from skfactor._extraction.methods.principal import harris_eigenpairs, image_covariance
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._moments.correlation import Correlation

_CANONICAL = ("ml", "gls")
"""These factor ``Psi^(-1/2) R Psi^(-1/2) - I``."""


def initial_eigenvalues(corr: Correlation, options: ExtractionOptions) -> Array:
    """The spectrum at the priors, before any iteration: SAS's preliminary eigenvalues."""
    method, weights = options.method, options.variable_weights(len(corr))
    if method == "principal_components":
        return corr.weighted_eigenvalues(weights)
    if method == "harris":
        return harris_eigenpairs(corr)[0].copy()
    priors = prior_communalities(corr, options).reshape(len(corr), -1)[:, 0]
    reduction = 1 - priors
    if method in _CANONICAL:
        reduction = np.maximum(reduction, 1e-8)
        return corr.weighted_eigenvalues(1 / reduction) - 1
    if method == "alpha":
        weights = alpha_weights(priors)
    return np.linalg.eigvalsh(_factored(corr, method, weights, reduction))[::-1]


def final_eigenvalues(corr: Correlation, solution: UnrotatedSolution) -> Array:
    """All p eigenvalues at the solution."""
    if solution.method == "principal_components":
        return corr.weighted_eigenvalues(solution.weights)
    if solution.method in _CANONICAL and solution.uniquenesses.min() > 0:
        return corr.weighted_eigenvalues(solution.weights) - 1
    return _eigenpairs(corr, solution)[0]


def final_eigenvectors(corr: Correlation, solution: UnrotatedSolution) -> Array:
    """The eigenvectors, signed like the loadings. For wide data, the retained ones only."""
    n_factors = min(solution.loadings.shape)
    if corr.wide_rows is not None and solution.method in ("ml", "principal_components"):
        vectors = corr.leading(solution.weights, n_factors)[1][:, :n_factors]
    else:
        vectors = _eigenpairs(corr, solution)[1]
    signs = column_signs(vectors)
    agreement = np.einsum("ij,ij->j", vectors[:, :n_factors], solution.loadings[:, :n_factors])
    signs[:n_factors] = np.where(agreement < 0, -1, 1)
    return vectors * signs


def _eigenpairs(corr: Correlation, solution: UnrotatedSolution) -> tuple[Array, Array]:
    p, weights = len(corr), solution.weights
    if solution.method == "harris":
        values, vectors = harris_eigenpairs(corr)
        return values.copy(), vectors
    if weights.min() < 0:  # A negative uniqueness has no real square root.
        return np.full(p, np.nan), np.full((p, p), np.nan)
    exact = np.isinf(weights)
    if not exact.any():
        return eigh_descending(_factored(corr, solution.method, weights, solution.reduction))
    # A variable with no uniqueness is a factor with an infinite eigenvalue. The finite
    # ones are those of the other variables, with it partialled out.
    matrix, rest, count = corr.matrix, ~exact, int(exact.sum())
    cross, scale = matrix[rest][:, exact], np.sqrt(weights[rest])
    partial = matrix[rest][:, rest] - cross @ np.linalg.solve(matrix[exact][:, exact], cross.T)
    values, finite = eigh_descending(partial * scale * scale[:, None])
    vectors = np.zeros((p, p))
    vectors[exact, :count], vectors[rest, count:] = np.eye(count), finite
    return np.concatenate([np.full(count, np.inf), values - 1]), vectors


def _factored(corr: Correlation, method: str, weights: Array, reduction: Array) -> Array:
    matrix = image_covariance(corr) if method == "image" else corr.matrix - np.diag(reduction)
    scale = np.sqrt(weights)
    return matrix * scale * scale[:, None]
