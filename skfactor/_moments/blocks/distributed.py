"""Rows held by Dask. Statistics are merged on the workers, and only the last one comes back."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.lazy import is_dask
from skfactor._input.weights import check_weights
from skfactor._moments.blocks.rows import Rows, add

T = TypeVar("T")

_FAN_IN = 8


@dataclass(frozen=True)
class DaskRows(Rows):
    """``values`` and ``weights`` are Dask arrays with matching chunks of whole rows."""

    is_local = False

    def reduce(
        self,
        statistic: Callable[[Array, Array | None], T],
        merge: Callable[[T, T], T] = add,
        square: bool = True,
        label: str = "",
    ) -> T:
        from dask import delayed

        blank = Rows(None, None, self.steps)
        on_chunk = delayed(partial(_reduce_chunk, blank, statistic, merge, square))
        chunks = self.values.to_delayed().ravel()
        weights = [None] * len(chunks) if self.weights is None else self.weights.to_delayed()
        parts = [on_chunk(*pair) for pair in zip(chunks, weights, strict=True)]
        pool = delayed(partial(reduce, merge))
        while len(parts) > 1:
            parts = [pool(parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
        return _compute_with_progress(parts[0]) if label else parts[0].compute()

    def apply(self, function: Callable[[Array], Array], width: int | None) -> Any:
        on_chunk, heights = partial(apply_to_chunk, function, width), self.values.chunks[0]
        if width is None:
            return self.values.map_blocks(on_chunk, drop_axis=1, meta=np.empty(0))
        return self.values.map_blocks(on_chunk, chunks=(heights, (width,)), meta=np.empty((0, 0)))


def apply_to_chunk(function: Callable[[Array], Array], width: int | None, chunk: Any) -> Array:
    """``Rows.apply``, on a worker."""
    return Rows(chunk).apply(function, width)


def _reduce_chunk(
    blank: Rows, statistic: Any, merge: Any, square: bool, chunk: Any, weights: Any
) -> Any:
    rows = replace(blank, values=chunk, weights=check_weights(weights, chunk.shape[0]))
    return rows.reduce(statistic, merge, square)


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


def lazy_rows(values: Any, sample_weight: Any) -> DaskRows:
    """Pair the rows with weights that are cut in the same places."""
    from dask import array

    if sample_weight is None:
        return DaskRows(values)
    if hasattr(sample_weight, "to_dask_array"):
        sample_weight = sample_weight.to_dask_array()
    weights: Any = (
        sample_weight if is_dask(sample_weight) else np.asarray(sample_weight, dtype=float)
    )
    if (
        is_dask(weights)
        and np.isnan(weights.shape[0])
        and weights.numblocks == values.numblocks[:1]
    ):
        return DaskRows(values, weights)  # A column of the same frame.
    if np.isnan(values.shape[0]):
        values = values.copy().compute_chunk_sizes()
    if weights.ndim == 0:
        weights = array.full(values.shape[0], weights)
    elif np.isnan(weights.shape[0]):
        weights = weights.copy().compute_chunk_sizes()
    if weights.shape != values.shape[:1]:
        raise ValueError(f"sample_weight has shape {weights.shape}; it must be {values.shape[:1]}.")
    return DaskRows(values, array.asarray(weights).rechunk(values.chunks[:1]))
