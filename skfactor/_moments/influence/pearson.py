"""The influence of a row on Pearson correlations, and the design effect that follows from it."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.influence.design import Observations
from skfactor._moments.missing.pairwise import PairSums, block_pairs

_MOST_PAIRS = 500


@dataclass(frozen=True)
class PearsonPairs:
    """``(xy - r (x^2 + y^2) / 2) / n``, with each pair standardized on the rows that have it."""

    pairs: Array
    """Of shape (2, number of pairs), as are the next two."""
    mean: Array
    spread: Array
    corr: Array
    count: Array

    @classmethod
    def of(cls, sums: PairSums, pairs: Array) -> "PearsonPairs":
        """The influence on these pairs' correlations."""
        both, (left, right) = (pairs, pairs[::-1]), pairs
        count = np.maximum(sums.n_together[left, right], 1e-300)
        shift = sums.first[both] / count
        variance = sums.second[both] / count - shift**2
        spread = np.sqrt(np.where(variance > 0, variance, np.inf))
        corr = (sums.cross[left, right] / count - shift.prod(axis=0)) / spread.prod(axis=0)
        return cls(pairs, sums.pivot[pairs] + shift, spread, corr, count)

    def __call__(self, block: Array) -> Array:
        x, y = (
            (block[:, at] - m) / s
            for at, m, s in zip(self.pairs, self.mean, self.spread, strict=True)
        )
        return np.nan_to_num(x * y - self.corr / 2 * (x * x + y * y), copy=False) / self.count


def design_effect(observations: Observations) -> float:
    """How many times the variance of a correlation exceeds that under simple random sampling.

    The weights contribute Kish's (1965) factor, and the clusters the ratio of the correlations'
    variances with and without them, over all pairs of a bounded set of columns.
    """
    design, effect = observations.design, 1.0
    if design.sampling:
        n, total, squares = observations.reduce(lambda x, w: np.array([len(w), w.sum(), w @ w]))
        effect = float(n * squares / total**2)
    p = len(observations.sample.corr)
    if design.clusters is None or p < 2:
        return effect
    some = np.unique(np.linspace(0, p - 1, int(np.sqrt(2 * _MOST_PAIRS))).round().astype(int))
    sums = observations.reduce(lambda x, w: block_pairs(x[:, some], w), PairSums.merge)
    pairs = PearsonPairs.of(sums, np.array(np.triu_indices(len(some), 1)))

    def influence(block: Array) -> Array:
        return pairs(block[:, some])

    alone = observations.squares(influence, len(pairs.corr)).sum()
    together = observations.scatter(influence, len(pairs.corr)).diagonal.sum()
    return effect * max(float(together / alone), 1) if alone else effect
