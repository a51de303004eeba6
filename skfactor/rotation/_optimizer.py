"""Gradient descent on a geometry, for all starts at once.

The starts form a stack of frames, (n_starts, k, k). ``_geometry.py`` says what a frame is.
"""

from dataclasses import dataclass, field

import numpy as np

from skfactor._base.linalg import polar, transpose
from skfactor._base.typing import Array
from skfactor.rotation._criteria import Criterion
from skfactor.rotation._geometry import Geometry

COLLAPSED = 1e-3
"""Factors are taken as dependent where their correlations have an eigenvalue below this."""

_SCREENING_TOL = 1e-5
"""Every start runs this far, which fixes its criterion to about 1e-7. The best goes on."""

_NUDGE = 1e-3
"""The first start's distance from the unrotated loadings, which can be a stationary point."""

_TIE = 1e-9
"""Optima this close, relatively, are tied. The earliest start wins, and not rounding error."""

_STACK_SIZE = 200_000
"""The most loadings in one stack, which bounds the memory for many variables."""

# A hop restarts a short random step away from each of the best distinct optima. Simplimax needs
# it, and test_rugged_criteria_are_gparotations_and_go_at_least_as_low guards these two.
_N_HOP_PARENTS = 10
_HOP_LENGTH = 0.15

_RUNAWAY = 1e3
"""An entry of ``T`` this large means that the factors are collapsing onto each other."""

_RESCALE_EVERY = 10
"""Every so many passes the steps are rescaled by the factors' sizes. A small factor bends the
criterion so little that unscaled steps would need thousands of passes to place it.
``test_tiny_factors_are_placed_too`` guards it."""

_MIN_RELATIVE_SIZE = 1e-6
"""The least size of a factor, relative to the largest, by which a step is divided."""

_MAX_STEP = 0.7
"""The longest step, in Frobenius norm. A frame's columns have length 1, so the gradient says
little about a point further away."""

_SUFFICIENT_DECREASE = 1e-4
"""Armijo's usual constant: the share of the predicted decrease that a step must achieve."""

_ROUNDING = 1e-14
"""A relative rise in the criterion that is taken as rounding error."""

_GROWTH = 4
"""A step is lengthened by this where no curvature is seen, and shortened by it when refused."""


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The starts, the stopping rule and the seed of a search for a rotation."""

    n_init: int
    tol: float
    max_iter: int
    seed: int
    n_hops: int = 0
    """Rounds of fresh starts beside the best optima so far, for a criterion with very many."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best rotation found. A closed form has no criterion and no starts."""

    matrix: Array
    value: float = np.nan
    start_values: Array = field(default_factory=lambda: np.empty(0))
    """The value of the criterion that each start reached."""
    n_iter: int = 1
    converged: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class _Objective:
    """A criterion as a function of a stack of frames."""

    loadings: Array
    criterion: Criterion
    geometry: Geometry
    scale: float
    """A typical size of the gradient, which frees the tolerances of the loadings' units."""

    def evaluate(self, frames: Array) -> tuple[Array, Array, Array]:
        """Each frame's criterion value, gradient along the geometry, and rotation matrix."""
        matrices = self.geometry.matrix(frames)
        patterns = self.loadings @ matrices
        values, slopes = self.criterion.value_and_gradient(patterns)
        moments = transpose(patterns) @ slopes
        return values, self.geometry.gradient(frames, matrices, moments), matrices

    def metric(self, frames: Array) -> Array:
        """The rough curvature along each entry of the gradient, from the factors' sizes."""
        patterns = self.loadings @ self.geometry.matrix(frames)
        sizes = np.einsum("sij,sij->sj", patterns, patterns)
        relative_sizes = np.fmax(sizes / sizes.max(axis=-1, keepdims=True), _MIN_RELATIVE_SIZE)
        return self.geometry.metric(relative_sizes)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Endpoints:
    """Where each start of a stack stopped."""

    frames: Array
    values: Array
    n_iter: Array
    converged: Array

    @classmethod
    def concatenate(cls, batches: list["_Endpoints"]) -> "_Endpoints":
        """The endpoints of several stacks, as one."""
        return cls(
            frames=np.concatenate([batch.frames for batch in batches]),
            values=np.concatenate([batch.values for batch in batches]),
            n_iter=np.concatenate([batch.n_iter for batch in batches]),
            converged=np.concatenate([batch.converged for batch in batches]),
        )


def optimize(
    loadings: Array, criterion: Criterion, geometry: Geometry, search: SearchOptions
) -> Optimum:
    """Minimize the criterion from the unrotated position and from random ones.

    All starts are screened at a loose tolerance, and only the best is run to ``search.tol``.
    """
    rng = np.random.default_rng(search.seed)
    # One start more than is run, so that even n_init=1 has a random one for the gradient's scale.
    starts = _starts(search.n_init + 1, loadings.shape[1], rng)
    scale = _gradient_scale(loadings @ starts[:2], criterion)
    objective = _Objective(loadings=loadings, criterion=criterion, geometry=geometry, scale=scale)
    starts = starts[:-1]

    tol = max(search.tol, _SCREENING_TOL) if search.n_init > 1 else search.tol
    batch_size = max(_STACK_SIZE // loadings.size, 1)
    batches = []
    for hop in range(search.n_hops + 1):
        for i in range(0, len(starts), batch_size):
            batches.append(_descend(objective, starts[i : i + batch_size], tol, search.max_iter))
        ends = _Endpoints.concatenate(batches)
        eligible = _eligible_values(ends)
        if hop < search.n_hops:
            starts = _hop(objective, ends.frames, eligible, search.n_init, rng)

    best = int(np.argmax(eligible <= eligible.min() + _TIE * abs(eligible.min())))
    frame = ends.frames[best]
    n_iter = int(ends.n_iter[best])
    converged = bool(ends.converged[best])
    if converged and tol > search.tol:
        polished = _descend(objective, frame[None], search.tol, search.max_iter)
        frame = polished.frames[0]
        ends.values[best] = polished.values[0]
        n_iter += int(polished.n_iter[0])
        converged = bool(polished.converged[0])
    return Optimum(
        matrix=geometry.matrix(frame),
        value=float(ends.values[best]),
        start_values=ends.values,
        n_iter=max(n_iter, 1),
        converged=converged,
    )


def _starts(n_starts: int, n_factors: int, rng: np.random.Generator) -> Array:
    """Orthogonal frames: one next to the identity, and then random ones."""
    draws = rng.standard_normal((n_starts, n_factors, n_factors))
    draws[0] = np.eye(n_factors) + _NUDGE * draws[0]
    return polar(draws)


def _gradient_scale(patterns: Array, criterion: Criterion) -> float:
    """The norm of ``B'G`` over a stack of patterns ``B`` with gradients ``G``; never 0."""
    _, slopes = criterion.value_and_gradient(patterns)
    return np.linalg.norm(transpose(patterns) @ slopes) + 1e-300


def _eligible_values(ends: _Endpoints) -> Array:
    """Each start's criterion value, with infinity for a start that may not be chosen.

    Collapsed factors can have the lowest value, so they are chosen only if all starts collapsed.
    """
    eligible = np.isfinite(ends.values)
    if not eligible.any():
        raise ValueError(
            "The rotation criterion is not finite for these loadings. Try another rotation."
        )
    independent = np.linalg.eigvalsh(transpose(ends.frames) @ ends.frames)[:, 0] >= COLLAPSED
    if independent.any():
        eligible &= independent
    return np.where(eligible, ends.values, np.inf)


def _hop(
    objective: _Objective, frames: Array, values: Array, n_starts: int, rng: np.random.Generator
) -> Array:
    """New starts, each a random step from one of the best distinct optima among ``frames``."""
    _, best_first = np.unique((values / objective.scale).round(8), return_index=True)
    parents = frames[np.resize(best_first[:_N_HOP_PARENTS], n_starts)]
    draws = _HOP_LENGTH * rng.standard_normal(parents.shape)
    # The gradient's formula turns any matrix into a direction along the geometry.
    steps = objective.geometry.gradient(parents, parents, draws)
    return objective.geometry.move(parents, steps)


def _descend(objective: _Objective, frames: Array, tol: float, max_iter: int) -> _Endpoints:
    """Descend from each frame by Barzilai-Borwein steps, and return where each stopped.

    Each pass tries one step for every start, under Zhang and Hager's (2004) non-monotone rule: it
    must improve on a running average of the start's past values. A start whose step is refused
    stays put and shortens it, so the stack needs no inner line search. A finished start leaves
    the stack.
    """
    n_starts = len(frames)
    scale = objective.scale
    values, gradients, _ = objective.evaluate(frames)
    ends = _Endpoints(
        frames=frames.copy(),
        values=values.copy(),
        n_iter=np.zeros(n_starts, int),
        converged=np.zeros(n_starts, bool),
    )
    active = np.arange(n_starts)
    average_values = values
    lengths = np.full(n_starts, 1 / scale)
    metric = np.ones((n_starts, 1, 1))
    runaway = np.zeros(n_starts, bool)

    for n_iter in range(max_iter + 1):
        if n_iter and n_iter % _RESCALE_EVERY == 0:
            metric = objective.metric(frames)

        squared_norms = _inner(gradients, gradients)
        stationary = squared_norms <= (tol * scale) ** 2
        stops = stationary | runaway | (n_iter == max_iter) | ~np.isfinite(squared_norms + values)
        if stops.any():
            stopped = active[stops]
            ends.frames[stopped] = frames[stops]
            ends.values[stopped] = values[stops]
            ends.n_iter[stopped] = n_iter
            ends.converged[stopped] = (stationary & ~runaway)[stops]
            if stops.all():
                break
            active, frames, values, gradients, metric, average_values, lengths = (
                array[~stops]
                for array in (active, frames, values, gradients, metric, average_values, lengths)
            )

        directions = gradients / metric
        slopes = _inner(gradients, directions)
        lengths = np.minimum(lengths, _MAX_STEP / np.sqrt(_inner(directions, directions)))
        new_frames = objective.geometry.move(frames, -lengths[:, None, None] * directions)
        new_values, new_gradients, matrices = objective.evaluate(new_frames)
        required = average_values - _SUFFICIENT_DECREASE * lengths * slopes
        accepted = new_values <= required + _ROUNDING * (scale + np.abs(values))

        growth = _barzilai_borwein(
            slopes=slopes,
            overlaps=_inner(new_gradients, directions),
            new_slopes=_inner(new_gradients, new_gradients / metric),
            long=n_iter % 2 == 1,
        )
        lengths = lengths * np.where(accepted, growth, 1 / _GROWTH)
        runaway = accepted & (np.abs(matrices).max(axis=(1, 2)) > _RUNAWAY)
        if not accepted.all():
            refused = ~accepted
            new_frames[refused] = frames[refused]
            new_values[refused] = values[refused]
            new_gradients[refused] = gradients[refused]
        frames = new_frames
        values = new_values
        gradients = new_gradients
        average_values = 0.85 * average_values + 0.15 * values  # Zhang and Hager's eta is 0.85.
    return ends


def _barzilai_borwein(*, slopes: Array, overlaps: Array, new_slopes: Array, long: bool) -> Array:
    """Each start's next step length, as a multiple of its last.

    For the last step ``s`` and the gradient's change ``y``, the long length is ``s's / s'y`` and
    the short one ``s'y / y'y``. The arguments are ``g'g``, ``g'h`` and ``h'h`` for the gradients
    ``g`` before and ``h`` after that step, in the inverse of the metric.
    """
    curvature = slopes - overlaps
    if long:
        numerator = slopes
        denominator = curvature
    else:
        numerator = curvature
        denominator = curvature + new_slopes - overlaps
    convex = (curvature > 0) & (denominator > 0)
    return np.divide(numerator, denominator, out=np.full_like(numerator, _GROWTH), where=convex)


def _inner(left: Array, right: Array) -> Array:
    """The inner product of each pair of matrices in two stacks."""
    return np.einsum("sij,sij->s", left, right)
