"""A bounded set of incomplete rows, on which EM takes its steps between passes over all rows."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.missing.conditional import pattern_keys
from skfactor._moments.pearson import block_moments

_CELLS = 1_000_000
_ROWS_PER_COLUMN = 20


@dataclass(frozen=True)
class Pilot:
    """Weighted rows with gaps."""

    values: Array
    weights: Array
    is_exact: bool = True
    """Whether they have the likelihood of all incomplete rows, and are no sample of them."""

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Pilot":
        """The pilot of a block's incomplete rows."""
        return cls(values, weights)._bounded()

    def merge(self, other: "Pilot") -> "Pilot":
        """That of two sets of rows."""
        values = np.vstack([self.values, other.values])
        weights = np.append(self.weights, other.weights)
        return Pilot(values, weights, self.is_exact and other.is_exact)._bounded()

    def compressed(self) -> "Pilot":
        """The same likelihood in fewer rows: those of a common pattern count by their moments."""
        n, p = self.values.shape
        if n <= 2 * p:
            return self
        gaps = np.isnan(self.values)
        keys = pattern_keys(gaps)
        common = np.bincount(keys) > 2 * p + 50
        values, weights = [self.values[~common[keys]]], [self.weights[~common[keys]]]
        for key in np.flatnonzero(common):
            rows = np.flatnonzero(keys == key)
            seen = ~gaps[rows[0]]
            few, shares = block_moments(
                self.values[rows][:, seen], self.weights[rows]
            ).pseudo_rows()
            values.append(np.full((len(few), p), np.nan))
            values[-1][:, seen] = few
            weights.append(shares)
        return Pilot(np.vstack(values), np.concatenate(weights), self.is_exact)

    def _bounded(self) -> "Pilot":
        p = self.values.shape[1]
        most = max(_CELLS // max(p, 1), _ROWS_PER_COLUMN * p)
        if len(self.values) <= most:
            return self
        pilot = self.compressed() if self.is_exact else self
        if len(pilot.values) <= most:
            return pilot
        # Priority sampling keeps each weight's expectation (Duffield, Lund and Thorup, 2007).
        rng = np.random.default_rng(int(pilot.weights.sum() % 2**31))
        priorities = pilot.weights / (1 - rng.random(len(pilot.weights)))
        *kept, cut = np.argpartition(-priorities, most)[: most + 1]
        weights = np.maximum(pilot.weights[kept], priorities[cut])
        return Pilot(pilot.values[kept], weights * (pilot.weights.sum() / weights.sum()), False)
