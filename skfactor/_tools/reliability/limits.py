"""The limits by which an omega is judged, whether of keys or of a solution."""

import numpy as np

MIN_ITEMS = 3
"""The fewest items that identify a factor of their own."""

MISFIT = 0.03
"""A model misfits a sum if it misses the sum's variance by more than this share.

The usual formulas of omega then disagree by as much. On the five scales of the bfi data, which one
factor fits passably, they disagree by at most 0.014.
"""

_ROUNDING = 1e-9


def within_one(omega: float) -> float:
    """An omega, or NaN if a model that misfits has taken it past 1, as no share of variance is."""
    return float(omega) if omega <= 1 + _ROUNDING else np.nan
