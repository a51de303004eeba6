"""The probabilities of a table's cells under the standard bivariate normal distribution.

With Owen's T function and ``s = sqrt(1 - r^2)``, the probability below the thresholds h and k is::

    F(h, k) = (Phi(h) + Phi(k) - 1[hk < 0]) / 2 - T(h, (k - rh) / hs) - T(k, (h - rk) / ks)

A cell's probability is the double difference of ``F`` over its four corners. Tables are stacked
along the first axis, so ``h`` has shape (n, rows, 1), ``k`` (n, 1, columns) and ``r`` (n, 1, 1).
"""

import numpy as np
from scipy.special import ndtr, owens_t

from skfactor._base.typing import Array

OUTER_THRESHOLD = 30.0
"""Stands in for the infinite outer thresholds. The normal tail beyond it is below 1e-197."""

MIN_PROBABILITY = 1e-14
"""The floor of a cell's probability, a little above the rounding error of its double difference."""


def off_zero(thresholds: Array) -> Array:
    """The thresholds with any zero moved by a negligible amount, as ``F`` divides by them."""
    return np.where(thresholds == 0, 1e-13, thresholds)


def margin_term(h: Array, k: Array) -> Array:
    """The first term of ``F(h, k)``, which does not depend on the correlation."""
    return (ndtr(h) + ndtr(k) - (h * k < 0)) / 2


def owen_terms(h: Array, k: Array, r: Array) -> tuple[Array, Array]:
    """The two values of Owen's T that ``F(h, k)`` subtracts, at the correlation ``r``."""
    s = np.sqrt(1 - r * r)
    return owens_t(h, (k - r * h) / (h * s)), owens_t(k, (h - r * k) / (k * s))


def distribution(h: Array, k: Array, r: Array) -> Array:
    """The distribution function ``F(h, k)`` at the correlation ``r``. No threshold may be zero."""
    of_h, of_k = owen_terms(h, k, r)
    return margin_term(h, k) - of_h - of_k


def cell_differences(corners: Array) -> Array:
    """Each cell's double difference of a function that is given at all the tables' corners."""
    return np.diff(np.diff(corners, axis=1), axis=2)
