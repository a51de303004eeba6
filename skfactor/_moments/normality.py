"""Mardia's (1970) measures of how far rows are from normal."""

import numpy as np

from skfactor._base.linalg import row_products
from skfactor._base.typing import Array
from skfactor._input.doubts.subsample import RowSubsample
from skfactor._moments.sample import Sample

_MAX_CHECKED_COLUMNS = 200
"""Past this many columns the subsample has too few rows per column to judge the kurtosis."""

_SUBSAMPLE_ROWS = 400


def higher_moments(whitened: Array, weights: Array) -> tuple[Array, float]:
    """The sums of all third-order products, and of the fourth power of the rows' lengths."""
    weighted = whitened * weights[:, None]
    third = np.array([(weighted * column[:, None]).T @ whitened for column in whitened.T])
    return third, float(weights @ row_products(whitened, whitened) ** 2)


def excess_kurtosis(subsample: RowSubsample | None, sample: Sample) -> float | None:
    """The kurtosis of some evenly spaced rows over that of normal ones, if it is clearly higher."""
    p, options = len(sample.corr), sample.corr_options
    plain = options.correlation == "pearson" and options.center and not len(options.partial)
    if (
        subsample is None
        or not plain
        or not 2 < p <= _MAX_CHECKED_COLUMNS
        or not sample.corr.is_definite
    ):
        return None
    # A subsample of many rows has the extreme ones too, which the common step passes over.
    whole = len(subsample.rows) in (subsample.n_rows, 1)
    step = 1 if whole else int(np.bincount(np.diff(subsample.positions[:21])).argmax())
    rows = subsample.rows if step == 1 else subsample.rows[subsample.positions % step == 0]
    at, rows = sample.analysed, rows[:: max(len(rows) // _SUBSAMPLE_ROWS, 1)]
    rows = (rows[:, at] - sample.mean[at]) / sample.scale[at]
    distances = row_products(rows @ sample.corr.inverse, rows)
    distances = distances[distances > 0]
    if (n := len(distances)) < 20:
        return None
    ratio = float(n * (distances @ distances) / distances.sum() ** 2 * p / (p + 2))
    return ratio if ratio > 1 + 4 * np.sqrt(8 / (n * p * (p + 2))) else None
