"""Functions of finished solutions."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skfactor._base.linalg import column_signs
from skfactor._base.notes import emit
from skfactor._base.typing import Array
from skfactor._estimators.analyzer import FactorAnalyzer
from skfactor._inference.alignment import best_match, tucker_congruence
from skfactor._input.composites import factor_steps
from skfactor._input.matrix import read_covariance, read_loadings, row_labels
from skfactor.rotation._indices import schmid_leiman_loadings


def _solution(source: Any) -> tuple[Array, Array | None, Array | None]:
    """The pattern, factor correlations and variables' names of an estimator or a matrix."""
    steps = [step.estimator for step in factor_steps(source)]
    if not steps:
        return read_loadings(source), None, row_labels(source)
    names = getattr(steps[0], "feature_names_in_", None) if steps[0]._extracts else None
    return steps[-1].loadings_, steps[-1].phi_, names


def congruence(first: Any, second: Any, *, match: bool = False) -> Array:
    """Tucker's congruence between the factors of two solutions.

    Parameters
    ----------
    first, second : estimator or array-like of shape (n_features, n_factors)
        Fitted analyzers, rotators or Pipelines, or loading matrices, of the same variables.
        Where both name their variables, the names are matched.
    match : bool, default=False
        First reorder and reflect the factors of ``second`` to agree with ``first``, so that
        the diagonal holds the matched pairs.

    Returns
    -------
    congruence : ndarray of shape (n_factors_first, n_factors_second)
        The cosine of each pair of columns.
    """
    (a, _, names), (b, _, other_names) = _solution(first), _solution(second)
    if names is not None and other_names is not None:
        if stray := sorted(set(names) ^ set(other_names)):
            raise ValueError(f"Only one solution has the variable {stray[0]!r}. Fit the same ones.")
        b = b[[list(other_names).index(name) for name in names]]
    if len(a) != len(b):
        raise ValueError(f"The solutions have {len(a)} and {len(b)} variables. Fit the same ones.")
    if match and a.shape != b.shape:
        raise ValueError("match=True needs the same number of factors in both solutions.")
    return tucker_congruence(a, b @ best_match(b, a) if match else b)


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
    """
    pattern, own, _ = _solution(solution)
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
            [("model", "Two factors do not identify a general one: their loadings are set equal.")]
        )
        general = np.sqrt(abs(phi[0, 1])) * np.array([1, np.sign(phi[0, 1])])
    else:
        general = FactorAnalyzer(1, method=method).fit_covariance(phi).loadings_[:, 0]
    general = general * column_signs((pattern @ general)[:, None])
    return Bunch(loadings=schmid_leiman_loadings(pattern, general), higher_order_loadings=general)
