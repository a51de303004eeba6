"""Sums of outer products of long vectors, held in whichever form is smaller."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skfactor._base.typing import Array

_BAND = 1024


@dataclass(frozen=True)
class Scatter:
    """``Z'Z``: the ``rows`` of ``Z`` while they are few, and the ``total`` of those before them."""

    rows: tuple[Array, ...]
    total: Array | None = None

    def merge(self, other: "Scatter") -> "Scatter":
        """That of two sets of rows."""
        totals = [each.total for each in (self, other) if each.total is not None]
        total = sum(totals[1:], totals[0]) if totals else None
        return Scatter(self.rows + other.rows, total).compact()

    def compact(self) -> "Scatter":
        """Many rows become their product."""
        many = 2 * sum(map(len, self.rows)) > self.rows[0].shape[1] if self.rows else False
        return Scatter((), self.matrix) if many else self

    @cached_property
    def matrix(self) -> Array:
        """The square matrix. It is built in bands, so that no second one is held."""
        if not self.rows:
            assert self.total is not None
            return self.total
        width = self.rows[0].shape[1]
        total = np.zeros((width, width)) if self.total is None else self.total.copy()
        for rows in self.rows:
            for first in range(0, width, _BAND):
                total[first : first + _BAND] += rows[:, first : first + _BAND].T @ rows
        return total

    @cached_property
    def diagonal(self) -> Array:
        """Each column's sum of squares."""
        own = 0 if self.total is None else self.total.diagonal()
        return np.asarray(own + sum(np.einsum("ij,ij->j", rows, rows) for rows in self.rows))

    def finished(self) -> "Scatter":
        """Only rows, or only a total."""
        return self if self.total is None else Scatter((), self.matrix)

    def times(self, right: Any) -> Array:
        """``Z @ right`` if the rows are kept, and otherwise ``Z'Z @ right``."""
        parts = self.rows or (self.matrix,)
        bands = (part[i : i + 256] for part in parts for i in range(0, len(part), 256))
        return np.vstack([band @ right for band in bands])

    def weighted_gram(self, weights: Array) -> Array:
        """``Z diag(weights) Z'``, if the rows are kept."""
        root = np.vstack(self.rows)
        root *= np.sqrt(weights)
        return root @ root.T


@dataclass(frozen=True)
class ClusterSums:
    """The sum of some vectors within each cluster that has been seen."""

    labels: Array
    sums: Array

    @classmethod
    def of(cls, labels: Array, rows: Array) -> "ClusterSums":
        """Those of a block."""
        seen, which = np.unique(labels, return_inverse=True)
        places = which, np.arange(len(rows))
        members = sparse.csr_array((np.ones(len(rows)), places), shape=(len(seen), len(rows)))
        return cls(seen, members @ rows)

    def merge(self, other: "ClusterSums") -> "ClusterSums":
        """Those of two blocks, which may share clusters."""
        labels = np.union1d(self.labels, other.labels)
        sums = np.zeros((len(labels), self.sums.shape[1]))
        for part in (self, other):
            sums[np.searchsorted(labels, part.labels)] += part.sums
        return ClusterSums(labels, sums)
