"""The influence of a row on every correlation, whatever the kind of each pair."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.influence.design import Influence, Observations
from skfactor._moments.influence.latent import Items, PolychoricPairs, PolyserialPairs
from skfactor._moments.influence.pearson import PearsonPairs
from skfactor._moments.missing.pairwise import PairSums, block_pairs
from skfactor._moments.ordinal.latent import LIMIT


@dataclass(frozen=True)
class CorrelationInfluence:
    """The pairs are in the order of ``np.triu_indices``."""

    width: int
    parts: list[tuple[Array, Influence]]
    """Each kind's places among the pairs, and its influence."""

    def __call__(self, block: Array) -> Array:
        if len(self.parts) == 1:
            return self.parts[0][1](block)
        whole = np.empty((len(block), self.width))
        for places, part in self.parts:
            whole[:, places] = part(block)
        return whole


def correlation_influence(observations: Observations) -> CorrelationInfluence:
    """Read the sums that each kind of pair needs."""
    sample = observations.sample
    corr, p, coding = sample.corr.matrix, len(sample.corr), sample.coding
    ordinal = sample.is_ordinal[sample.analysed]
    at, others, width = np.flatnonzero(ordinal), np.flatnonzero(~ordinal), p * (p - 1) // 2
    place = np.zeros((p, p), int)
    place[np.triu_indices(p, 1)] = np.arange(width)
    place += place.T
    parts: list[tuple[Array, Influence]] = []
    if len(others):
        sums = observations.reduce(block_pairs, PairSums.merge)
        pairs = others[np.array(np.triu_indices(len(others), 1))]
        parts.append((place[tuple(pairs)], PearsonPairs.of(sums, pairs)))
    if coding is None or not len(at):
        return CorrelationInfluence(width, parts)
    inputs = sample.analysed[at]
    counts = np.full(len(at), sample.n) if sample.n_observed is None else sample.n_observed[inputs]
    items = Items.of(
        at, [coding.levels[j] for j in inputs], [coding.thresholds[j] for j in inputs], counts
    )
    pairs = np.array(np.triu_indices(len(at), 1))
    tables = observations.reduce(partial(PolychoricPairs.tables, items, pairs), width=width)
    rho = np.clip(corr[tuple(at[pairs])], -LIMIT, LIMIT)
    parts.append((place[tuple(at[pairs])], PolychoricPairs.of(items, pairs, rho, tables)))
    if len(others):
        own = PearsonPairs.of(sums, np.array([others, others]))
        rho = np.clip(corr[np.ix_(at, others)], -LIMIT, LIMIT)
        mixed = PolyserialPairs(items, others, own.mean[0], own.spread[0], own.count, rho)
        products = observations.reduce(mixed.products, width=width)
        parts.append((place[np.ix_(at, others)].ravel(), partial(mixed, products)))
    return CorrelationInfluence(width, parts)
