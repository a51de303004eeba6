"""Ordinal items: their codings, their tables, and the matrix that they give."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.correlation import SINGULAR
from skfactor._moments.missing.pairwise import PairSums, block_pairs, from_estimates
from skfactor._moments.ordinal import latent
from skfactor._moments.ordinal.coding import Coding
from skfactor._moments.ordinal.levels import (
    MOST_INFERRED_LEVELS,
    Levels,
    count_levels,
    normal_thresholds,
)
from skfactor._moments.ordinal.problems import ordinal_doubts
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.standardize import divisor_of

MAX_LEVELS = 50
"""The most levels of an ordered categorical."""

MAX_TOTAL_LEVELS = 20_000
"""The most levels of all items together, which is the side of the matrix of their tables."""


_MOST_ERROR = 0.5
"""The cap on a correlation's large-sample standard error, which for rare answers passes 1."""


def polychoric_sample(
    rows: Rows,
    stats: ColumnStats,
    columns: Columns,
    corr_options: CorrelationOptions,
    declared: list[int],
) -> Sample:
    """Polychoric, polyserial or Pearson correlations, by the kinds of each pair's columns."""
    divisor_of(stats.n, corr_options)
    levels = count_levels(rows, MAX_LEVELS)
    items = _ordinal_columns(levels, columns, declared)
    thresholds = {j: normal_thresholds(levels[j][1]) for j in items}
    coding = _normal_scores(levels, thresholds, stats, corr_options)
    coded = rows.then(lambda block, weights: (coding.encode(block), weights))
    sums = coded.reduce(block_pairs, PairSums.merge)
    mean, spread, corr = sums.statistics(corr_options)
    others = [int(j) for j in np.flatnonzero(spread) if j not in thresholds]
    # The codes' correlations, less the attenuation by their noise, are the starting values.
    stretch = np.sqrt(1 + coding.coarsening_variance)
    undefined, corr = np.isnan(corr), corr * stretch * stretch[:, None]
    code_spread = np.where(coding.is_ordinal, spread, 1) / stretch
    code_cov = corr * code_spread * code_spread[:, None]
    mean[items], spread[items] = 0, 1
    if items:
        _fill_polychoric(corr, rows, coding, thresholds)
    if items and others:
        _fill_polyserial(
            corr, rows, coding, thresholds, others, mean[others], stats.spread(0)[others]
        )
    corr[undefined] = np.nan
    np.fill_diagonal(corr, 1)
    sample = from_estimates(mean, spread, corr, sums, columns, corr_options)
    sample = _with_codes(replace(sample, coding=coding), code_cov, spread)
    notes = ordinal_doubts(corr, levels, items, declared, sums.n_together, columns)
    sample = sample.with_notes(*notes)
    stretch = stretch[sample.analysed]
    inflation = stretch * stretch[:, None] * (1 if sample.inflation is None else sample.inflation)
    most = _most_errors([levels[j][1] for j in sample.analysed], sample.n)
    inflation = np.minimum(inflation, np.maximum(most * np.sqrt(sample.n), 1))
    np.fill_diagonal(inflation, 1)
    return replace(sample, inflation=inflation)


def _most_errors(weights: list[Array], n: float) -> Array:
    """Two items with rare answers correlate 0 unless a row has both, which is seldom."""
    rare = np.array([1 - each.max() / each.sum() for each in weights])
    return _MOST_ERROR * np.sqrt(np.minimum(2 * n * rare * rare[:, None], 1))


def _with_codes(sample: Sample, code_cov: Array, spread: Array) -> Sample:
    """Rows are scored by their codes, so those need covariances and slopes of their own."""
    at, given = sample.analysed, sample.corr_options.partial
    given_at, usable = np.flatnonzero(spread[given]), np.union1d(at, given[spread[given] > 0])
    if np.isnan(code_cov[np.ix_(usable, usable)]).any():
        return sample
    own, given = code_cov[np.ix_(at, at)], given[given_at]
    cross = code_cov[np.ix_(given, at)]
    standard = np.linalg.pinv(code_cov[np.ix_(given, given)], SINGULAR, True) @ cross
    slopes, left = np.zeros_like(sample.slopes), sample.scale[at] / spread[at]
    slopes[given_at] = standard * spread[at] / spread[given, None]
    return replace(
        sample, slopes=slopes, code_cov=(own - cross.T @ standard) / left / left[:, None]
    )


def _ordinal_columns(levels: list[Levels], columns: Columns, declared: list[int]) -> list[int]:
    sizes = np.array([len(values) for values, _ in levels])
    if too_many := [j for j in declared if sizes[j] > MAX_LEVELS]:
        raise ValueError(
            f"An ordinal item may have {MAX_LEVELS} levels, and {columns[too_many]} has more. "
            "Convert it to numbers to have it taken as continuous."
        )
    ordinal = sizes <= MOST_INFERRED_LEVELS
    ordinal[declared] = True
    if sizes[ordinal].sum() > MAX_TOTAL_LEVELS:
        raise ValueError(
            f"The items have {sizes[ordinal].sum()} levels in all, and the limit is "
            f'{MAX_TOTAL_LEVELS}. Select fewer items, or use correlation="spearman".'
        )
    return np.flatnonzero(ordinal & (sizes > 1)).tolist()


def _normal_scores(
    levels: list[Levels],
    thresholds: dict[int, Array],
    stats: ColumnStats,
    corr_options: CorrelationOptions,
) -> Coding:
    """Code each category so that an item is, to first order, its latent variable plus noise.

    The latent variable's mean in each category has variance ``r`` and covariance ``r`` with
    it. Divided by ``r``, it has covariance 1 with it and a noise variance of ``1/r - 1``.
    """
    knots, codes = ([np.empty(0)] * len(levels) for _ in range(2))
    noise = np.zeros(len(levels))
    for j, cuts in thresholds.items():
        values, weights = levels[j]
        shares = weights / weights.sum()
        means = -np.diff(np.exp(-(cuts**2) / 2), prepend=0, append=0) / np.sqrt(2 * np.pi) / shares
        reliability = shares @ means**2
        knots[j], codes[j], noise[j] = values, means / reliability, 1 / reliability - 1
    all_cuts = [thresholds.get(j, np.empty(0)) for j in range(len(levels))]
    return Coding(knots, codes, all_cuts, stats.mean, stats.spread(corr_options.ddof), noise)


def _all_tables(items: list[int], knots: list[Array], block: Array, weights: Array | None) -> Array:
    """Every pair's table, as the cross-products of the levels' indicators."""
    owners = np.repeat(items, [len(knots[j]) for j in items])
    values = np.concatenate([knots[j] for j in items])
    tables, size = np.zeros((len(values),) * 2), max(2_000_000 // len(values), 1024)
    for first in range(0, len(block), size):
        indicators = (block[first : first + size, owners] == values).astype(float)
        if weights is not None:
            indicators *= np.sqrt(weights[first : first + size, None])
        tables += indicators.T @ indicators
    return tables


def _fill_polychoric(corr: Array, rows: Rows, coding: Coding, thresholds: dict[int, Array]) -> None:
    items = np.array(list(thresholds))
    tables = rows.reduce(partial(_all_tables, items.tolist(), coding.levels))
    sizes = np.array([len(coding.levels[j]) for j in items])
    offsets, cuts = np.cumsum(sizes) - sizes, np.zeros((len(items), sizes.max()))
    for row, j in zip(cuts, items, strict=True):
        row[: len(thresholds[j])] = thresholds[j]
    left, right = np.triu_indices(len(items), 1)
    for height, width in product(np.unique(sizes), repeat=2):
        pairs = np.flatnonzero((sizes[left] == height) & (sizes[right] == width))
        for first in range(0, len(pairs), 10_000):
            a, b = left[pairs[first : first + 10_000]], right[pairs[first : first + 10_000]]
            down = offsets[a, None, None] + np.arange(height)[:, None]
            stack = tables[down, offsets[b, None, None] + np.arange(width)]
            corr[items[a], items[b]] = corr[items[b], items[a]] = latent.polychoric(
                stack, cuts[a, : height - 1], cuts[b, : width - 1], corr[items[a], items[b]]
            )


def _fill_polyserial(
    corr: Array,
    rows: Rows,
    coding: Coding,
    thresholds: dict[int, Array],
    others: list[int],
    mean: Array,
    spread: Array,
) -> None:
    """Each Newton step is one pass over the rows."""
    items = list(thresholds)

    def block_sums(rho: Array, block: Array, weights: Array | None) -> Array:
        values, sums = (block[:, others] - mean) / spread, np.zeros((2, *rho.shape))
        weighted = ~np.isnan(values) * (1.0 if weights is None else weights[:, None])
        values = np.nan_to_num(values)
        for i, j in enumerate(items):
            seen = ~np.isnan(block[:, j])
            level = np.searchsorted(coding.levels[j], block[seen, j])
            terms = latent.polyserial_terms(rho[i], values[seen], level, thresholds[j])
            sums[:, i] = (np.array(terms) * weighted[seen]).sum(axis=1)
        return sums

    def derivatives(estimates: Array, which: Array) -> tuple[Array, Array]:
        rho = np.zeros((len(items), len(others)))
        rho.flat[which] = estimates
        slope, curvature = rows.reduce(partial(block_sums, rho)).reshape(2, -1)[:, which]
        return slope, curvature

    estimates = latent.maximize(derivatives, corr[np.ix_(items, others)].ravel())
    corr[np.ix_(items, others)] = estimates.reshape(len(items), -1)
    corr[np.ix_(others, items)] = corr[np.ix_(items, others)].T
