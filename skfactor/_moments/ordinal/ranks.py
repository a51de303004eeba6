"""Ranks, for Spearman's correlation."""

from dataclasses import replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.ordinal.coding import Coding
from skfactor._moments.ordinal.levels import count_levels
from skfactor._moments.sample import CorrelationOptions

_MAX_KEPT_LEVELS = 256
"""The most values of a column that a model keeps with their ranks, or collects from Dask."""


def rank_coding(
    rows: Rows, stats: ColumnStats, columns: Columns, corr_options: CorrelationOptions
) -> Coding:
    """The coding of each value as its mid-rank among its column's observed values, from 0 to 1."""
    levels = count_levels(rows, None if rows.is_local else _MAX_KEPT_LEVELS)
    too_many = np.array([len(column) > _MAX_KEPT_LEVELS for column in levels])
    if too_many.any() and not rows.is_local:
        raise ValueError(
            f"Ranking {columns[too_many]}, with over {_MAX_KEPT_LEVELS} values each, would collect "
            'the Dask data. Round those columns, or use correlation="pearson".'
        )
    return Coding(
        levels=[column.values for column in levels],
        codes=[column.mid_ranks() for column in levels],
        thresholds=[column.normal_thresholds() for column in levels],
        mean=stats.mean,
        scale=stats.spread(corr_options.ddof),
        coarsening_variance=np.zeros(len(columns)),
    )


def thinned(coding: Coding) -> Coding:
    """The coding on a few evenly spaced levels, so that a model holds no copy of a column."""
    levels = []
    codes = []
    thresholds = []
    for j, values in enumerate(coding.levels):
        n_kept = min(len(values), _MAX_KEPT_LEVELS)
        kept = np.linspace(0, len(values) - 1, n_kept).round().astype(int)
        halfway = (kept[:-1] + kept[1:]) // 2
        levels.append(values[kept])
        codes.append(coding.codes[j][kept])
        thresholds.append(coding.thresholds[j][halfway])
    return replace(coding, levels=levels, codes=codes, thresholds=thresholds)
