"""A bounded set of incomplete rows, on which EM takes its steps between passes over all rows."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.missing.conditional import pattern_keys
from skfactor._moments.pearson import block_moments

_CELLS = 1_000_000
"""The most values in a pilot, which bounds its memory and the cost of an EM step."""

_ROWS_PER_COLUMN = 20
"""A pilot may always keep this many rows per column, so that it can estimate p x p moments."""

_MIN_ROWS_SAVED = 50
"""Compressing a pattern costs an eigendecomposition, which a few rows less would not repay."""


@dataclass(frozen=True, eq=False)
class Pilot:
    """Weighted rows with missing values, which stand for all the incomplete rows."""

    values: Array
    """The rows, (n, p), with NaN where a value is missing."""
    weights: Array
    is_exact: bool = True
    """True if the pilot has the likelihood of all incomplete rows, False if it samples them."""

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Pilot":
        """The pilot of one block's incomplete rows."""
        return cls(values, weights)._bounded()

    def merge(self, other: "Pilot") -> "Pilot":
        """The pilot of two sets of rows together."""
        values = np.vstack([self.values, other.values])
        weights = np.append(self.weights, other.weights)
        return Pilot(values, weights, self.is_exact and other.is_exact)._bounded()

    def compressed(self) -> "Pilot":
        """A pilot with the same normal likelihood and fewer rows.

        Rows that miss the same columns enter the likelihood only through their moments, so those
        of a common pattern are replaced by at most p + 1 pseudo-rows.
        """
        n, p = self.values.shape
        if n <= 2 * p:
            return self
        missing = np.isnan(self.values)
        keys = pattern_keys(missing)
        is_common = np.bincount(keys) > 2 * p + _MIN_ROWS_SAVED
        has_rare_pattern = ~is_common[keys]
        values = [self.values[has_rare_pattern]]
        weights = [self.weights[has_rare_pattern]]
        for key in np.flatnonzero(is_common):
            rows = np.flatnonzero(keys == key)
            observed = ~missing[rows[0]]
            moments = block_moments(self.values[rows][:, observed], self.weights[rows])
            pseudo_rows, pseudo_weights = moments.pseudo_rows()
            padded = np.full((len(pseudo_rows), p), np.nan)
            padded[:, observed] = pseudo_rows
            values.append(padded)
            weights.append(pseudo_weights)
        return Pilot(np.vstack(values), np.concatenate(weights), self.is_exact)

    def _bounded(self) -> "Pilot":
        """A pilot within the size limit: compressed if that is enough, and otherwise sampled."""
        p = self.values.shape[1]
        max_rows = max(_CELLS // max(p, 1), _ROWS_PER_COLUMN * p)
        if len(self.values) <= max_rows:
            return self
        pilot = self.compressed() if self.is_exact else self
        if len(pilot.values) <= max_rows:
            return pilot
        return pilot._sampled(max_rows)

    def _sampled(self, n_rows: int) -> "Pilot":
        """A priority sample of the rows, rescaled to the same total weight.

        Priority sampling keeps each weight's expectation (Duffield, Lund and Thorup, 2007).
        """
        # Seeding by the total weight makes a fit repeatable, with new draws as the pilot grows.
        rng = np.random.default_rng(int(self.weights.sum() % 2**31))
        priorities = self.weights / (1 - rng.random(len(self.weights)))
        order = np.argpartition(-priorities, n_rows)
        kept = order[:n_rows]
        highest_dropped = priorities[order[n_rows]]
        weights = np.maximum(self.weights[kept], highest_dropped)
        weights = weights * (self.weights.sum() / weights.sum())
        return Pilot(self.values[kept], weights, is_exact=False)
