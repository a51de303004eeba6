"""Mardia's (1970) measures of how far rows are from normal."""

import numpy as np

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array
from skfactor._input.doubts.subsample import RowSubsample
from skfactor._moments.sample import Sample

_MAX_CHECKED_COLUMNS = 200
"""The most columns at which a fit checks the kurtosis.

The limit is one of cost: the check inverts the p x p correlations, which a larger fit may never do.
"""

_TARGET_ROWS = 400
"""A longer subsample is thinned to between this many rows and twice as many, to bound the cost."""

_MIN_ROWS = 20
"""With fewer complete rows, the kurtosis's large-sample standard error is no guide."""

_MIN_Z = 4
"""The standard errors by which a kurtosis must exceed the normal one.

Nobody asked for the check, so it must all but never fire on normal rows. The test of kurtosis in
``tests/inference/test_robust.py`` has rows on either side.
"""

_N_PROBED_STEPS = 20
"""The spacing of a subsample is read from this many of its first steps."""


def higher_moments(whitened: Array, weights: Array) -> tuple[Array, float]:
    """The sums behind Mardia's skewness and kurtosis, over whitened rows ``z`` of shape (n, p).

    Returns the weighted sums of ``z_i z_j z_k``, (p, p, p), and of ``|z|^4``.
    """
    weighted = whitened * weights[:, None]
    third = np.array([(weighted * column[:, None]).T @ whitened for column in whitened.T])
    return third, float(weights @ row_products(whitened, whitened) ** 2)


def excess_kurtosis(subsample: RowSubsample, sample: Sample) -> float | None:
    """Mardia's kurtosis over that of normal rows, or None unless a subsample shows it above 1.

    With squared Mahalanobis distances ``d``, the ratio is ``mean(d^2) / mean(d)^2 * p / (p + 2)``.
    For normal rows it is 1, with variance ``8 / (n p (p + 2))``.
    """
    if not _can_check(sample):
        return None
    p = len(sample.corr)
    analysed = sample.analysed
    rows = _evenly_spaced_rows(subsample)
    standardized = (rows[:, analysed] - sample.mean[analysed]) / sample.scale[analysed]
    distances = row_products(standardized @ sample.corr.inverse, standardized)
    distances = distances[distances > 0]  # A row with a missing value has NaN, and drops out.
    n = len(distances)
    if n < _MIN_ROWS:
        return None
    ratio = float(n * (distances @ distances) / distances.sum() ** 2 * p / (p + 2))
    standard_error = np.sqrt(8 / (n * p * (p + 2)))
    return ratio if ratio > 1 + _MIN_Z * standard_error else None


def _can_check(sample: Sample) -> bool:
    """Whether the sample gives the Mahalanobis distances of raw rows, at little cost."""
    options = sample.corr_options
    if options.correlation != "pearson" or not options.center or len(options.partial):
        return False
    return 2 < len(sample.corr) <= _MAX_CHECKED_COLUMNS and sample.corr.is_definite


def _evenly_spaced_rows(subsample: RowSubsample) -> Array:
    """A few hundred rows of a subsample, without those that were added for being extreme.

    Those would inflate the kurtosis. They lie off the grid of the subsample's most common step.
    """
    rows = subsample.rows
    has_all_rows = len(rows) == subsample.n_rows
    if not has_all_rows and len(rows) != 1:
        steps = np.diff(subsample.positions[: _N_PROBED_STEPS + 1])
        step = int(np.bincount(steps).argmax())
        if step != 1:
            rows = rows[subsample.positions % step == 0]
    return rows[:: max(len(rows) // _TARGET_ROWS, 1)]
