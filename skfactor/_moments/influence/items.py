"""The ordinal items of a sample as padded arrays, and a row's influence on their thresholds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from skfactor._base.typing import Array
from skfactor._moments.ordinal.bivariate import OUTER_THRESHOLD, off_zero
from skfactor._moments.sample import Sample

_MAX_DENSITY_ARGUMENT = 8
"""Caps the padding's thresholds where their density is a divisor. No real threshold is so high."""


@dataclass(frozen=True, eq=False)
class Items:
    """The ordinal items among the analysed columns.

    Items with fewer levels than the longest are padded with empty ones, so that all pairs' tables
    have one shape. One level more stands for a missing value.
    """

    columns: Array
    """The positions of the items among the analysed columns."""
    levels: list[Array]
    """Each item's sorted values."""
    thresholds: Array
    """Each item's thresholds with the two outer ones, (n_items, n_levels + 1)."""
    n_observed: Array
    """The weight of the rows that answer each item."""

    @classmethod
    def of(cls, sample: Sample) -> "Items":
        """The items of a sample that has at least one."""
        coding = sample.coding
        assert coding is not None
        columns = np.flatnonzero(sample.is_ordinal[sample.analysed])
        input_columns = sample.analysed[columns]
        levels = [coding.levels[j] for j in input_columns]
        thresholds = np.full((len(columns), max(map(len, levels)) + 1), OUTER_THRESHOLD)
        thresholds[:, 0] = -OUTER_THRESHOLD
        for row, j in zip(thresholds, input_columns, strict=True):
            inner = coding.thresholds[j]
            row[1 : len(inner) + 1] = off_zero(inner)
        if sample.n_observed is None:
            n_observed = np.full(len(columns), sample.n)
        else:
            n_observed = sample.n_observed[input_columns]
        return cls(columns, levels, thresholds, n_observed)

    @property
    def n_levels(self) -> int:
        """The number of levels after padding, which is also the index of a missing value."""
        return self.thresholds.shape[1] - 1

    def answers(self, block: Array) -> Array:
        """The index of each row's level of each item, (n_rows, n_items)."""
        answers = np.empty((len(block), len(self.columns)), np.intp)
        for i, (j, levels) in enumerate(zip(self.columns, self.levels, strict=True)):
            values = block[:, j]
            answers[:, i] = np.where(np.isnan(values), self.n_levels, levels.searchsorted(values))
        return answers

    def influence_through_thresholds(self, items: Array, slopes: Array) -> Array:
        """The influence of each answer on m statistics that depend on an item's thresholds.

        Statistic s has the derivatives ``slopes[s]`` in the inner thresholds of ``items[s]``. An
        answer's influence on a threshold ``t`` is ``(1[answer below t] - Phi(t)) / (n phi(t))``.
        The result has shape (m, n_levels + 1), with zeros for a missing value in the last column.
        """
        inner = self.thresholds[items, 1:-1]
        density = np.exp(-(np.minimum(inner, _MAX_DENSITY_ARGUMENT) ** 2) / 2) / np.sqrt(2 * np.pi)
        real_slopes = np.where(inner < OUTER_THRESHOLD, slopes, 0)
        scaled = real_slopes / density / self.n_observed[items, None]
        one_more_column = ((0, 0), (0, 1))
        # Each level sums over the thresholds above it, of which the highest level has none.
        sums_above = np.pad(np.cumsum(scaled[:, ::-1], axis=1)[:, ::-1], one_more_column)
        expected = (scaled * ndtr(inner)).sum(axis=1, keepdims=True)
        return np.pad(sums_above - expected, one_more_column)
