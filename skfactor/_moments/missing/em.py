"""EM iterations: accelerated, and run on a pilot between passes over all rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._moments.missing.e_step import EStep

Update = Callable[[Array], tuple[Array, float]]
"""An EM map. It returns the next point, and the objective at the given one."""

_MEMORY = 16
"""The most differences of past steps from which a point is extrapolated."""

_OBJECTIVE_ROUNDING = 1e-13
"""A relative fall of the objective below this is rounding error, and rejects no step."""

_FLAT_STEPS = 25
"""The likelihood is judged flat or not over this many steps, since EM can stall for a few."""

_MAX_PILOT_STEPS = 300
"""A corrected pilot's likelihood may have no maximum, so a run on it is given up early."""

_MAX_ERROR_RATIO = 0.7
"""A pilot is kept while each pass over all rows shrinks its error to at most this share.

A slower pilot saves few passes over plain EM. ``tests/moments/test_large.py`` counts the passes.
"""


class Stop(NamedTuple):
    """When an EM iteration ends."""

    tol: float
    """It has converged once no entry of the point moves by more than this."""
    max_iter: int
    flat_gain: float = 1e-11
    """It has converged too once ``_FLAT_STEPS`` steps change the objective by less than this share
    of it. The point may then drift for ever along a ridge of equally good ones."""


def converge(
    expect: EStep, update: Update, start: Array, stop: Stop, label: str
) -> tuple[Array, int, bool]:
    """Find the fixed point of ``update``, an EM map that calls ``expect``, in few passes.

    A pilot that only samples the rows is iterated to its own fixed point and anchored there, until
    a pass over all rows changes its moments by less than ``tol``. Where it stands badly for the
    rows, as with a rare pattern of missing values, EM goes on without it.

    Returns the point, the number of calls of ``update``, and whether it converged.
    """
    point = start
    n_calls = 0
    errors = [np.inf]
    tol = stop.tol
    on_pilot = stop._replace(max_iter=min(stop.max_iter, _MAX_PILOT_STEPS))
    while not expect.is_exact:
        try:
            point, new_calls, converged = accelerate(update, point, on_pilot, label)
            n_calls += new_calls
        except np.linalg.LinAlgError:
            converged = False
        if not converged:
            point = start
            expect.drop_pilot()
            break
        # The errors fall geometrically, so two of them predict the next and can save its pass.
        if len(errors) > 2 and errors[-1] ** 2 / errors[-2] <= tol:
            return point, n_calls, True
        errors.append(expect.anchor())
        if errors[-1] <= tol:
            return point, n_calls, True
        if errors[-1] > _MAX_ERROR_RATIO * errors[-2]:
            expect.drop_pilot()
    point, new_calls, converged = accelerate(update, point, stop, label)
    return point, n_calls + new_calls, converged


def accelerate(update: Update, start: Array, stop: Stop, label: str) -> tuple[Array, int, bool]:
    """Find the fixed point of an EM map, with Anderson's (1965) extrapolation.

    An extrapolated point that lowers the objective, or is no covariance, gives way to the plain
    step. Returns the last point given to ``update``, the number of calls, and whether it
    converged. A ``label`` shows progress.
    """
    point = start
    image, objective = update(point)
    n_calls = 1
    images = [image]
    steps = [image - point]
    objectives = [objective]
    # iter() hides the length, as a bar toward max_iter would mislead.
    for _ in progress(iter(range(stop.max_iter)), label, bool(label)):
        if np.abs(steps[-1]).max() <= stop.tol or _is_flat(objectives, stop.flat_gain):
            return point, n_calls, True
        result = None
        if len(steps) > 1:
            point = _extrapolate(images, steps)
            result = _update_unless_worse(update, point, objective)
            n_calls += 1
        if result is None:
            # The history led astray, or there is none yet: start it anew with a plain step.
            images = images[-1:]
            steps = steps[-1:]
            point = image
            result = update(point)
            n_calls += 1
        image, objective = result
        objectives.append(objective)
        images = [*images[-_MEMORY:], image]
        steps = [*steps[-_MEMORY:], image - point]
    return point, n_calls, False


def _is_flat(objectives: list[float], flat_gain: float) -> bool:
    """Whether the objective has stopped changing."""
    recent = objectives[-_FLAT_STEPS:]
    return len(recent) == _FLAT_STEPS and max(recent) - min(recent) < flat_gain * abs(recent[-1])


def _extrapolate(images: list[Array], steps: list[Array]) -> Array:
    """Anderson's point: the affine mix of past images whose mix of steps is shortest."""
    changes = np.diff(steps, axis=0)
    # Successive steps are nearly parallel, so the normal equations need a cut-off.
    mix = np.linalg.lstsq(changes @ changes.T, changes @ steps[-1], rcond=1e-12)[0]
    return images[-1] - mix @ np.diff(images, axis=0)


def _update_unless_worse(
    update: Update, point: Array, objective: float
) -> tuple[Array, float] | None:
    """The result of ``update``, or None if ``point`` is no covariance or lowers the objective."""
    try:
        image, new_objective = update(point)
    except np.linalg.LinAlgError:
        return None
    if new_objective < objective - _OBJECTIVE_ROUNDING * abs(objective):
        return None
    return image, new_objective
