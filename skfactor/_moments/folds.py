"""The statistics of each split of a cross-validation."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import accumulate

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.table import InputTable
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.influence.design import Design
from skfactor._moments.pearson import Moments, block_moments
from skfactor._moments.sample import CorrelationOptions
from skfactor._moments.standardize import from_moments
from skfactor._moments.statistics import SampleStatistics, collect_statistics
from skfactor._moments.wide import MIN_WIDE_COLUMNS

Split = tuple[Array, Array]
"""The positions of the training rows and of the held-out ones."""


@dataclass(frozen=True)
class Fold:
    """The training rows' statistics, and rows that have the likelihood of the held-out ones."""

    train: SampleStatistics
    test: Rows


def fold_statistics(
    rows: Rows,
    table: InputTable,
    corr_options: CorrelationOptions,
    splits: Sequence[Split],
    design: Design,
) -> tuple[SampleStatistics, list[Fold]]:
    """The statistics of all rows and of each split. Complete rows are read once for all."""
    n, p = rows.values.shape
    plain = corr_options.correlation == "pearson" and not design.sampling
    labels = _partition(splits, n) if plain else None
    if labels is not None and p <= max(n // 2, MIN_WIDE_COLUMNS) and len(splits) * p * p < 2e8:
        parts = rows.labelled(labels).reduce(partial(_by_label, len(splits)), _merge_each)
        if all(part.is_finite for part in (*parts, reduce(Moments.merge, parts))):
            whole, folds = _from_parts(parts, table, corr_options)
            return replace(whole, rows=rows, design=design), folds

    def statistics(some: Rows) -> SampleStatistics:
        return collect_statistics(some, table.columns, corr_options, table.ordered, design=design)

    def subset(positions: Array) -> Rows:
        return rows.reweighted(np.bincount(positions, minlength=n).astype(float))

    whole, folds = statistics(rows), []
    for number, (train, test) in enumerate(splits):
        with _naming_the_fold(number, rows.weights is None or bool(rows.weights[test].any())):
            folds.append(Fold(statistics(subset(train)), subset(test)))
    return whole, folds


@contextmanager
def _naming_the_fold(number: int, has_test_rows: bool) -> Iterator[None]:
    remedy = "Use fewer folds, or shuffle them, as with CrossValidation(KFold(shuffle=True))."
    if not has_test_rows:
        raise ValueError(f"Fold {number} holds out no row with any weight. {remedy}")
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In the training rows of fold {number}: {error} {remedy}") from error


def _partition(splits: Sequence[Split], n: int) -> Array | None:
    """The fold that holds each row out, if there is just one, and all others train on it."""
    labels = np.full(n, -1)
    for fold, (train, test) in enumerate(splits):
        if (np.bincount(np.append(train, test), minlength=n) != 1).any():
            return None
        labels[test] = fold
    return labels if labels.min() >= 0 and sum(len(test) for _, test in splits) == n else None


def _by_label(count: int, block: Array, weights: Array | None) -> list[Moments]:
    chosen = (block[:, -1] == label for label in range(count))
    return [
        block_moments(block[at, :-1], None if weights is None else weights[at]) for at in chosen
    ]


def _merge_each(first: list[Moments], second: list[Moments]) -> list[Moments]:
    return list(map(Moments.merge, first, second))


def _from_parts(
    parts: list[Moments], table: InputTable, corr_options: CorrelationOptions
) -> tuple[SampleStatistics, list[Fold]]:
    def statistics(*some: Moments) -> SampleStatistics:
        return SampleStatistics(
            from_moments(reduce(Moments.merge, some), table.columns, corr_options)
        )

    before = list(accumulate(parts, Moments.merge))
    after = list(accumulate(reversed(parts), Moments.merge))[::-1]
    whole, folds = statistics(before[-1]), []
    for i, part in enumerate(parts):
        with _naming_the_fold(i, part.n > 0):
            train = statistics(*before[:i][-1:], *after[i + 1 :][:1])
            folds.append(Fold(train, Rows(*part.pseudo_rows())))
    return whole, folds
