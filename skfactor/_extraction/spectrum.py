"""Eigenvalues and eigenvectors of the matrix that a method factors, largest first."""

import numpy as np

from skfactor._base.linalg import column_signs
from skfactor._base.typing import Array
from skfactor._extraction.methods.catalogue import method_named
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._moments.correlation import Correlation


def initial_eigenvalues(corr: Correlation, options: ExtractionOptions) -> Array:
    """All p eigenvalues at the priors, before any iteration: SAS's preliminary eigenvalues."""
    return method_named(options.method).spectrum.initial_eigenvalues(corr, options)


def final_eigenvalues(corr: Correlation, solution: UnrotatedSolution) -> Array:
    """All p eigenvalues at the solution."""
    return method_named(solution.method).spectrum.eigenvalues(corr, solution)


def final_eigenvectors(corr: Correlation, solution: UnrotatedSolution) -> Array:
    """Eigenvectors at the solution, as columns that are signed like the loadings.

    There are p, or only the k retained ones where a method fits wide data with no p x p matrix.
    """
    method = method_named(solution.method)
    n_factors = min(solution.loadings.shape)
    if corr.wide_rows is not None and method.has_wide_path:
        _, vectors = corr.leading(solution.weights, n_factors)
        vectors = vectors[:, :n_factors]
    else:
        _, vectors = method.spectrum.eigenpairs(corr, solution)
    signs = column_signs(vectors)
    agreement = np.einsum("ij,ij->j", vectors[:, :n_factors], solution.loadings[:, :n_factors])
    signs[:n_factors] = np.where(agreement < 0, -1, 1)
    return vectors * signs
