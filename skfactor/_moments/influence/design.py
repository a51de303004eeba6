"""How the rows were sampled, and so how their influences add up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TypeVar

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows, add
from skfactor._moments.influence.scatter import ClusterSums, Scatter
from skfactor._moments.sample import Sample

T = TypeVar("T")
Influence = Callable[[Array], Array]
"""From some rows of the analysed columns to a vector for each."""

_CELLS = 2_000_000
_MOST_CLUSTER_CELLS = 100_000_000


@dataclass(frozen=True)
class Design:
    """Whether the weights are sampling weights, and each row's cluster, numbered from 0."""

    sampling: bool = False
    clusters: Array | None = None


@dataclass(frozen=True)
class Observations:
    """The rows behind a sample, for further passes over those that it used."""

    rows: Rows
    sample: Sample
    design: Design = Design()

    def reduce(
        self,
        statistic: Callable[[Array, Array], T],
        merge: Callable[[T, T], T] = add,
        width: int = 1,
    ) -> T:
        """A statistic of the analysed columns and weights, which takes ``width`` cells a row."""
        return self._reduce(self.rows, lambda x, w, _: statistic(x, w), merge, width)

    def squares(self, influence: Influence, width: int) -> Array:
        """The diagonal of ``scatter`` as it would be with no clusters."""
        power = 1 + self.design.sampling
        return self.reduce(lambda x, w: w**power @ influence(x) ** 2, width=width)

    def scatter(self, influence: Influence, width: int) -> Scatter:
        """The estimated covariance of the weighted sum of the influences."""
        clusters, power = self.design.clusters, (1 + self.design.sampling) / 2
        if clusters is None:
            return self.reduce(
                lambda x, w: Scatter((influence(x) * w[:, None] ** power,)).compact(),
                Scatter.merge,
                width,
            ).finished()
        if (clusters.max() + 1) * width > _MOST_CLUSTER_CELLS:
            raise ValueError(
                f"{clusters.max() + 1:,} clusters of {width:,} statistics each pass the limit of "
                f"{_MOST_CLUSTER_CELLS:,} in all. Use fewer columns, or fewer, larger clusters."
            )
        sums = self._reduce(
            self.rows.labelled(clusters),
            lambda x, w, labels: ClusterSums.of(labels, influence(x) * w[:, None]),
            ClusterSums.merge,
            width,
        ).sums
        sums *= np.sqrt(len(sums) / max(len(sums) - 1, 1))
        return Scatter((sums,))

    def cluster_sizes(self) -> Array:
        """The weight of each cluster that holds a row that was used."""
        assert self.design.clusters is not None
        rows = self.rows.labelled(self.design.clusters)
        return self._reduce(
            rows, lambda x, w, labels: ClusterSums.of(labels, w[:, None]), ClusterSums.merge, 1
        ).sums[:, 0]

    def _reduce(
        self, rows: Rows, statistic: Callable[..., T], merge: Callable[[T, T], T], width: int
    ) -> T:
        listwise = self.sample.corr_options.missing == "listwise"
        each = partial(_in_parts, self.sample.analysed, listwise, statistic, merge, _CELLS // width)
        return rows.reduce(each, merge, square=False)


def _in_parts(
    columns: Array,
    listwise: bool,
    statistic: Callable[..., T],
    merge: Callable[[T, T], T],
    size: int,
    block: Array,
    weights: Array | None,
) -> T:
    gaps = np.isnan(block[:, columns])
    used = np.flatnonzero(~(gaps.any(axis=1) if listwise else gaps.all(axis=1)))
    weights = np.ones(len(block)) if weights is None else weights
    parts = np.array_split(used, 1 + len(used) // max(size, 1))
    return reduce(
        merge, (statistic(block[at][:, columns], weights[at], block[at, -1]) for at in parts)
    )


def normalize_weights(rows: Rows, listwise: bool) -> Rows:
    """The rows with sampling weights that sum to the number of rows used."""
    if rows.weights is None:
        return rows

    def sums(block: Array, weights: Array | None) -> Array:
        assert weights is not None
        seen = ~np.isnan(block)
        return np.array([[at.sum(), weights @ at] for at in (seen.all(axis=1), seen.any(axis=1))])

    whole, some = rows.reduce(sums, square=False)
    count, total = whole if listwise and whole[0] else some
    return replace(rows, weights=rows.weights * (count / total)) if total else rows
