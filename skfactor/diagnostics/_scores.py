"""How well the factors can be scored."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._scoring.scoring import Scoring


def determinacy(scoring: Scoring) -> Array:
    """``sqrt(diag(Phi B' R^-1 B Phi))``: how regression scores correlate with factors."""
    turn = np.linalg.inv(scoring.rotation).T
    weights, structure = scoring.basis_of("regression").weights, scoring.fit.solution.loadings
    return np.sqrt(np.clip(np.einsum("ij,ij->j", weights @ turn, structure @ turn), 0, 1))


def score_covariance(scoring: Scoring) -> Array:
    """``W' R W``."""
    return scoring.weights.T @ scoring.row_corr.apply(scoring.weights)
