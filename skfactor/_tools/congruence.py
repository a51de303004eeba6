"""Tucker's congruence of two solutions."""

from typing import Any

from skfactor._base.typing import Array
from skfactor._inference.alignment import best_match, tucker_congruence
from skfactor._input.pipelines.solutions import read_solution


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

    Examples
    --------
    >>> from skfactor import FactorAnalyzer, congruence
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer(3, rotation="oblimin").fit(X)
    >>> congruence(analyzer, analyzer.rotate("varimax"), match=True).diagonal().round(2)
    array([0.99, 0.98, 0.97])
    """
    one, other = read_solution(first), read_solution(second)
    a, names, b, other_names = one.loadings, one.variables, other.loadings, other.variables
    told = [
        each.inferred if each.variables is None else list(each.variables) for each in (one, other)
    ]
    if told[0] and told[1] and sorted(told[0]) == sorted(set(told[1])):
        b = b[[told[1].index(name) for name in told[0]]]
    elif names is not None and other_names is not None:
        stray = min(set(names) ^ set(other_names))
        raise ValueError(f"Only one solution has the variable {stray!r}. Fit the same ones.")
    if len(a) != len(b):
        raise ValueError(f"The solutions have {len(a)} and {len(b)} variables. Fit the same ones.")
    if match and a.shape != b.shape:
        raise ValueError("match=True needs the same number of factors in both solutions.")
    return tucker_congruence(a, b @ best_match(b, a) if match else b)
