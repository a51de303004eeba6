"""Scores and information of the normal likelihood, on standardized rows that may have gaps.

A row has the precision ``P`` of its observed entries, padded with zeros, and ``u = P x``. Its
score for a change ``D`` of the covariance is ``tr D (uu' - P) / 2``. Its information for two
changes is ``tr D1 P D2 C``, where ``C`` is ``uu' - P / 2`` as observed, and ``P / 2`` as expected.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skfactor._base.linalg import diagonal, transpose
from skfactor._base.typing import Array
from skfactor._moments.influence.scatter import ClusterSums
from skfactor._moments.missing.conditional import group_by_missing


@dataclass(frozen=True)
class Normal:
    """A normal model of the analysed columns, with unrestricted covariances."""

    mean: Array
    scale: Array
    precision: Array

    @property
    def size(self) -> int:
        """The parameters. The last p are the means."""
        return len(self.mean) * (len(self.mean) + 3) // 2

    def scores(self, block: Array) -> Array:
        """Each row's."""
        scores = np.empty((len(block), self.size))
        for at, precisions, which, pulls in self._kinds(block):
            own = precisions if which is None else precisions[which]
            scores[at] = np.hstack([self._scores(own, pulls), pulls])
        return scores

    def information(self, observed: bool, block: Array, weights: Array) -> Array:
        """The weighted sum over the rows."""
        p, total = len(self.mean), np.zeros((self.size, self.size))
        for at, precisions, which, pulls in self._kinds(block):
            mass, weighted = weights[at], pulls * weights[at, None]
            if which is None:
                mass, squares = mass.sum(keepdims=True), (weighted.T @ pulls)[None]
                weighted = weighted.sum(axis=0, keepdims=True)
            else:
                products = (weighted[:, :, None] * pulls[:, None, :]).reshape(len(pulls), p * p)
                squares = ClusterSums.of(which, products).sums.reshape(-1, p, p)
                mass, weighted = np.bincount(which, mass), ClusterSums.of(which, weighted).sums
            half = precisions * (mass / 2)[:, None, None]
            curvature = squares - half if observed else half
            total[:-p, :-p] += self._information(precisions, curvature, half)
            total[-p:, :-p] += observed * self._with_means(precisions, weighted)
            total[-p:, -p:] += 2 * half.sum(axis=0)
        total[:-p, -p:] = total[-p:, :-p].T
        return total

    def _kinds(self, block: Array) -> Iterator[tuple[Array, Array, Array | None, Array]]:
        """Complete rows, then the others: each pattern's ``P``, each row's pattern, and ``u``."""
        rows = (block - self.mean) / self.scale
        gaps, precision = np.isnan(rows), self.precision
        some = gaps.any(axis=1)
        if not some.all():
            yield ~some, precision[None], None, rows[~some] @ precision
        if some.any():
            which, parts = np.empty(some.sum(), int), list[Array]()
            for group in group_by_missing(gaps[some]):
                at, which[group.rows] = group.patterns, sum(map(len, parts)) + group.pattern_of_row
                lost = np.linalg.solve(precision[at[:, :, None], at[:, None, :]], precision[at])
                parts.append(precision - transpose(precision[at]) @ lost)
            padded, known = np.concatenate(parts), np.nan_to_num(rows[some])
            yield some, padded, which, (padded[which] @ known[:, :, None])[:, :, 0]

    def _scores(self, precisions: Array, pulls: Array) -> Array:
        i, j = np.triu_indices(len(self.mean))
        return pulls[:, i] * pulls[:, j] - precisions[:, i, j]

    def _information(self, precisions: Array, curvature: Array, half: Array) -> Array:
        i, j = np.triu_indices(len(self.mean))
        place = np.zeros(self.precision.shape, np.int32)
        place[i, j] = place[j, i] = np.arange(len(i))
        products = precisions[:, i, j].T @ curvature[:, i, j]
        products += products.T.copy()
        return products[place[i][:, i], place[j][:, j]] + products[place[i][:, j], place[j][:, i]]

    def _with_means(self, precisions: Array, pulls: Array) -> Array:
        i, j = np.triu_indices(len(self.mean))
        products = np.tensordot(precisions, pulls, (0, 0))
        return products[:, i, j] + products[:, j, i]


@dataclass(frozen=True)
class FactorNormal(Normal):
    """``Sigma = AA' + Psi``. The parameters are the loadings by row, ``Psi`` and the means."""

    loadings: Array

    @property
    def size(self) -> int:
        return self.loadings.size + 2 * len(self.mean)

    def _scores(self, precisions: Array, pulls: Array) -> Array:
        common = (
            pulls[:, :, None] * (pulls @ self.loadings)[:, None, :] - precisions @ self.loadings
        )
        unique = (pulls**2 - diagonal(precisions)) / 2
        return np.hstack([common.reshape(len(pulls), self.loadings.size), unique])

    def _information(self, precisions: Array, curvature: Array, half: Array) -> Array:
        loadings, (p, k), n = self.loadings, self.loadings.shape, len(precisions)
        pa, ca = precisions @ loadings, curvature @ loadings
        # The last term is the second derivative of AA', which vanishes as expected.
        square = np.concatenate([curvature, precisions, (half - curvature).sum(axis=0)[None]])
        small = np.concatenate([loadings.T @ pa, loadings.T @ ca, np.eye(k)[None]])
        own, other = np.vstack([pa, ca]), np.vstack([ca, pa]).reshape(2 * n, p * k)
        total, small = np.empty((p * k + p, p * k + p)), small.reshape(2 * n + 1, k * k).T
        for i in range(p):
            crossed = (own[:, i].T @ other).reshape(k, p, k).transpose(2, 1, 0)
            block = crossed + transpose((small @ square[:, i]).reshape(k, k, p))
            total[i * k : (i + 1) * k, : p * k] = block.reshape(k, p * k)
        mixed = square[:-1].transpose(1, 2, 0) @ own.transpose(1, 0, 2)
        total[p * k :, : p * k] = mixed.reshape(p, p * k)
        total[: p * k, p * k :] = total[p * k :, : p * k].T
        total[p * k :, p * k :] = np.einsum("nij,nij->ij", precisions, curvature)
        return total

    def _with_means(self, precisions: Array, pulls: Array) -> Array:
        common = np.tensordot(precisions, pulls @ self.loadings, (0, 0))
        common += transpose(np.tensordot(precisions @ self.loadings, pulls, (0, 0)))
        unique = np.einsum("nli,ni->li", precisions, pulls)
        return np.hstack([common.reshape(len(unique), self.loadings.size), unique])
