"""A table's statistics, with the doubts that reading it raises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.threads import limit_threads
from skfactor._base.typing import Array
from skfactor._input.doubts.training_rows import doubts_about_rows, has_fractions
from skfactor._input.table import InputTable
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import subsample_rows
from skfactor._moments.folds import Fold, Split, fold_statistics
from skfactor._moments.influence.design import Design
from skfactor._moments.influence.pearson import design_effect
from skfactor._moments.normality import excess_kurtosis
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.statistics import SampleStatistics, collect_statistics

_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Reading:
    """The statistics of all rows and of any folds, and the range of each column's values."""

    statistics: SampleStatistics
    folds: list[Fold] | None
    ranges: Array | None
    has_fractional_weights: bool = False


def read_statistics(
    table: InputTable,
    rows: Rows,
    corr_options: CorrelationOptions,
    verbose: bool = False,
    splits: Sequence[Split] | None = None,
    design: Design = Design(),
) -> Reading:
    """Read the table's ``rows``."""
    (n, p), folds = table.values.shape, None
    with limit_threads(n * p * p if rows.is_local else np.inf):
        if splits is None:
            found = collect_statistics(
                rows, table.columns, corr_options, table.ordered, verbose, design
            )
        else:
            found, folds = fold_statistics(rows, table, corr_options, splits, design)
        sample = _with_design(found)
        subsample = subsample_rows(rows, (sample.raw_mean, sample.raw_scale))
        notes, ranges = doubts_about_rows(table, subsample, design.sampling)
        if notes:
            sample = sample.with_notes(*notes)
        if (kurtosis := excess_kurtosis(subsample, sample)) is not None:
            sample = replace(sample, kurtosis=kurtosis)
    fractional = subsample is not None and has_fractions(subsample.weights)
    return Reading(replace(found, sample=sample), folds, ranges, fractional)


def _with_design(statistics: SampleStatistics) -> Sample:
    """The sample with its design effect and its number of clusters."""
    sample, design, count = statistics.sample, statistics.design, None
    if design.clusters is None and not design.sampling:
        return sample
    if design.clusters is not None:
        sizes = statistics.observations.cluster_sizes()
        count, shares = len(sizes), sizes / sizes.sum()
        if count < 2:
            raise ValueError(
                "clusters has a single label, and one cluster says nothing of how clusters vary. "
                "Leave clusters out, or give the labels of a lower level."
            )
        if count < _FEW_CLUSTERS:
            message = (
                f"With only {count} clusters the standard errors are too small, and the tests "
                f"unreliable: they need about {_FEW_CLUSTERS} or more. Use a lower level of "
                "clusters if there is one, or treat them as groups and fit each."
            )
            sample = sample.with_notes(Note("data", message))
        elif (worth := 1 / (shares @ shares)) < _FEW_CLUSTERS / 2:
            message = (
                f"The largest of the {count} clusters holds {shares.max():.0%} of the sample, so "
                f"they are worth about {worth:.0f} equal ones. The standard errors are then too "
                f"small, and the tests unreliable. Check for a label that means other or unknown, "
                f"or use a lower level of clusters."
            )
            sample = sample.with_notes(Note("data", message))
    return replace(sample, design_effect=design_effect(statistics.observations), n_clusters=count)
