"""The Schmid-Leiman transformation."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skfactor._base.linalg import column_signs
from skfactor._base.notes import Note, emit
from skfactor._estimators.analyzer import FactorAnalyzer
from skfactor._input.matrix import read_covariance, read_factor_matrix
from skfactor._input.pipelines.solutions import read_solution
from skfactor.rotation._indices import schmid_leiman_loadings


def schmid_leiman(solution: Any, phi: Any = None, *, method: str = "uls") -> Bunch:
    """Split correlated factors into a general factor and uncorrelated group factors.

    One higher-order factor is extracted from the factor correlations (Schmid and Leiman, 1957).

    Parameters
    ----------
    solution : estimator or array-like of shape (n_features, n_factors)
        A fitted analyzer, rotator or Pipeline with an oblique rotation, or its pattern.
    phi : array-like of shape (n_factors, n_factors), default=None
        The factor correlations that go with a pattern.
    method : str, default="uls"
        The extraction method for the higher-order factor.

    Returns
    -------
    result : Bunch
        ``loadings`` of shape (n_features, 1 + n_factors), with the general factor first, and
        ``higher_order_loadings``, those of the factors on it.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer, schmid_leiman
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer(3, rotation="oblimin").fit(X)
    >>> schmid_leiman(analyzer).higher_order_loadings.round(2)
    array([0.55, 0.39, 0.6 ])
    """
    given = read_solution(solution)
    pattern, own, phi = given.loadings, given.phi, read_factor_matrix(phi, given.factors, "phi")
    if (own is None) == (phi is None):
        raise ValueError("Give a fitted estimator alone, or a pattern together with its phi.")
    phi, k = read_covariance(phi)[0] if own is None else own, pattern.shape[1]
    if phi.shape != (k, k) or np.allclose(phi, np.eye(k)):
        raise ValueError(
            f"Schmid-Leiman needs a {k} x {k} matrix of correlated factors. Use two or more "
            'factors and an oblique rotation such as "oblimin".'
        )
    if k == 2:
        emit(
            [
                Note(
                    "model",
                    "Two factors do not identify a general one: their loadings are set equal.",
                )
            ]
        )
        general = np.sqrt(abs(phi[0, 1])) * np.array([1, np.sign(phi[0, 1])])
    else:
        general = FactorAnalyzer(1, method=method).fit_covariance(phi).loadings_[:, 0]
    general = general * column_signs((pattern @ general)[:, None])
    return Bunch(loadings=schmid_leiman_loadings(pattern, general), higher_order_loadings=general)
