"""Several starts, and the rule that says when one is not enough."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np
from joblib import Parallel, delayed

from skfactor._base.typing import Array
from skfactor._extraction.solution import ExtractionOptions
from skfactor._extraction.solver.newton import Point, Run

_SCREENING_TOL = 1e-4
_BETTER = 1e-7
"""A later start must win by this much, so that equal optima leave the first in place."""

_STRONG_RIVAL = 2.5
"""A left-out factor whose weighted eigenvalue passes this could displace a kept one."""


class Solution(Point, Protocol):
    """A point that knows its uniquenesses."""

    rival: float
    """The largest discarded eigenvalue of ``Psi^(-1/2) R Psi^(-1/2)``, or 0 if unknown."""

    @property
    def uniquenesses(self) -> Array:
        """``psi``."""

    @property
    def loadings(self) -> Array:
        """The best loadings for these uniquenesses."""


S = TypeVar("S", bound=Solution)


def best_run(
    descend: Callable[[Array, float], Run[S]],
    starts: Array,
    floor: float,
    options: ExtractionOptions,
) -> tuple[Run[S], int, int]:
    """Run the given starts, one per row, and any extra ones.

    Returns the best run, the given start that it came from (0 for an extra one), and the
    number of starts.
    """
    first = descend(starts[0], options.tol)
    if options.n_init is not None:
        n_extra = max(options.n_init - len(starts), 0)
    else:
        n_extra = _extra_starts(first.point, floor) if len(starts) == 1 else 0
    if len(starts) == 1 and not n_extra:
        return first, 0, 1
    # Uniform starts reach far optima. Shrunken copies of the first reach near ones, which
    # differ in the variables at the bound.
    extra = np.random.default_rng(options.seed).uniform(0.02, 1, (n_extra, starts.shape[1]))
    extra[1::2] *= starts[0]
    others = [*starts[1:], *extra]
    runs = Parallel(options.n_jobs)(
        delayed(descend)(start, max(_SCREENING_TOL, options.tol)) for start in others
    )
    index = int(np.argmin([run.point.value for run in runs]))
    if runs[index].point.value > first.point.value - _BETTER:
        return first, 0, 1 + len(others)
    best = descend(runs[index].point.uniquenesses, options.tol)
    run = Run(best.point, runs[index].n_iter + best.n_iter, best.converged)
    return run, 1 + index if 1 + index < len(starts) else 0, 1 + len(others)


def _extra_starts(point: Solution, floor: float) -> int:
    """How many more starts ``n_init="auto"`` adds.

    Local optima arise where a factor can settle on a single variable (a uniqueness at or
    near its bound), and where too few factors compete for strong dimensions. A start's
    cost grows with the variables, so their number shrinks past 50.
    """
    if point.value < _BETTER and not point.rival:
        return 0  # A perfect least-squares fit cannot be beaten.
    share = min(1.0, (50 / len(point.x)) ** 2)
    if point.uniquenesses.min() < max(floor, 0) + 0.015:
        return max(int(24 * share), 2)
    return int(6 * share) if point.rival > _STRONG_RIVAL else 0
