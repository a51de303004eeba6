"""Gradient descent on a geometry, for all starts at once."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from skfactor._base.linalg import polar, transpose
from skfactor._base.typing import Array
from skfactor.rotation._criteria import Criterion
from skfactor.rotation._geometry import Geometry

_SCREENING_TOL = 1e-5
"""Every start runs this far, which fixes its criterion to about 1e-7. The best goes on."""

COLLAPSED = 1e-3
"""Factors are taken as dependent where their correlations have an eigenvalue below this."""

_RUNAWAY = 1e3
"""An entry of ``T`` this large means that the factors are collapsing onto each other."""

_REWEIGH = 10
"""Every so many passes the steps are rescaled by the factors' sizes. A small factor bends the
criterion so little that unscaled steps would need thousands of passes to place it."""

_STACK_SIZE = 200_000
"""The most loadings in one stack, which bounds the memory for many variables."""


@dataclass(frozen=True)
class SearchOptions:
    """How hard to look."""

    n_init: int
    tol: float
    max_iter: int
    seed: int
    n_hops: int = 0
    """Rounds of fresh starts beside the best optima so far, for a criterion with very many."""


@dataclass(frozen=True)
class Optimum:
    """The best rotation found. A closed form has no criterion and no starts."""

    matrix: Array
    value: float = np.nan
    start_values: Array = field(default_factory=lambda: np.empty(0))
    n_iter: int = 1
    converged: bool = True


def optimize(
    loadings: Array, criterion: Criterion, geometry: Geometry, search: SearchOptions
) -> Optimum:
    """Minimize the criterion from the unrotated position and from random ones."""
    k, rng = loadings.shape[1], np.random.default_rng(search.seed)
    draws = rng.standard_normal((search.n_init + 1, k, k))
    # The unrotated loadings can be a stationary point, so the first start is nudged.
    draws[0] = np.eye(k) + 1e-3 * draws[0]
    starts, size = polar(draws), max(_STACK_SIZE // loadings.size, 1)
    # The gradient's size at the first start and at a random one frees tol of units.
    patterns = loadings @ starts[:2]
    scale = np.linalg.norm(transpose(patterns) @ criterion.value_and_gradient(patterns)[1]) + 1e-300
    descend = partial(_descend, loadings, criterion, geometry, scale, search.max_iter)
    tol = max(search.tol, _SCREENING_TOL) if search.n_init > 1 else search.tol
    starts, batches = starts[:-1], []
    for hops_left in range(search.n_hops, -1, -1):
        batches += [descend(starts[i : i + size], tol) for i in range(0, len(starts), size)]
        frames, values, counts, converged = map(np.concatenate, zip(*batches, strict=True))
        if not np.isfinite(values).any():
            raise ValueError(
                "The rotation criterion is not finite for these loadings. Try another."
            )
        sound = np.linalg.eigvalsh(transpose(frames) @ frames)[:, 0] >= COLLAPSED
        ranked = np.where(np.isfinite(values) & (sound | ~sound.any()), values, np.inf)
        if hops_left:
            distinct = np.unique((ranked / scale).round(8), return_index=True)[1]
            parents = frames[np.resize(distinct[:10], search.n_init)]
            steps = 0.15 * rng.standard_normal(parents.shape)
            starts = geometry.move(parents, geometry.gradient(parents, parents, steps))
    best = int(np.argmax(ranked <= ranked.min() + 1e-9 * abs(ranked.min())))
    frame, n_iter, done = frames[best], int(counts[best]), bool(converged[best])
    if done and tol > search.tol:
        (frame,), (values[best],), (more,), (done,) = descend(frame[None], search.tol)
        n_iter += int(more)
    return Optimum(geometry.matrix(frame), float(values[best]), values, max(n_iter, 1), bool(done))


def _descend(
    loadings: Array,
    criterion: Criterion,
    geometry: Geometry,
    scale: Any,
    max_iter: int,
    frames: Array,
    tol: float,
) -> tuple[Array, Array, Array, Array]:
    """Barzilai-Borwein steps under Zhang and Hager's (2004) non-monotone acceptance rule.

    Each pass tries one step for every start. A start whose step is refused stays put and
    shortens it, so the stack needs no inner line search. A finished start leaves the stack.
    Returns each start's frame, value, number of passes and whether it converged.
    """

    def evaluate(frames: Array) -> tuple[Array, Array, Array]:
        matrices = geometry.matrix(frames)
        pattern = loadings @ matrices
        values, slopes = criterion.value_and_gradient(pattern)
        moments = transpose(pattern) @ slopes
        return values, geometry.gradient(frames, matrices, moments), matrices

    values, gradients, _ = evaluate(frames)
    ends, end_values, ceiling = frames.copy(), values.copy(), values
    counts, converged = np.zeros(len(frames), int), np.zeros(len(frames), bool)
    lengths, metric = np.full(len(frames), 1 / scale), np.ones((len(frames), 1, 1))
    alive, runaway = np.arange(len(frames)), np.zeros(len(frames), bool)
    for n_iter in range(max_iter + 1):
        if n_iter and n_iter % _REWEIGH == 0:
            metric = geometry.metric(_relative_sizes(loadings @ geometry.matrix(frames)))
        norms = _inner(gradients, gradients)
        small = norms <= (tol * scale) ** 2
        over = small | runaway | (n_iter == max_iter) | ~np.isfinite(norms + values)
        if over.any():
            done = alive[over]
            ends[done], end_values[done] = frames[over], values[over]
            counts[done], converged[done] = n_iter, (small & ~runaway)[over]
            if over.all():
                break
            alive, frames, values, gradients, metric, ceiling, lengths = (
                array[~over]
                for array in (alive, frames, values, gradients, metric, ceiling, lengths)
            )
        directions = gradients / metric
        squares = _inner(gradients, directions)
        lengths = np.minimum(lengths, 0.7 / np.sqrt(_inner(directions, directions)))
        trial = geometry.move(frames, -lengths[:, None, None] * directions)
        new_values, new_gradients, matrices = evaluate(trial)
        good = new_values <= ceiling - 1e-4 * lengths * squares + 1e-14 * (scale + np.abs(values))
        new_squares = _inner(new_gradients, new_gradients / metric)
        overlap = _inner(new_gradients, directions)
        # The two Barzilai-Borwein lengths in turn, as multiples of the last length.
        curvature = squares - overlap
        top, bottom = (
            (squares, curvature) if n_iter % 2 else (curvature, curvature + new_squares - overlap)
        )
        convex = (curvature > 0) & (bottom > 0)
        growth = np.divide(top, bottom, out=np.full_like(top, 4), where=convex)
        lengths = lengths * np.where(good, growth, 0.25)
        runaway = good & (np.abs(matrices).max(axis=(1, 2)) > _RUNAWAY)
        if not good.all():
            bad = ~good
            trial[bad], new_gradients[bad] = frames[bad], gradients[bad]
            new_values[bad] = values[bad]
        frames, values, gradients = trial, new_values, new_gradients
        ceiling = 0.85 * ceiling + 0.15 * values
    return ends, end_values, counts, converged


def _relative_sizes(pattern: Array) -> Array:
    sizes = np.einsum("sij,sij->sj", pattern, pattern)
    return np.fmax(sizes / sizes.max(axis=-1, keepdims=True), 1e-6)


def _inner(left: Array, right: Array) -> Array:
    return np.einsum("sij,sij->s", left, right)
