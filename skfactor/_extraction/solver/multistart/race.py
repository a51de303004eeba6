"""Extra starts, raced as one stack so that Newton's method need finish only the best."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.solver.multistart.batched_scoring import BatchedScoring, StartBatch
from skfactor._moments.correlation import MAX_DENSE_COLUMNS

_ALIKE = 0.25
"""Starts whose log-uniquenesses all lie this close are on their way to one optimum."""


def scattered_starts(
    scoring: BatchedScoring,
    usual: Array,
    found: Array,
    loadings: Array,
    span: Array,
    count: int,
    seed: int,
) -> StartBatch:
    """Three kinds of start in turn, from the ``usual`` one and the uniquenesses that it ``found``.

    Uniform ones reach far optima, and shrunken copies of the usual one reach near ones. The third
    kind gives up one factor and puts a variable in its place, as a Heywood case does.
    """
    rng, (p, k) = np.random.default_rng(seed), loadings.shape
    starts, blocks = np.empty((count, p)), np.tile(span.T, (count, 1, 1))
    # Draws go to the variables by rank, so that the order of the columns does not matter.
    starts[:, np.argsort(usual + 1e-3 * found)] = rng.uniform(0.02, 1, (count, p))
    starts[1::3] *= usual
    if scoring.corr.dense is not None and p <= 2 * MAX_DENSE_COLUMNS:
        swaps = np.arange(2, count, 3)
        pinned = np.resize(_likely_heywood_cases(scoring.corr.dense, loadings), len(swaps))
        dropped = rng.integers(k, size=len(swaps))
        starts[swaps] = np.minimum(found + loadings.T[dropped] ** 2, 1)
        starts[swaps, pinned] = 0.3 * usual[pinned]
        blocks[swaps, dropped] = scoring.corr.dense[pinned]
    return StartBatch.at(starts, blocks)


def _likely_heywood_cases(corr: Array, loadings: Array) -> Array:
    """The variables, by how much of the others' residuals each would explain."""
    residuals = corr - loadings @ loadings.T
    variances = np.maximum(residuals.diagonal(), 1e-3)
    shares = residuals**2 / variances / variances[:, None]
    np.fill_diagonal(shares, 0)
    return np.argsort(np.log1p(-np.minimum(shares, 1 - 1e-9)).sum(axis=1))


def race(
    scoring: BatchedScoring,
    batch: StartBatch,
    schedule: list[tuple[int, int]],
    known: Array | None = None,
) -> StartBatch:
    """Run each heat's rounds, and keep its number of starts. The most promising come first.

    A start is dropped that follows a better one, or heads for the ``known`` uniquenesses. A block
    can lose its rank, as with more factors than rows; such a race ends with no start.
    """
    for n_rounds, n_kept in schedule:
        try:
            batch = scoring.run(batch, n_rounds)
        except np.linalg.LinAlgError:
            return batch[[]]
        batch = batch[np.argsort(batch.predicted_value)]
        logs = np.log(batch.uniquenesses + 0.02)
        open_ = np.isfinite(batch.predicted_value)
        if known is not None:
            open_ &= np.abs(logs - np.log(np.maximum(known, 0) + 0.02)).max(axis=1) > _ALIKE
        kept: list[int] = []
        while open_.any() and len(kept) < n_kept:
            kept.append(int(open_.argmax()))
            open_ &= np.abs(logs - logs[kept[-1]]).max(axis=1) > _ALIKE
        batch = batch[kept]
        if not kept:
            break
    return batch
