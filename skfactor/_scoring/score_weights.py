"""Score weights.

Every method's weights are a p x k basis, which depends on the unrotated solution alone,
times a k x k mixing matrix, which depends on the rotation. That is what lets a Rotator
turn an analyzer's scores into rotated scores without seeing the data.

``A`` holds the unrotated loadings, ``T`` is the rotation matrix and ``B = A T`` the pattern.
"""

from dataclasses import dataclass

import numpy as np

from skfactor._base.linalg import matrix_power, polar
from skfactor._base.typing import Array
from skfactor._moments.correlation import Correlation
from skfactor._scoring.catalogue import SCORE_METHODS, ScoreMethod

UNIQUENESS_FLOOR = 1e-8
"""The smallest uniqueness that is divided by, so that a Heywood case gives finite scores."""


@dataclass(frozen=True, eq=False)
class ScoreBasis:
    """The part of the score weights that does not depend on the rotation."""

    weights: Array
    """The weights before mixing, (p, k)."""
    core: Array
    """All that ``mixing_matrix`` needs to know of the solution, (k, k)."""


def component_weights(loadings: Array, variable_weights: Array) -> Array:
    """The exact regression weights of principal components, which need no inverse of ``R``.

    They are ``W A (A' W A)^-1`` for the variables' weights ``W``. ``A' W A`` is diagonal and
    holds the eigenvalues. An empty component gets weights of 0.
    """
    weighted = loadings * variable_weights[:, None]
    eigenvalues = np.einsum("ij,ij->j", weighted, loadings)
    return weighted / np.where(eigenvalues > 0, eigenvalues, 1)


def score_basis(
    method: ScoreMethod, weights: Array, loadings: Array, uniquenesses: Array, corr: Correlation
) -> ScoreBasis:
    """The basis of a score method, from the regression ``weights`` of the unrotated factors.

    For a method that inverts the uniquenesses, ``weights`` must be the model's ``Sigma^-1 A``.
    That spans the same space as ``Psi^-1 A``, and stays finite at a uniqueness of 0.
    """
    if method.inverts_uniquenesses:
        weights = weights @ matrix_power(loadings.T @ weights, -1)  # Bartlett's weights
    if not (method.is_uncorrelated or method.preserves_correlations):
        return ScoreBasis(weights, core=np.eye(loadings.shape[1]))

    # The basis scores are whitened, and the core records what the whitening took away.
    score_covariance = weights.T @ corr.apply(weights)
    core = matrix_power(score_covariance, 0.5)
    if method.is_uncorrelated:
        core = core @ (loadings.T / np.maximum(uniquenesses, UNIQUENESS_FLOOR)) @ loadings
    return ScoreBasis(weights @ matrix_power(score_covariance, -0.5), core)


def mixing_matrix(method: str, core: Array, rotation: Array) -> Array:
    """The k x k matrix that turns basis scores into scores of the factors ``A @ rotation``.

    Regression, Bartlett and least-squares scores rotate by ``T^-T``. Anderson-Rubin's
    ``Psi^-1 B (B' Psi^-1 R Psi^-1 B)^(-1/2)`` and ten Berge's
    ``R^-1 L (L' R^-1 L)^(-1/2) Phi^(1/2)``, with ``L = B Phi^(1/2)``, are polar factors.
    """
    score_method = SCORE_METHODS[method]
    if score_method.is_uncorrelated:
        return polar(core @ rotation)
    if score_method.preserves_correlations:
        phi_root = matrix_power(rotation.T @ rotation, -0.5)
        return polar(core @ rotation @ phi_root) @ phi_root
    return np.linalg.inv(rotation).T
