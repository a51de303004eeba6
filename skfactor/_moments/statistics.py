"""From rows to a sample: one pass for complete data, and more only where there are gaps."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.finite import missing_values_error
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import ColumnStats, block_column_stats
from skfactor._moments.influence.design import Design, Observations, normalize_weights
from skfactor._moments.missing.e_step import EStep
from skfactor._moments.missing.pairwise import PairSums, block_pairs, from_pairs, missing_inflation
from skfactor._moments.missing.pilot import Pilot
from skfactor._moments.missing.saturated import IncompleteRows, saturated_sample
from skfactor._moments.ordinal.polychoric import polychoric_sample
from skfactor._moments.ordinal.ranks import rank_coding, thinned
from skfactor._moments.pearson import Moments, block_moments, centre, complete_rows
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.standardize import from_centred_rows, from_moments, from_sparse_rows
from skfactor._moments.wide import MIN_WIDE_COLUMNS

MAX_EM_COLUMNS = 2000
"""EM keeps several p x p matrices and inverts one at each step."""


@dataclass(frozen=True)
class SampleStatistics:
    """What reading the rows yields. Only ``sample`` outlives the fit, so a model keeps no rows."""

    sample: Sample
    incomplete: IncompleteRows | None = None
    rows: Rows | None = None
    """For further passes. A matrix or a stream has none."""
    design: Design = Design()

    @property
    def observations(self) -> Observations:
        """The rows that the sample used."""
        assert self.rows is not None
        return Observations(self.rows, self.sample, self.design)


def collect_statistics(
    rows: Rows,
    columns: Columns,
    corr_options: CorrelationOptions,
    declared: list[int],
    verbose: bool = False,
    design: Design = Design(),
) -> SampleStatistics:
    """Read the rows. ``declared`` lists the columns that are ordered categoricals."""
    if design.sampling:
        rows = normalize_weights(rows, corr_options.missing == "listwise")
    found = _by_kind(rows, columns, corr_options, declared, verbose)
    return SampleStatistics(found.sample, found.incomplete, rows, design)


def _by_kind(
    rows: Rows,
    columns: Columns,
    corr_options: CorrelationOptions,
    declared: list[int],
    verbose: bool,
) -> SampleStatistics:
    if corr_options.correlation == "pearson":
        return _pearson(rows, columns, corr_options, verbose)
    if corr_options.correlation == "polychoric":
        check_square_matrix_fits(len(columns), "The polychoric correlation")
    stats = checked_column_stats(rows, columns, corr_options)
    if corr_options.missing == "listwise" and (stats.incomplete & stats.varies).any():
        rows = rows.then(lambda block, weights: complete_rows(block, weights, stats.varies))
        stats = checked_column_stats(rows, columns, corr_options)
    if corr_options.correlation == "polychoric":
        return SampleStatistics(polychoric_sample(rows, stats, columns, corr_options, declared))
    coding = rank_coding(rows, stats, columns, corr_options)
    ranks = rows.then(lambda block, weights: (coding.encode(block), weights))
    sample = _pearson(ranks, columns, corr_options, verbose).sample
    return SampleStatistics(replace(sample, coding=thinned(coding), reference_logliks=None))


def checked_column_stats(
    rows: Rows, columns: Columns, corr_options: CorrelationOptions
) -> ColumnStats:
    """Summarize the columns, and refuse infinities and unwanted gaps."""
    stats = rows.reduce(block_column_stats, ColumnStats.merge, square=False)
    stats.check_finite(columns)
    if corr_options.missing == "error" and stats.incomplete.any():
        raise missing_values_error(columns[stats.incomplete])
    return stats


def _pearson(
    rows: Rows, columns: Columns, corr_options: CorrelationOptions, verbose: bool
) -> SampleStatistics:
    # Ranks and residuals of sparse columns are dense, so those go through p x p moments.
    fills_in = sparse.issparse(rows.values) and (rows.steps or len(corr_options.partial))
    if (
        rows.is_local
        and not fills_in
        and len(columns) > max(rows.values.shape[0], MIN_WIDE_COLUMNS)
    ):
        sample = _wide(rows, columns, corr_options)
        if sample is not None:
            return SampleStatistics(sample)
    else:
        check_square_matrix_fits(len(columns), "The correlation matrix of these data")
        moments = rows.reduce(block_moments, Moments.merge, label="Moments" * verbose)
        if moments.is_finite:
            return SampleStatistics(from_moments(moments, columns, corr_options))
    return _with_missing(
        rows, checked_column_stats(rows, columns, corr_options), columns, corr_options, verbose
    )


def _wide(rows: Rows, columns: Columns, corr_options: CorrelationOptions) -> Sample | None:
    """The sample as standardized rows, or None if the gaps call for p x p moments."""
    if sparse.issparse(rows.values):
        stats = checked_column_stats(rows, columns, corr_options)
        complete = not stats.incomplete.any()
        return (
            from_sparse_rows(rows.values, rows.weights, stats, columns, corr_options)
            if complete
            else None
        )
    block, weights = rows.whole()
    with np.errstate(invalid="ignore", over="ignore"):
        n, mean, centred = centre(block, weights)
        if np.isfinite(np.einsum("ij,ij->j", centred, centred)).all():
            return from_centred_rows(n, mean, centred, columns, corr_options)
    del centred
    stats = checked_column_stats(rows, columns, corr_options)
    seen = ~np.isnan(block[:, stats.varies])
    whole = seen.all(axis=1)
    if corr_options.missing != "listwise" and (seen.any(axis=1) & ~whole).any():
        return None
    block = np.where(stats.varies, block[whole], stats.mean)
    return from_centred_rows(
        *centre(block, None if weights is None else weights[whole]), columns, corr_options
    )


def _with_missing(
    rows: Rows,
    stats: ColumnStats,
    columns: Columns,
    corr_options: CorrelationOptions,
    verbose: bool,
) -> SampleStatistics:
    usable, p = np.flatnonzero(stats.varies), len(columns)
    if corr_options.missing == "fiml" and len(usable) > MAX_EM_COLUMNS:
        raise ValueError(
            f'X has gaps in {columns[stats.incomplete]}, and missing="fiml" is limited to '
            f"{MAX_EM_COLUMNS} columns; X has {p}. Impute the gaps first, as with scikit-learn's "
            'SimpleImputer, or use missing="listwise".'
        )
    check_square_matrix_fits(p, "Data with gaps")
    if corr_options.missing == "pairwise":
        return SampleStatistics(
            from_pairs(rows.reduce(block_pairs, PairSums.merge), columns, corr_options)
        )
    if len(usable) < p:
        rows = rows.select(usable)
    complete, n, together, pilot = rows.reduce(
        partial(_split, corr_options.missing == "fiml"),
        lambda a, b: (a[0].merge(b[0]), a[1] + b[1], a[2] + b[2], a[3].merge(b[3])),
    )
    if corr_options.missing == "listwise" or complete.n >= n * (1 - 1e-13):
        sample = from_moments(complete.embed(usable, stats.mean), columns, corr_options)
        if complete.n < stats.n * (1 - 1e-13):
            lost = stats.n - complete.n
            message = f"{lost:.9g} of {stats.n:.9g} rows have gaps and were left out."
            sample = sample.with_notes(Note("remark", message))
        return SampleStatistics(sample)
    origin, unit = stats.mean[usable], stats.spread(0)[usable]
    expect = EStep(
        rows,
        complete=complete,
        pilot=pilot,
        n_observed=stats.n_observed[usable],
        origin=origin,
        unit=unit,
        n=n,
    )
    sample, source = saturated_sample(expect, together, stats, columns, corr_options, verbose)
    at = np.searchsorted(usable, sample.analysed)
    return SampleStatistics(
        replace(sample, inflation=missing_inflation(together[np.ix_(at, at)], n)), source
    )


def _split(
    for_em: bool, block: Array, weights: Array | None
) -> tuple[Moments, float, Array, Pilot]:
    """The complete rows' moments, the weight of all used rows and of each pair, and the pilot."""
    complete, gaps = block_moments(*complete_rows(block, weights)), np.isnan(block)
    some = gaps.any(axis=1) & ~gaps.all(axis=1)
    seen, shares = ~gaps[some], np.ones(some.sum()) if weights is None else weights[some]
    together = complete.n + (seen.T * shares) @ seen.astype(float)
    pilot = Pilot.of(block[some], shares) if for_em else Pilot(block[:0].copy(), shares[:0])
    return complete, complete.n + float(shares.sum()), together, pilot
