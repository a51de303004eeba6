"""Extra starts, raced as one stack so that Newton's method need finish only the best."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.solver.contests import Contest, Racers
from skfactor._moments.correlation import MAX_DENSE_COLUMNS

_ALIKE = 0.25
"""Starts whose log-uniquenesses all lie this close are on their way to one optimum."""


def scattered_starts(
    contest: Contest,
    usual: Array,
    found: Array,
    loadings: Array,
    span: Array,
    count: int,
    seed: int,
) -> Racers:
    """Three kinds of start in turn, from the ``usual`` one and the uniquenesses that it ``found``.

    Uniform ones reach far optima, and shrunken copies of the usual one reach near ones. The third
    kind gives up one factor and puts a variable in its place, as a Heywood case does.
    """
    rng, (p, k) = np.random.default_rng(seed), loadings.shape
    starts, blocks = np.empty((count, p)), np.tile(span.T, (count, 1, 1))
    # Draws go to the variables by rank, so that the order of the columns does not matter.
    starts[:, np.argsort(usual + 1e-3 * found)] = rng.uniform(0.02, 1, (count, p))
    starts[1::3] *= usual
    if contest.corr.dense is not None and p <= 2 * MAX_DENSE_COLUMNS:
        swaps = np.arange(2, count, 3)
        pinned = np.resize(_likely_heywood_cases(contest.corr.dense, loadings), len(swaps))
        dropped = rng.integers(k, size=len(swaps))
        starts[swaps] = np.minimum(found + loadings.T[dropped] ** 2, 1)
        starts[swaps, pinned] = 0.3 * usual[pinned]
        blocks[swaps, dropped] = contest.corr.dense[pinned]
    return Racers.at(starts, blocks)


def _likely_heywood_cases(corr: Array, loadings: Array) -> Array:
    """The variables, by how much of the others' residuals each would explain."""
    residuals = corr - loadings @ loadings.T
    variances = np.maximum(residuals.diagonal(), 1e-3)
    shares = residuals**2 / variances / variances[:, None]
    np.fill_diagonal(shares, 0)
    return np.argsort(np.log1p(-np.minimum(shares, 1 - 1e-9)).sum(axis=1))


def race(
    contest: Contest, racers: Racers, heats: list[tuple[int, int]], known: Array | None = None
) -> Racers:
    """Run each heat's rounds, and keep its number of starts. The most promising come first.

    A start is dropped that follows a better one, or heads for the ``known`` uniquenesses. A block
    can lose its rank, as with more factors than rows; such a race ends with no start.
    """
    for n_rounds, n_kept in heats:
        try:
            racers = contest.run(racers, n_rounds)
        except np.linalg.LinAlgError:
            return racers[[]]
        racers = racers[np.argsort(racers.promise)]
        logs = np.log(racers.uniquenesses + 0.02)
        open_ = np.isfinite(racers.promise)
        if known is not None:
            open_ &= np.abs(logs - np.log(np.maximum(known, 0) + 0.02)).max(axis=1) > _ALIKE
        kept: list[int] = []
        while open_.any() and len(kept) < n_kept:
            kept.append(int(open_.argmax()))
            open_ &= np.abs(logs - logs[kept[-1]]).max(axis=1) > _ALIKE
        racers = racers[kept]
        if not kept:
            break
    return racers
