"""From moments or rows to a Sample: partial out, standardize, and set constant columns aside."""

from typing import Any

import numpy as np
from scipy import sparse

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments import constant
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.correlation import SINGULAR, Correlation
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.wide import StandardizedRows


def from_moments(moments: Moments, columns: Columns, corr_options: CorrelationOptions) -> Sample:
    """Partial out, standardize, and set aside the columns that do not vary."""
    divisor = divisor_of(moments.n, corr_options)
    scatter, mean = moments.scatter, moments.mean
    if not corr_options.center:
        mean = constant.mean_left_in(mean, scatter.diagonal())
        scatter, mean = scatter + np.outer(mean, moments.n * mean), np.zeros_like(mean)
    return from_covariance(scatter / divisor, moments.n, mean, columns, corr_options)


def from_covariance(
    cov: Array, n: float, mean: Array, columns: Columns, corr_options: CorrelationOptions
) -> Sample:
    """The same from a covariance matrix that has the options' divisor."""
    scale, varies, notes = _spread(cov.diagonal(), columns, corr_options)
    corr = cov / scale
    corr /= scale[:, None]
    given, slopes = corr_options.partial, np.empty((0, len(columns)))
    if len(given):
        slopes = np.linalg.pinv(corr[np.ix_(given, given)], SINGULAR, True) @ corr[given]
        corr = corr - corr[given].T @ slopes
        slopes *= scale / scale[given, None]
        left, varies, notes = _after_partialling(corr.diagonal(), varies, notes, columns, given)
        corr, scale = corr / left / left[:, None], np.where(varies, scale * left, 1)
    if not varies.all():
        corr, slopes = corr[np.ix_(varies, varies)], slopes[:, varies]
    np.fill_diagonal(corr, 1)
    return Sample(
        columns, Correlation(columns[varies], corr), n, mean, scale, corr_options, slopes, notes
    )


def from_centred_rows(
    n: float, mean: Array, rows: Array, columns: Columns, corr_options: CorrelationOptions
) -> Sample:
    """The same for more columns than rows, with no p x p matrix. ``rows`` is overwritten."""
    divisor = divisor_of(n, corr_options)
    if not corr_options.center:
        mean = constant.mean_left_in(mean, np.einsum("ij,ij->j", rows, rows))
        rows, mean = np.vstack([rows, np.sqrt(n) * mean]), np.zeros_like(mean)
    scale, varies, notes = _spread(
        np.einsum("ij,ij->j", rows, rows) / divisor, columns, corr_options
    )
    rows *= 1 / (scale * np.sqrt(divisor))
    given, slopes = corr_options.partial, np.empty((0, len(columns)))
    if len(given):
        slopes = np.linalg.pinv(rows[:, given], np.sqrt(SINGULAR)) @ rows
        rows -= rows[:, given] @ slopes
        slopes *= scale / scale[given, None]
        shares = np.einsum("ij,ij->j", rows, rows)
        left, varies, notes = _after_partialling(shares, varies, notes, columns, given)
        rows /= left
        scale = np.where(varies, scale * left, 1)
    if not varies.all():
        rows, slopes = rows.compress(varies, axis=1), slopes[:, varies]
    corr = Correlation(columns[varies], wide_rows=StandardizedRows(rows))
    return Sample(columns, corr, n, mean, scale, corr_options, slopes, notes)


def from_sparse_rows(
    values: Any,
    weights: Array | None,
    stats: ColumnStats,
    columns: Columns,
    corr_options: CorrelationOptions,
) -> Sample:
    """The same for a wide sparse matrix, which stays sparse: its mean is taken off on use."""
    divisor, mean = divisor_of(stats.n, corr_options), stats.mean * corr_options.center
    squares = stats.squares + stats.n * constant.mean_left_in(stats.mean - mean, stats.squares) ** 2
    scale, varies, notes = _spread(squares / divisor, columns, corr_options)
    row_scale = np.ones(values.shape[0]) if weights is None else np.sqrt(weights)
    unit = 1 / (scale[varies] * np.sqrt(divisor))
    scaled = sparse.csc_array(sparse.csc_array(values)[:, varies] * row_scale[:, None] * unit)
    root = StandardizedRows(
        scaled.data, scaled.indices, scaled.indptr, row_scale, mean[varies] * unit
    )
    corr, slopes = Correlation(columns[varies], wide_rows=root), np.empty((0, varies.sum()))
    return Sample(columns, corr, stats.n, mean, scale, corr_options, slopes, notes)


def divisor_of(n: float, corr_options: CorrelationOptions) -> float:
    """The divisor of the variances, if there are rows enough."""
    lost = len(corr_options.partial)
    if n < 2 + lost - 1e-9 or n <= corr_options.ddof + lost:
        raise ValueError(
            f"Too few rows: n_samples={n:g}, with ddof={corr_options.ddof:g} and {lost} partialled "
            "columns. Any weights are frequencies, so they must not be all zero or scaled to a "
            'sum of 1, unless inference="survey". With missing="listwise", only complete rows '
            "count."
        )
    return n - corr_options.ddof - lost


def _spread(
    variances: Array, columns: Columns, corr_options: CorrelationOptions
) -> tuple[Array, Array, tuple[Note, ...]]:
    """Standard deviations, with 1 for a constant; the columns that vary; a note on the rest."""
    varies = constant.varies(variances)
    if (tiny := varies & (variances < 1e-290)).any():
        raise ValueError(
            f"The values of {columns[tiny]} are too small to square. Multiply them by a power of "
            "ten."
        )
    if not varies.any():
        raise ValueError(
            f"Every column is constant or empty: {columns}. Factor analysis needs data that vary."
        )
    notes: tuple[Note, ...] = ()
    if not varies.all():
        message = (
            f"Constant or empty columns are left out and get loadings of 0: {columns[~varies]}. "
            "Drop them to silence this warning."
        )
        notes = (Note("data", message),)
    return np.sqrt(np.where(varies, variances, 1)), varies, notes


def _after_partialling(
    shares: Array, varies: Array, notes: tuple[Note, ...], columns: Columns, given: Array
) -> tuple[Array, Array, tuple[Note, ...]]:
    """Like ``_spread``, for the share of each variance that partialling leaves."""
    remains = varies & (shares > SINGULAR)
    absorbed = varies & ~remains
    absorbed[given] = False
    if not remains.any():
        raise ValueError(f"Partialling out {columns[given]} leaves no variance. Partial out less.")
    if absorbed.any():
        message = (
            f"Partialling leaves no variance in {columns[absorbed]}, which are left out and get "
            "loadings of 0. Drop them to silence this warning."
        )
        notes = (*notes, Note("data", message))
    return np.sqrt(np.where(remains, shares, 1)), remains, notes
