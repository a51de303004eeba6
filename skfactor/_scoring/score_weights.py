"""Score weights.

Every method's weights are a p x k basis, which depends on the unrotated solution alone,
times a k x k mixing matrix, which depends on the rotation. That is what lets a Rotator
turn an analyzer's scores into rotated scores without seeing the data.
"""

from dataclasses import dataclass

import numpy as np

from skfactor._base.linalg import matrix_power, polar
from skfactor._base.typing import Array
from skfactor._moments.correlation import Correlation

SCORE_METHODS = ("regression", "bartlett", "anderson_rubin", "ten_berge", "least_squares", "ebm")


@dataclass(frozen=True)
class ScoreBasis:
    """Weights before mixing, and the k x k matrix from which the mixing follows."""

    weights: Array
    core: Array


def component_weights(loadings: Array, variable_weights: Array) -> Array:
    """The exact regression weights of principal components, which need no inverse of ``R``."""
    weights = loadings * variable_weights[:, None]
    sizes = np.einsum("ij,ij->j", weights, loadings)
    return weights / np.where(sizes > 0, sizes, 1)


def score_basis(
    method: str, weights: Array, loadings: Array, uniquenesses: Array, corr: Correlation
) -> ScoreBasis:
    """The basis of a score method, from regression weights.

    For Bartlett's and Anderson and Rubin's they must be the model's. ``Sigma^-1`` may stand in
    for ``Psi^-1`` there, and stays finite at a uniqueness of 0.
    """
    identity = np.eye(loadings.shape[1])
    if method in ("bartlett", "anderson_rubin"):
        weights = weights @ matrix_power(loadings.T @ weights, -1)
    if method in ("regression", "bartlett", "ebm"):
        return ScoreBasis(weights, identity)
    covariance = weights.T @ corr.apply(weights)
    core = matrix_power(covariance, 0.5)
    if method == "anderson_rubin":
        core = core @ (loadings.T / np.maximum(uniquenesses, 1e-8)) @ loadings
    return ScoreBasis(weights @ matrix_power(covariance, -0.5), core)


def mixing_matrix(method: str, core: Array, rotation: Array) -> Array:
    """The matrix that turns basis scores into scores of the factors ``A @ rotation``.

    Regression, Bartlett and least-squares scores rotate by ``T^-T``. Anderson-Rubin's
    ``Psi^-1 B (B' Psi^-1 R Psi^-1 B)^(-1/2)`` and ten Berge's
    ``R^-1 L (L' R^-1 L)^(-1/2) Phi^(1/2)``, with ``L = B Phi^(1/2)``, are polar factors.
    """
    if method == "anderson_rubin":
        return polar(core @ rotation)
    if method == "ten_berge":
        root = matrix_power(rotation.T @ rotation, -0.5)
        return polar(core @ rotation @ root) @ root
    return np.linalg.inv(rotation).T
