"""The maximum of the observed-data likelihood, by quasi-Newton steps on all parameters at once.

The thresholds were tuned on 108 public tables with missing values, for the fewest evaluations.
``python -m benchmarks.missing`` shows a regression.
"""

from dataclasses import dataclass

import numpy as np

from skfactor._base.progress import progress
from skfactor._base.quasi_newton import CurvatureMemory
from skfactor._base.typing import Array
from skfactor._extraction.full_information.likelihood import Likelihood, pack, unpack
from skfactor._extraction.full_information.preconditioner import InverseInformation
from skfactor._moments.missing.by_factors import FactorModel

_MEMORY = 30
"""The past steps that estimate the curvature. With 10, hard tables took twice the evaluations."""

_STEPS_PER_PRECONDITIONER = 10
"""Renewing the preconditioner costs a p x p inverse, and more often it saves no steps."""

_MAX_STEP = 1.0
"""The longest step in a standardized mean or loading, or in a log-uniqueness."""

_SUFFICIENT_DECREASE = 1e-4
"""Armijo's condition: a step must gain this share of what the gradient predicts."""

_MAX_BACKTRACKS = 30
"""Each at least halves the step, after which its gain would be lost in rounding error."""

_ROUNDING_PER_VARIABLE = 1e-14
"""The rounding error of the likelihood's value, for each variable."""

_FLAT_STEPS = 15
_FLAT_GAIN = 1e-7
"""Where ``_FLAT_STEPS`` steps together gain less than this per row, the likelihood is flat. On the
ten hardest tables, a hundredth of it raised no log-likelihood by 0.01."""

_STEPS_TO_EXACT_BOUNDS = 100
_ROUGH_BOUNDS = 1e-2
"""After ``_STEPS_TO_EXACT_BOUNDS`` steps a bound within this share of its target stays, and the
share triples after as many more. On a flat likelihood the targets would wander for ever."""


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the search ended, in the units of the likelihood's rows."""

    mean: Array
    model: FactorModel
    variances: Array
    """The variances of which the bound on the uniquenesses is a share."""
    at_bound: Array
    """Which uniquenesses are at that bound."""
    value: float
    """The negative log-likelihood per row, as the likelihood's ``Evaluation`` has it."""
    n_iter: int
    converged: bool


def maximize(
    likelihood: Likelihood,
    mean: Array,
    model: FactorModel,
    *,
    min_uniqueness: float,
    center: bool,
    tol: float,
    max_iter: int,
    label: str = "",
) -> Maximum:
    """Climb from a start until no gradient entry exceeds ``tol``, or the likelihood is flat.

    Without ``center`` the means stay as they are. A ``label`` shows progress.
    """
    search = _Search(likelihood, mean, model, min_uniqueness, center)
    converged = False
    n_iter = 0
    # iter() hides the length, as a bar toward max_iter would mislead.
    for n_iter in progress(iter(range(1, max_iter + 1)), label, bool(label)):
        n_periods = min(n_iter // _STEPS_TO_EXACT_BOUNDS, 10)
        bound_tol = _ROUGH_BOUNDS * 3 ** (n_periods - 1) if n_periods else tol
        bounds_hold = search.follow_variances(bound_tol)
        # The gradient of the discrepancy, which tol is for, is twice that of this likelihood.
        is_stationary = bounds_hold and 2 * np.abs(search.free_gradient()).max() <= tol
        if is_stationary or search.is_flat:
            converged = True
            break
        search.step()
    return search.result(n_iter, converged)


class _Search:
    """A projected L-BFGS search, with each uniqueness bounded by a share of its column's variance.

    For complete rows that variance is known. Here it is the expected one, which moves with the
    model, so the bounds follow it whenever the search has caught up with them.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        mean: Array,
        model: FactorModel,
        min_uniqueness: float,
        center: bool,
    ) -> None:
        self.likelihood = likelihood
        self.min_uniqueness = min_uniqueness
        self.p = len(mean)
        log_uniquenesses = np.log(model.uniquenesses)
        self.x = pack(mean, model.loadings, log_uniquenesses)
        self.here = likelihood(self.x)
        self.lower = np.full(len(self.x), -np.inf)
        self.bounds = unpack(self.lower, self.p)[2]
        self.bounds[:] = np.minimum(log_uniquenesses, self._targets())
        self.movable = np.ones(len(self.x), bool)
        unpack(self.movable, self.p)[0][:] = center
        self.free = self.movable
        self.memory = CurvatureMemory.empty(len(self.x))
        self.precondition: InverseInformation | None = None
        self.gains: list[float] = []

    @property
    def is_flat(self) -> bool:
        """Whether the likelihood has stopped rising."""
        return len(self.gains) >= _FLAT_STEPS and sum(self.gains[-_FLAT_STEPS:]) < _FLAT_GAIN

    def follow_variances(self, tol: float) -> bool:
        """Move the bounds to their targets if it is time. Returns whether they were in ``tol``."""
        targets = self._targets()
        log_uniquenesses = unpack(self.x, self.p)[2]
        is_held = log_uniquenesses <= np.maximum(self.bounds, targets)
        self.bounds[~is_held] = targets[~is_held]
        drift = np.abs(targets - self.bounds)[is_held].max(initial=0)
        if drift <= tol:
            return True
        # A move of the bounds costs about its square, so smaller gains are not worth waiting for.
        if not self.gains or self.gains[-1] < drift**2 + _ROUNDING_PER_VARIABLE:
            self.bounds[:] = targets
            log_uniquenesses[is_held] = targets[is_held]
            before = self.here.value
            self.here = self.likelihood(self.x)
            if self.gains:
                self.gains[-1] += abs(before - self.here.value)
        return False

    def free_gradient(self) -> Array:
        """The gradient, with 0 for a fixed mean and for a uniqueness that presses on its bound."""
        free = self.movable & ((self.x > self.lower) | (self.here.gradient < 0))
        if (free != self.free).any():
            self.free = free
            self.memory = CurvatureMemory.empty(len(free))
            self.precondition = None
        return self.here.gradient * free

    def step(self) -> None:
        """Take one step downhill. If there is none, forget the curvature that led astray."""
        gradient = self.free_gradient()
        if self.precondition is None or len(self.gains) % _STEPS_PER_PRECONDITIONER == 0:
            self.precondition = InverseInformation(self.x, self.likelihood.shares, self.free)
        direction = -self.memory.solve(gradient, self.precondition)
        direction[(self.x <= self.lower) & (direction < 0)] = 0
        length = _MAX_STEP / max(np.abs(direction).max(), _MAX_STEP)
        for _ in range(_MAX_BACKTRACKS):
            x = np.maximum(self.x + length * direction, self.lower)
            there = self.likelihood(x)
            slope = min(gradient @ (x - self.x), 0)
            rise = there.value - self.here.value
            if rise <= _SUFFICIENT_DECREASE * slope + _ROUNDING_PER_VARIABLE * self.p:
                change = (there.gradient - self.here.gradient) * self.free
                self.memory = self.memory.with_pair(x - self.x, change, _MEMORY)
                self.gains.append(-rise)
                self.x = x
                self.here = there
                return
            # Go to the lowest point of the parabola through both values and the slope.
            length *= min(max(-slope / (2 * (rise - slope)), 0.1), 0.5)
        self.memory = CurvatureMemory.empty(len(self.x))
        self.gains.append(0.0)

    def result(self, n_iter: int, converged: bool) -> Maximum:
        """The point that the search has reached."""
        mean, loadings, log_uniquenesses = unpack(self.x, self.p)
        uniquenesses = np.exp(log_uniquenesses)
        at_bound = log_uniquenesses <= np.maximum(self.bounds, self._targets())
        return Maximum(
            mean=mean,
            model=FactorModel(loadings, uniquenesses),
            variances=np.where(at_bound, uniquenesses / self.min_uniqueness, self.here.variances),
            at_bound=at_bound,
            value=self.here.value,
            n_iter=n_iter,
            converged=converged,
        )

    def _targets(self) -> Array:
        """The bounds on the log-uniquenesses that the present variances call for."""
        return np.log(self.min_uniqueness * self.here.variances)
