"""What a simulation needs of the rows: which columns are items, and which cells are missing."""

from functools import partial

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows, dense_block
from skfactor._moments.blocks.source import subsample_rows
from skfactor._moments.ordinal.levels import MAX_INFERRED_LEVELS, count_levels
from skfactor._moments.pearson import complete_rows
from skfactor._moments.sample import Sample
from skfactor.selection.items.steps import ItemSteps

COARSE = 0.5 + 1e-9
"""An item is coarse if at most this share of its answers differ from the most common one.

The limit is the least that takes in every yes/no item, whatever the rounding.
"""

_PATTERN_ROWS = 2000
"""So many rows show which columns have few values, and how often each pair is missing."""

_GLIMPSED_ROWS = 200
"""So many rows give an answer's share to 0.035, in a small part of the quickest fit's time."""

_MIN_ROWS_PER_LEVEL = 2
"""With fewer rows for each of its values, a column has few values only because rows are few."""


def read_steps(sample: Sample, rows: Rows) -> ItemSteps:
    """The steps of the analysed columns, in the scores that the sample correlates.

    Ranks and polychoric correlations have counted their levels. Pearson's take a pass over the
    rows, if some column looks like an item.
    """
    coding = sample.coding
    if coding is None:
        thresholds, scores = _count_items(sample, rows)
    else:
        thresholds = [coding.thresholds[j] for j in sample.analysed]
        scores = [coding.codes[j] for j in sample.analysed]
    if sample.corr_options.correlation != "polychoric":
        most_levels = min(MAX_INFERRED_LEVELS, sample.n / _MIN_ROWS_PER_LEVEL)
        for j, levels in enumerate(scores):
            if len(levels) > most_levels:
                thresholds[j] = np.empty(0)
    return ItemSteps.of(thresholds, scores)


def share_of_coarse_items(sample: Sample, rows: Rows) -> float:
    """The share of the analysed columns that are coarse items, judged on a few rows."""
    glimpse = np.sort(_some_rows(sample, rows, _GLIMPSED_ROWS), axis=0)
    n_observed = np.count_nonzero(~np.isnan(glimpse), axis=0)
    n_levels = 1 + np.count_nonzero(glimpse[1:] > glimpse[:-1], axis=0)
    # An answer that half the rows give is at one of the two middle positions.
    middles = np.take_along_axis(glimpse, np.array([n_observed - 1, n_observed]) // 2, axis=0)
    n_others = n_observed - np.count_nonzero(glimpse == middles[:, None], axis=1).max(axis=0)
    return float(np.mean((n_levels <= MAX_INFERRED_LEVELS) & (n_others <= COARSE * n_observed)))


def read_missing_patterns(sample: Sample, rows: Rows) -> Array:
    """Which analysed cells are missing in some of the rows, leaving out the empty rows."""
    is_missing = np.isnan(_some_rows(sample, rows))
    is_empty = is_missing.all(axis=1)
    return ~is_missing if is_empty.all() else is_missing[~is_empty]


def _count_items(sample: Sample, rows: Rows) -> tuple[list[Array], list[Array]]:
    """The thresholds and values of the analysed columns, empty for one that has many values."""
    thresholds = [np.empty(0)] * len(sample.corr)
    values = [np.empty(0)] * len(sample.corr)
    glimpsed = count_levels(Rows(_some_rows(sample, rows)), MAX_INFERRED_LEVELS)
    items = np.flatnonzero([len(levels) <= MAX_INFERRED_LEVELS for levels in glimpsed])
    if not len(items):
        return thresholds, values
    if sample.corr_options.missing == "listwise":
        rows = rows.then(partial(complete_rows, among=sample.expand(np.ones(len(values))) > 0))
    counted = count_levels(rows.select(sample.analysed[items]), MAX_INFERRED_LEVELS)
    for j, levels in zip(items, counted, strict=True):
        thresholds[j] = levels.normal_thresholds()
        values[j] = levels.values
    return thresholds, values


def _some_rows(sample: Sample, rows: Rows, n_rows: int = _PATTERN_ROWS) -> Array:
    """The analysed columns of a bounded number of the rows, evenly spaced."""
    if not rows.is_local:
        subsample = subsample_rows(rows)
        if subsample is None:  # Sparse chunks leave none.
            return dense_block(rows.values[:n_rows].compute())[:, sample.analysed]
        return subsample.rows[:, sample.analysed]
    used = np.arange(rows.values.shape[0]) if rows.weights is None else np.flatnonzero(rows.weights)
    spaced = used[:: max(len(used) // n_rows, 1)]
    return dense_block(rows.values[spaced])[:, sample.analysed]
