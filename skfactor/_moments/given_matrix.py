"""The sample of a covariance or correlation matrix that the user gives."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.parameters import check_number
from skfactor._base.typing import Array
from skfactor._input.table import read_vector
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.standardize import divisor_of, from_covariance


def matrix_sample(
    cov: Array,
    columns: Columns,
    corr_options: CorrelationOptions,
    n_samples: Any,
    mean: Any,
    scale: Any,
) -> Sample:
    """The sample of a checked covariance or correlation matrix."""
    kind, variances = corr_options.correlation, cov.diagonal()
    if kind != "pearson" and not np.allclose(variances[variances > 0], 1, rtol=1e-3):
        raise ValueError(
            f'correlation="{kind}" says that the matrix holds such correlations, but its diagonal '
            'is not 1. For covariances leave correlation="pearson".'
        )
    if scale is not None:
        scale = read_vector("scale", scale, columns)
        if (scale <= 0).any():
            raise ValueError(f"scale must be positive, and is not for {columns[scale <= 0]}.")
        own = np.sqrt(cov.diagonal())
        if np.allclose(own[own > 0], 1, rtol=1e-3):
            cov = cov * scale * scale[:, None]
        elif not np.allclose(own, scale, rtol=1e-3):
            raise ValueError("scale goes with a correlation matrix. A covariance has its own.")
    n = np.nan if n_samples is None else check_number("n_samples", n_samples, 2)
    centre = np.zeros(len(cov)) if mean is None else read_vector("mean", mean, columns)
    if not corr_options.center and centre.any():
        if n_samples is None:
            raise ValueError("Putting the mean back for center=False needs n_samples.")
        cov, centre = cov + np.outer(centre, centre) * n / (n - corr_options.ddof), 0 * centre
    if n_samples is not None:
        cov = cov * ((n - corr_options.ddof) / divisor_of(n, corr_options))
    sample = from_covariance(cov, n, centre, columns, corr_options)
    return replace(sample, has_mean=mean is not None or not corr_options.center)
