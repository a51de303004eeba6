"""Items as step functions of a standard normal variable, expanded in Hermite polynomials.

By Mehler's formula, two items with the coefficients ``a_m`` and ``b_m``, whose normal variables
correlate at ``rho``, have the covariance ``sum_m a_m b_m rho^m``.
"""

import numpy as np

from skfactor._base.typing import Array


def hermite_coefficients(thresholds: Array, heights: Array, n_terms: int) -> Array:
    """The coefficients ``b_m`` of items that rise by ``heights`` at their ``thresholds``.

    The steps run along the last axis of both arrays, and m = 1, 2, ... along the result's first.
    ``b_m = sum_t height_t phi(t) h_(m-1)(t) / sqrt(m)``, with the normal density ``phi`` and the
    orthonormal Hermite polynomials, ``h_m = (t h_(m-1) - sqrt(m - 1) h_(m-2)) / sqrt(m)``.
    """
    coefficients = np.empty((n_terms, *thresholds.shape[:-1]))
    # The recurrence is linear, so it also holds for the polynomials times height and density.
    previous = np.zeros_like(thresholds)
    current = heights * np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    for m in range(1, n_terms + 1):
        coefficients[m - 1] = current.sum(axis=-1) / np.sqrt(m)
        following = (thresholds * current - np.sqrt(m - 1) * previous) / np.sqrt(m)
        previous = current
        current = following
    return coefficients
