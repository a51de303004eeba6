"""The quality of factor scores: how well they track the factors, and how they covary."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._scoring.catalogue import SCORE_METHODS
from skfactor._scoring.scoring import Scoring


def determinacy(scoring: Scoring) -> Array:
    """Each factor's correlation with its regression score, whatever the model's score method.

    It is ``sqrt(diag(Phi B' R^-1 B Phi))``, for the pattern ``B``, the factor correlations ``Phi``
    and the variables' correlations ``R``.
    """
    mixing = np.linalg.inv(scoring.rotation).T
    weights = scoring.basis_of(SCORE_METHODS["regression"]).weights @ mixing
    structure = scoring.fit.solution.loadings @ mixing
    return np.sqrt(np.clip(np.einsum("ij,ij->j", weights, structure), 0, 1))


def score_covariance(scoring: Scoring) -> Array:
    """The covariance matrix of the scores, ``W' R W`` for the score weights ``W``."""
    return scoring.weights.T @ scoring.row_corr.apply(scoring.weights)
