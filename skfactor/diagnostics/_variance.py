"""The variance that each factor explains, in the senses that the programs print."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.methods.catalogue import method_named
from skfactor._extraction.solution import UnrotatedSolution
from skfactor.rotation._engine import explained_variance, reference_structure


def variance_table(solution: UnrotatedSolution, pattern: Array, phi: Array) -> dict[str, Array]:
    """The table of explained variance, as columns with one entry for each factor.

    "explained" is ``diag(Phi B'B)``, for the pattern ``B`` and the factor correlations ``Phi``.
    Its shares are of the variables' total variance, of the variance that all factors explain, and
    of the trace of the matrix that was factored. The other columns are sums of squares, plain and
    under the variables' weights: of the unrotated loadings, the pattern, the structure
    ("ignoring_others") and the reference structure ("eliminating_others").
    """
    structure = pattern @ phi
    tables = {
        "unrotated": solution.loadings,
        "pattern": pattern,
        "ignoring_others": structure,
        "eliminating_others": reference_structure(pattern, phi),
    }
    # A variable with an infinite weight is skipped, as in SAS.
    weights = np.where(np.isinf(solution.weights), 0, solution.weights)
    explained = explained_variance(pattern, phi)
    # A method that takes weights, or covariances, has its trace in their units.
    method = method_named(solution.method)
    units = weights if method.takes_weights else np.ones(len(pattern))
    factored_diagonal = solution.priors if method.factors_image else 1 - solution.reduction
    trace = units @ factored_diagonal

    return {
        "explained": explained,
        "share_of_total": explained / len(pattern),
        "share_of_common": explained / (explained.sum() or np.nan),
        "share_of_trace": units @ (pattern * structure) / (trace or np.nan),
        **{name: (table**2).sum(axis=0) for name, table in tables.items()},
        **{f"weighted_{name}": weights @ table**2 for name, table in tables.items()},
    }
