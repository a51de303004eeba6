"""Ranks, for Spearman's correlation."""

from dataclasses import replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.ordinal.coding import Coding
from skfactor._moments.ordinal.levels import count_levels, normal_thresholds
from skfactor._moments.sample import CorrelationOptions

_KNOTS = 256
"""The most points of a column's ranks that a model keeps."""


def rank_coding(
    rows: Rows, stats: ColumnStats, columns: Columns, corr_options: CorrelationOptions
) -> Coding:
    """Each value's mid-rank among its column's observed values, as a fraction."""
    levels = count_levels(rows, None if rows.is_local else _KNOTS)
    many = np.array([len(values) > _KNOTS for values, _ in levels])
    if many.any() and not rows.is_local:
        raise ValueError(
            f"Ranking {columns[many]}, with over {_KNOTS} values each, would collect the Dask "
            'data. Round those columns, or use correlation="pearson".'
        )
    ranks = [(np.cumsum(weights) - weights / 2) / (weights.sum() or 1) for _, weights in levels]
    knots = [values for values, _ in levels]
    cuts = [normal_thresholds(weights) for _, weights in levels]
    return Coding(
        knots, ranks, cuts, stats.mean, stats.spread(corr_options.ddof), np.zeros(len(columns))
    )


def thinned(coding: Coding) -> Coding:
    """The coding with few enough knots that it is a summary, and no copy, of a column."""
    kept = [
        np.linspace(0, len(k) - 1, min(len(k), _KNOTS)).round().astype(int) for k in coding.levels
    ]
    return replace(
        coding,
        levels=[knots[at] for knots, at in zip(coding.levels, kept, strict=True)],
        codes=[codes[at] for codes, at in zip(coding.codes, kept, strict=True)],
        thresholds=[
            cuts[(at[:-1] + at[1:]) // 2] for cuts, at in zip(coding.thresholds, kept, strict=True)
        ],
    )
