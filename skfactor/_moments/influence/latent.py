"""The influence of a row on two-step polychoric and polyserial correlations (Muthen, 1984).

It is the row's score for the correlation, less what the row does to that score by way of the
thresholds, over the information. Expected derivatives are sums of products of scores.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, owens_t

from skfactor._base.typing import Array
from skfactor._moments.ordinal.latent import FAR, polyserial_terms


@dataclass(frozen=True)
class Items:
    """The ordinal columns. Short ones are padded with empty levels, and one more marks a gap."""

    columns: Array
    knots: list[Array]
    cuts: Array
    """Of shape (items, levels + 1), with the outer limits."""
    counts: Array

    @classmethod
    def of(cls, columns: Array, knots: list[Array], cuts: list[Array], counts: Array) -> "Items":
        """From each item's values, thresholds and observed weight."""
        padded = np.full((len(columns), max(map(len, knots), default=1) + 1), FAR)
        padded[:, 0] = -FAR
        for row, own in zip(padded, cuts, strict=True):
            row[1 : len(own) + 1] = np.where(own == 0, 1e-13, own)  # Owen's formula divides.
        return cls(columns, knots, padded, counts)

    @property
    def size(self) -> int:
        """The number of levels, and so the level of a gap."""
        return self.cuts.shape[1] - 1

    def levels(self, block: Array) -> Array:
        """Each row's level of each item."""
        found = np.empty((len(block), len(self.columns)), np.intp)
        for i, (j, knots) in enumerate(zip(self.columns, self.knots, strict=True)):
            found[:, i] = np.where(
                np.isnan(block[:, j]), self.size, knots.searchsorted(block[:, j])
            )
        return found

    def by_thresholds(self, items: Array, slopes: Array) -> Array:
        """What an answer at each level does to a sum with these slopes in the inner thresholds.

        Its influence on a threshold ``t`` is ``(1[answer below t] - Phi(t)) / (n phi(t))``.
        """
        cuts = self.cuts[items, 1:-1]
        density = np.exp(-(np.minimum(cuts, 8) ** 2) / 2) / np.sqrt(2 * np.pi)
        scaled = slopes * (cuts < FAR) / density / self.counts[items, None]
        below = np.pad(np.cumsum(scaled[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return np.pad(below - (scaled * ndtr(cuts)).sum(axis=1, keepdims=True), ((0, 0), (0, 1)))


@dataclass(frozen=True)
class PolychoricPairs:
    """A row's influence depends only on its cell, so it is looked up."""

    items: Items
    pairs: Array
    cells: Array

    @staticmethod
    def tables(items: Items, pairs: Array, block: Array, weights: Array) -> Array:
        """Each pair's table of weights, with a last row and column for the gaps."""
        places = _places(items, pairs, block)
        shape = pairs.shape[1], items.size + 1, items.size + 1
        spread = np.repeat(weights, shape[0])
        return np.bincount(places.ravel(), spread, np.prod(shape)).reshape(shape)

    @classmethod
    def of(cls, items: Items, pairs: Array, rho: Array, tables: Array) -> "PolychoricPairs":
        """The influence on the correlations ``rho``."""
        h, k, r = items.cuts[pairs[0], :, None], items.cuts[pairs[1], None, :], rho[:, None, None]
        root = np.sqrt(1 - r * r)
        down, across = (k - r * h) / root, (h - r * k) / root
        below = (
            (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - owens_t(h, down / h) - owens_t(k, across / k)
        )
        chance = np.maximum(np.diff(np.diff(below, axis=1), axis=2), 1e-14)
        density = np.exp(-(h * h + down * down) / 2) / (2 * np.pi * root)
        score = np.diff(np.diff(density, axis=1), axis=2) / chance
        weighted = tables[:, :-1, :-1] * score
        information = np.maximum((weighted * score).sum(axis=(1, 2)), 1e-300)
        cells = np.pad(score, ((0, 0), (0, 1), (0, 1)))
        # A threshold gives to the cells below it what it takes from those above.
        for axis, cuts, given in ((1, h, down), (2, k, across)):
            flow = (
                np.exp(-cuts * cuts / 2) / np.sqrt(2 * np.pi) * np.diff(ndtr(given), axis=3 - axis)
            )
            inner = np.take(flow, np.arange(1, items.size), axis)
            slopes = -(inner * np.diff(weighted / chance, axis=axis)).sum(axis=3 - axis)
            cells -= np.expand_dims(items.by_thresholds(pairs[axis - 1], slopes), 3 - axis)
        return cls(items, pairs, (cells / information[:, None, None]).ravel())

    def __call__(self, block: Array) -> Array:
        return self.cells[_places(self.items, self.pairs, block)]


def _places(items: Items, pairs: Array, block: Array) -> Array:
    levels, side = items.levels(block), items.size + 1
    places = (levels * side).take(pairs[0], axis=1)
    places += levels.take(pairs[1], axis=1)
    places += np.arange(pairs.shape[1]) * side**2
    return places


@dataclass(frozen=True)
class PolyserialPairs:
    """Every item against every continuous column, whose mean and spread are estimates too."""

    items: Items
    others: Array
    mean: Array
    spread: Array
    counts: Array
    rho: Array
    """Of shape (items, others)."""

    def _scores(self, block: Array) -> tuple[Array, Array, Array]:
        """The standardized values, the levels, and the scores of shape (rows, items, others)."""
        values, levels = (block[:, self.others] - self.mean) / self.spread, self.items.levels(block)
        scores = np.zeros((len(block), *self.rho.shape))
        for i, (level, cuts) in enumerate(zip(levels.T, self.items.cuts, strict=True)):
            seen = level < self.items.size
            known = np.nan_to_num(values[seen])
            scores[seen, i] = polyserial_terms(self.rho[i], known, level[seen], cuts[1:-1])[0]
        return values, levels, scores * ~np.isnan(values)[:, None]

    def products(self, block: Array, weights: Array) -> Array:
        """The score times itself, and times those of the mean, the log-spread and each limit."""
        values, levels, scores = self._scores(block)
        values, size = np.nan_to_num(values), self.items.size
        sums = np.zeros((*self.rho.shape, size + 4))
        for i, (level, cuts) in enumerate(zip(levels.T, self.items.cuts, strict=True)):
            level, rho = np.minimum(level, size - 1), self.rho[i]
            z = (np.stack([cuts[level], cuts[level + 1]])[:, :, None] - rho * values) / np.sqrt(
                1 - rho**2
            )
            chance = np.abs(np.diff(ndtr(np.where(z[0] > 0, -z, z)), axis=0))
            weighted = weights[:, None] * scores[:, i]
            low, high = (
                weighted
                * np.exp(-z * z / 2)
                / np.sqrt(2 * np.pi * (1 - rho**2))
                / np.maximum(chance, 1e-300)
            )
            shift = rho * (high - low)
            sums[i, :, :3] = (
                np.array([weighted * scores[:, i], shift, shift * values]).sum(axis=1).T
            )
            limits = np.eye(size + 1)
            sums[i, :, 3:] = high.T @ limits[level + 1] - low.T @ limits[level]
        return sums

    def __call__(self, products: Array, block: Array) -> Array:
        values, levels, scores = self._scores(block)
        by_mean, by_spread = (
            np.nan_to_num(x)[:, None] / self.counts for x in (values, (values**2 - 1) / 2)
        )
        scores -= products[..., 1] * by_mean + products[..., 2] * by_spread
        for i, level in enumerate(levels.T):
            owner = np.full(len(self.others), i)
            scores[:, i] -= self.items.by_thresholds(owner, products[i, :, 4:-1]).T[level]
        return (scores / np.maximum(products[..., 0], 1e-300)).reshape(len(block), self.rho.size)
