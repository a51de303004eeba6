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
    values, vectors = corr.leading(weights, n_factors)
    loadings = scaled_vectors(values, vectors, weights, n_factors)
    return _solution("principal_components", loadings, np.ones(len(corr)), weights)


def principal_factors(
    corr: Correlation, n_factors: int, options: ExtractionOptions
) -> UnrotatedSolution:
    """The leading components of the correlations with the priors on their diagonal."""
    priors = prior_communalities(corr, options)
    weights = options.variable_weights(len(corr))
    loadings = reduced_loadings(corr.matrix - np.diag(1 - priors), weights, n_factors)
    return _solution("principal_factors", loadings, priors, weights, reduction=1 - priors)


def image(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """The leading components of the image covariance matrix, as SAS defines the method."""
    weights = options.variable_weights(len(corr))
    loadings = reduced_loadings(image_covariance(corr), weights, n_factors)
    return _solution("image", loadings, corr.smc, weights)


def harris(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """Harris (1962) components: ``S V sqrt(b)`` from ``S^-1 R S^-1``, with ``S^2 = 1 - SMC``."""
    values, vectors = harris_eigenpairs(corr)
    weights = 1 / (1 - corr.smc)
    loadings = scaled_vectors(values, vectors, weights, n_factors)
    return _solution("harris", loadings, corr.smc, weights)


def harris_eigenpairs(corr: Correlation) -> tuple[Array, Array]:
    """Eigenpairs of ``S^-1 R S^-1``, with ``S^2 = 1 - SMC``. They are cached: do not edit them."""
    corr.require_definite("Harris component analysis")
    return corr.smc_eigenpairs


def image_covariance(corr: Correlation) -> Array:
    """Covariance of the variables' images, which are their regressions on all the others.

    It is ``R + S^2 R^-1 S^2 - 2 S^2``, with ``S^2 = 1 - SMC``.
    """
    corr.require_definite("Image analysis")
    s2 = 1 / corr.inverse.diagonal()
    return corr.matrix + corr.inverse * s2 * s2[:, None] - np.diag(2 * s2)


def reduced_loadings(matrix: Array, weights: Array, n_factors: int) -> Array:
    """The loadings of the leading eigenvectors of ``W^(1/2) matrix W^(1/2)``."""
    scale = np.sqrt(weights)
    values, vectors = eigh_descending(matrix * scale * scale[:, None])
    return scaled_vectors(values, vectors, weights, n_factors)


def _solution(
    method: str, loadings: Array, priors: Array, weights: Array, reduction: Array | None = None
) -> UnrotatedSolution:
    """Solution of a method that does not iterate, whose uniquenesses are what the loadings leave.

    No bound holds them, so a Heywood case is a communality above 1 by more than rounding error.
    """
    uniquenesses = 1 - row_products(loadings, loadings)
    uniquenesses[np.abs(uniquenesses) < 1e-10] = 0
    if reduction is None:
        reduction = np.zeros_like(priors)
    return UnrotatedSolution(
        method=method,
        loadings=loadings,
        uniquenesses=uniquenesses,
        priors=priors,
        heywood=uniquenesses < 0,
        weights=weights,
        reduction=reduction,
    )
