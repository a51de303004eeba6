"""The variance that each factor explains, in the senses that the programs print."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.methods.catalogue import method_named
from skfactor._extraction.solution import UnrotatedSolution
from skfactor.rotation._engine import explained_variance, reference_structure


def variance_table(solution: UnrotatedSolution, pattern: Array, phi: Array) -> dict[str, Array]:
    """One entry per factor in each column."""
    tables = {
        "unrotated": solution.loadings,
        "pattern": pattern,
        "ignoring_others": pattern @ phi,
        "eliminating_others": reference_structure(pattern, phi),
    }
    weights = np.where(np.isinf(solution.weights), 0, solution.weights)  # As SAS skips them.
    explained = explained_variance(pattern, phi)
    # A method that takes weights, or covariances, has its trace in their units.
    method = method_named(solution.method)
    units = weights if method.takes_weights else np.ones(len(pattern))
    trace = units @ (solution.priors if method.factors_image else 1 - solution.reduction)

    return {
        "explained": explained,
        "share_of_total": explained / len(pattern),
        "share_of_common": explained / (explained.sum() or np.nan),
        "share_of_trace": units @ (pattern * (pattern @ phi)) / (trace or np.nan),
        **{name: (table**2).sum(axis=0) for name, table in tables.items()},
        **{f"weighted_{name}": weights @ table**2 for name, table in tables.items()},
    }
