"""Rows held by Dask. Statistics are merged on the workers, and only the last one comes back."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.doubts.subsample import RowSubsample, subsample_of
from skfactor._input.lazy_weights import is_shuffled
from skfactor._input.sample_weight import check_weights
from skfactor._moments.blocks.rows import Rows, add, dense_block

T = TypeVar("T")

_FAN_IN = 8


@dataclass(frozen=True)
class DaskRows(Rows):
    """``values`` and ``weights`` are Dask arrays with matching chunks of whole rows."""

    subsamples: list[RowSubsample | None] = field(default_factory=list)
    """The first pass leaves its subsample of the rows here, which saves a pass."""

    is_local = False

    def labelled(self, labels: Array) -> Rows:
        return replace(self, labels=self._in_chunks(labels))

    def reweighted(self, factors: Array) -> Rows:
        return super().reweighted(self._in_chunks(factors))

    def sized(self, purpose: str) -> "DaskRows":
        """These rows with known chunk sizes, so that something can be paired by position."""
        if is_shuffled(self.values):
            raise ValueError(
                "X has been shuffled or merged, so its rows are in no fixed order, which "
                f"{purpose} needs. Write it to files and read those, or pass X.compute()."
            )
        if not np.isnan(self.values.shape[0]):
            return self
        values = self.values.copy().compute_chunk_sizes()
        weights = None if self.weights is None else self.weights.copy().compute_chunk_sizes()
        return replace(self, values=values, weights=weights)

    def _in_chunks(self, vector: Array) -> Any:
        from dask import array

        return array.from_array(vector, chunks=self.values.chunks[:1])

    def reduce(
        self,
        statistic: Callable[[Array, Array | None], T],
        merge: Callable[[T, T], T] = add,
        square: bool = True,
        label: str = "",
    ) -> T:
        from dask import delayed

        blank, look = Rows(None, None, self.steps), not self.subsamples
        on_chunk = delayed(partial(_reduce_chunk, blank, statistic, merge, square, look))
        chunks = self.values.to_delayed().ravel()
        beside = [
            [None] * len(chunks) if vector is None else vector.to_delayed()
            for vector in (self.weights, self.labels)
        ]
        parts = [on_chunk(*each) for each in zip(chunks, *beside, strict=True)]
        pool = delayed(partial(reduce, partial(_merge_pairs, merge)))
        while len(parts) > 1:
            parts = [pool(parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
        result, subsample = _compute_with_progress(parts[0]) if label else parts[0].compute()
        if look:
            self.subsamples.append(subsample)
        return result

    def apply(self, function: Callable[[Array], Array], width: int | None) -> Any:
        on_chunk, heights = partial(apply_to_chunk, function, width), self.values.chunks[0]
        if width is None:
            return self.values.map_blocks(on_chunk, drop_axis=1, meta=np.empty(0))
        return self.values.map_blocks(on_chunk, chunks=(heights, (width,)), meta=np.empty((0, 0)))


def apply_to_chunk(function: Callable[[Array], Array], width: int | None, chunk: Any) -> Array:
    """``Rows.apply``, on a worker."""
    return Rows(chunk).apply(function, width)


def _reduce_chunk(
    blank: Rows, statistic: Any, merge: Any, square: bool, look: bool, *parts: Any
) -> Any:
    chunk, weights, labels = parts
    weights = check_weights(weights, chunk.shape[0])
    rows = replace(blank, values=chunk, weights=weights, labels=labels)
    look = look and isinstance(chunk, np.ndarray)
    subsample = subsample_of(dense_block(chunk), rows.weights) if look else None
    return rows.reduce(statistic, merge, square), subsample


def _merge_pairs(merge: Any, first: Any, second: Any) -> Any:
    return merge(first[0], second[0]), first[1] and second[1] and first[1].merge(second[1])


def _compute_with_progress(task: Any) -> Any:
    try:
        client = sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        from dask.diagnostics import ProgressBar

        with ProgressBar(out=sys.stderr):
            return task.compute()
    future = client.compute(task)
    try:
        sys.modules["distributed"].progress(future, notebook=False)
        return future.result()
    finally:
        future.cancel()  # After Ctrl-C the workers stop too.
