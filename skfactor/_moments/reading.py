"""A table's statistics, with the doubts that reading it raises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.threads import threads_for
from skfactor._base.typing import Array
from skfactor._input.doubts.rows import doubts_about_rows
from skfactor._input.table import Table
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import glimpse_rows
from skfactor._moments.folds import Fold, Split, fold_statistics
from skfactor._moments.sample import CorrelationOptions
from skfactor._moments.statistics import SampleStatistics, collect_statistics


@dataclass(frozen=True)
class Reading:
    """The statistics of all rows and of any folds, and the range of each column's values."""

    statistics: SampleStatistics
    folds: list[Fold] | None
    ranges: Array | None


def read_statistics(
    table: Table,
    rows: Rows,
    corr_options: CorrelationOptions,
    verbose: bool = False,
    splits: Sequence[Split] | None = None,
) -> Reading:
    """Read the table's ``rows``."""
    (n, p), folds = table.values.shape, None
    with threads_for(n * p * p if rows.is_local else np.inf):
        if splits is None:
            found = collect_statistics(rows, table.columns, corr_options, table.ordered, verbose)
        else:
            found, folds = fold_statistics(rows, table, corr_options, splits)
    raw = found.sample.coding or found.sample
    notes, ranges = doubts_about_rows(table, glimpse_rows(rows, (raw.mean, raw.scale)))
    if notes:
        found = replace(found, sample=found.sample.with_notes(*notes))
    return Reading(found, folds, ranges)
