"""Methods that take the leading eigenvectors of one matrix."""

import numpy as np

from skfactor._base.linalg import eigh_descending, row_products
from skfactor._base.typing import Array
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution, scaled_vectors
from skfactor._moments.correlation import Correlation


def principal_components(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """The leading components of the weighted correlations."""
    weights = options.variable_weights(len(corr))
    loadings = scaled_vectors(*corr.leading(weights, n_factors), weights, n_factors)
    return _solution("principal_components", loadings, np.ones(len(corr)), weights)


def principal_factors(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """The leading components of the correlations with the priors on their diagonal."""
    priors, weights = prior_communalities(corr, options), options.variable_weights(len(corr))
    loadings = reduced_loadings(corr.matrix - np.diag(1 - priors), weights, n_factors)
    return _solution("principal_factors", loadings, priors, weights, reduction=1 - priors)


def image(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """The leading components of the image covariance matrix, as SAS defines the method."""
    weights = options.variable_weights(len(corr))
    loadings = reduced_loadings(image_covariance(corr), weights, n_factors)
    return _solution("image", loadings, corr.smc, weights)


def harris(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """Harris (1962) components: ``S V sqrt(b)`` from ``S^-1 R S^-1``, with ``S^2 = 1 - SMC``."""
    pairs, weights = harris_eigenpairs(corr), 1 / (1 - corr.smc)
    return _solution("harris", scaled_vectors(*pairs, weights, n_factors), corr.smc, weights)


def harris_eigenpairs(corr: Correlation) -> tuple[Array, Array]:
    """Those of ``S^-1 R S^-1``, which the correlations keep for ML's first step too."""
    corr.require_definite("Harris component analysis")
    return corr.smc_eigenpairs


def image_covariance(corr: Correlation) -> Array:
    """``R + S^2 R^-1 S^2 - 2 S^2``: the covariance of the variables' regressions on the rest."""
    corr.require_definite("Image analysis")
    unique = 1 / corr.inverse.diagonal()
    return corr.matrix + corr.inverse * unique * unique[:, None] - np.diag(2 * unique)


def reduced_loadings(matrix: Array, weights: Array, n_factors: int) -> Array:
    """The loadings of the leading eigenvectors of ``W^(1/2) matrix W^(1/2)``."""
    scale = np.sqrt(weights)
    return scaled_vectors(*eigh_descending(matrix * scale * scale[:, None]), weights, n_factors)


def _solution(
    method: str, loadings: Array, priors: Array, weights: Array, reduction: Array | None = None
) -> UnrotatedSolution:
    """With no iteration there is no bound: a Heywood case is a communality above 1."""
    uniquenesses = 1 - row_products(loadings, loadings)
    uniquenesses[np.abs(uniquenesses) < 1e-10] = 0
    if reduction is None:
        reduction = np.zeros_like(priors)
    return UnrotatedSolution(
        method, loadings, uniquenesses, priors, uniquenesses < 0, weights, reduction
    )
