"""How well the factors can be scored."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._model.model import Model


def determinacy(model: Model) -> Array:
    """``sqrt(diag(Phi B' R^-1 B Phi))``: how regression scores correlate with factors."""
    weights = model.basis_of("regression").weights @ np.linalg.inv(model.rotation).T
    return np.sqrt(np.maximum(np.einsum("ij,ij->j", weights, model.loadings @ model.phi), 0))


def score_covariance(model: Model) -> Array:
    """``W' R W``."""
    return model.score_weights.T @ model.row_corr.apply(model.score_weights)
