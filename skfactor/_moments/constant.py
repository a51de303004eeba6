"""The one test for a constant column."""

from skfactor._base.typing import Array


def varies(squares: Array) -> Array:
    """Which columns vary, from their sums of squares about the mean or about one of their values.

    Every kernel subtracts a value of the column first, so a constant one gives exactly 0.
    """
    return squares > 0


def mean_left_in(mean: Array, squares: Array) -> Array:
    """What ``center=False`` leaves in the columns. A constant one stays out, centred or not."""
    return mean * varies(squares)
