"""The influence of a row on Pearson correlations, and the design effect that follows from it."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.influence.design import Observations
from skfactor._moments.missing.pairwise import PairSums, block_pairs

_MAX_PAIRS = 500
"""About how many pairs the clusters' effect is averaged over, so that wide data cost no more."""


@dataclass(frozen=True, eq=False)
class PearsonPairs:
    """The influence on Pearson correlations, ``(xy - r (x^2 + y^2) / 2) / n``.

    Each pair's ``x`` and ``y`` are standardized on the n rows that have both.
    """

    pairs: Array
    """The positions of each pair's two columns, (2, n_pairs)."""
    mean: Array
    """The two columns' means, (2, n_pairs)."""
    spread: Array
    """The two columns' standard deviations, (2, n_pairs); infinite for a constant one."""
    corr: Array
    n_together: Array
    """The weight of the rows that have both columns."""

    @classmethod
    def of(cls, sums: PairSums, pairs: Array) -> "PearsonPairs":
        """The influence on the correlations of ``pairs``, from the sums of all rows."""
        left, right = pairs
        both_ways = (pairs, pairs[::-1])
        n_together = np.maximum(sums.n_together[left, right], 1e-300)
        shift = sums.first[both_ways] / n_together
        variance = sums.second[both_ways] / n_together - shift**2
        spread = np.sqrt(np.where(variance > 0, variance, np.inf))
        corr = (sums.cross[left, right] / n_together - shift.prod(axis=0)) / spread.prod(axis=0)
        return cls(pairs, sums.pivot[pairs] + shift, spread, corr, n_together)

    def __call__(self, block: Array) -> Array:
        """Each row's influence, (n_rows, n_pairs); zero where it lacks either value."""
        x = (block[:, self.pairs[0]] - self.mean[0]) / self.spread[0]
        y = (block[:, self.pairs[1]] - self.mean[1]) / self.spread[1]
        return np.nan_to_num(x * y - self.corr / 2 * (x * x + y * y), copy=False) / self.n_together


def design_effect(observations: Observations) -> float:
    """How many times the variance of a correlation exceeds that under simple random sampling.

    It is the product of a factor for the sampling weights and one for the clusters.
    """
    effect = 1.0
    if observations.design.sampling:
        effect = _weight_effect(observations)
    if observations.design.clusters is not None and len(observations.sample.corr) >= 2:
        effect *= _cluster_effect(observations)
    return effect


def _weight_effect(observations: Observations) -> float:
    """Kish's (1965) design effect of unequal weights, ``n sum(w^2) / sum(w)^2``."""

    def block_sums(block: Array, weights: Array) -> Array:
        return np.array([len(weights), weights.sum(), weights @ weights])

    n_rows, total, squares = observations.reduce(block_sums)
    return float(n_rows * squares / total**2)


def _cluster_effect(observations: Observations) -> float:
    """The correlations' summed variance with the clusters over that without, and at least 1.

    It is taken over all pairs of a bounded number of evenly spaced columns.
    """
    p = len(observations.sample.corr)
    max_columns = int(np.sqrt(2 * _MAX_PAIRS))
    columns = np.unique(np.linspace(0, p - 1, max_columns).round().astype(int))

    def block_sums(block: Array, weights: Array) -> PairSums:
        return block_pairs(block[:, columns], weights)

    sums = observations.reduce(block_sums, PairSums.merge)
    pairs = PearsonPairs.of(sums, np.array(np.triu_indices(len(columns), 1)))

    def influence(block: Array) -> Array:
        return pairs(block[:, columns])

    n_pairs = len(pairs.corr)
    unclustered = observations.squares(influence, n_pairs).sum()
    clustered = observations.scatter(influence, n_pairs).diagonal.sum()
    if not unclustered:
        return 1.0
    return max(float(clustered / unclustered), 1.0)
