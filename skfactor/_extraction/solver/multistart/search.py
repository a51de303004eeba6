"""Several starts, and the rule that says when one is not enough."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np
from joblib import Parallel, delayed

from skfactor._base.typing import Array
from skfactor._extraction.solution import ExtractionOptions, WarmStart
from skfactor._extraction.solver.multistart.batched_scoring import BatchedScoring, StartBatch
from skfactor._extraction.solver.multistart.race import race, scattered_starts
from skfactor._extraction.solver.newton import Point, Run
from skfactor._moments.correlation import MAX_DENSE_COLUMNS

_SCREENING_TOL = 1e-4
_BETTER = 1e-7
"""A later start must win by this much, so that equal optima leave the first in place."""

_COSTLY_STEPS = 45
"""From this many variables a Newton step costs several rounds, so rounds go first."""

_RACE_WORK = 3e6
"""About this many multiplications go into the first round of an automatic race."""


class FactorPoint(Point, Protocol):
    """A point that knows its uniquenesses."""

    @property
    def strengths(self) -> Array:
        """The leading eigenvalues of the reduced matrix, over the uniquenesses, largest first."""

    @property
    def uniquenesses(self) -> Array:
        """``psi``."""

    @property
    def loadings(self) -> Array:
        """The best loadings for these uniquenesses."""

    def span(self, width: int) -> Array:
        """The directions of this many leading factors, as columns."""


S = TypeVar("S", bound=FactorPoint)


@dataclass(frozen=True)
class Search(Generic[S]):
    """One discrepancy's two ways downhill: Newton's to a tolerance, and the scoring's rounds."""

    descend: Callable[[Array, float], Run[S]]
    scoring: BatchedScoring
    options: ExtractionOptions

    def best_run(
        self, starts: Array, warm_start: WarmStart | None = None
    ) -> tuple[Run[S], int, int]:
        """Run the given starts, one per row, and any extra ones.

        Returns the best run, the given start that it came from (0 for an extra one), and the
        number of starts.
        """
        options, usual = self.options, starts[0]
        automatic = options.n_init is None and len(starts) == 1
        start = usual
        if warm_start is not None and not warm_start.is_neighbour:
            start = warm_start.uniquenesses
        elif warm_start is not None and automatic:
            return self.descend(self._approach(usual, warm_start.uniquenesses), options.tol), 0, 2
        if automatic and start is usual and options.priors is None and self._steps_are_costly:
            start = self._approach(usual)
            if count := self._n_extra(point := self.descend(start, np.inf).point):
                return self._race(point, None, usual, count), 0, 1 + count
        best, chosen = self._best_of(self.descend(start, options.tol), list(starts[1:]))
        count = self._n_extra(best.point) if automatic else (options.n_init or 0) - len(starts)
        if count > 0 and automatic:
            best = self._race(best.point, best, usual, count)
        elif count > 0:  # Starts that were asked for get a gentler race, and more of them finish.
            batch, schedule = (
                self._scatter(best.point, usual, count),
                [(12, count), (12, 2 + count // 3)],
            )
            finalists = race(self.scoring, batch, schedule, best.point.uniquenesses)
            best = self._best_of(best, list(finalists.uniquenesses))[0]
        return best, chosen, len(starts) + max(count, 0)

    @property
    def _steps_are_costly(self) -> bool:
        return _COSTLY_STEPS <= len(self.scoring.corr) <= MAX_DENSE_COLUMNS

    def _approach(self, usual: Array, neighbour: Array | None = None) -> Array:
        """Where some rounds lead from the usual start, or from a better neighbour's."""
        scoring, corr = self.scoring, self.scoring.corr
        starts = np.array(
            [usual] if neighbour is None else [usual, neighbour, (usual + neighbour) / 2]
        )
        if not corr.is_definite or len(corr) > MAX_DENSE_COLUMNS:
            return starts[-1]
        span = corr.smc_eigenpairs[1][:, : scoring.width].T * np.sqrt(1 - corr.smc)
        schedule = [(6, 1), (10, 1)] if self._steps_are_costly else [(5, 1)]
        ahead = race(scoring, StartBatch.at(starts, np.tile(span, (len(starts), 1, 1))), schedule)
        return ahead.uniquenesses[0] if len(ahead.values) else usual

    def _scatter(self, point: S, usual: Array, count: int) -> StartBatch:
        found, span = np.maximum(point.uniquenesses, 0), point.span(self.scoring.width)
        return scattered_starts(
            self.scoring, usual, found, point.loadings, span, count, self.options.seed
        )

    def _race(self, point: S, best: Run[S] | None, usual: Array, count: int) -> Run[S]:
        """Race starts around ``point``. It runs too, unless it is that of a finished ``best``."""
        batch, known = self._scatter(point, usual, count), point.uniquenesses
        schedule = [(4, count // 2), (4, 1 + count // 5), (8, 2)]
        if best is None:
            batch = batch.joined(known, point.span(self.scoring.width).T)
            schedule += [(4, 2)] * (len(known) // _COSTLY_STEPS)
        finalists = race(self.scoring, batch, schedule, None if best is None else known)
        for start, optimistic_value in zip(
            finalists.uniquenesses, finalists.optimistic_value, strict=True
        ):
            if best is None:
                best = self.descend(start, self.options.tol)
            elif optimistic_value < best.point.value:
                best = self._best_of(best, [start])[0]
        if best is None or best.point.value > point.value + _BETTER:
            return self.descend(known, self.options.tol)
        return best

    def _best_of(self, first: Run[S], starts: list[Array]) -> tuple[Run[S], int]:
        """The best of a finished run and some more starts, and its place among them."""
        tol, n_jobs = max(_SCREENING_TOL, self.options.tol), self.options.n_jobs
        if len(starts) < 2:
            runs = [self.descend(start, tol) for start in starts]
        else:
            runs = Parallel(n_jobs)(delayed(self.descend)(start, tol) for start in starts)
        values = [first.point.value - _BETTER, *(run.point.value for run in runs)]
        if not (index := int(np.argmin(values))):
            return first, 0
        best = self.descend(runs[index - 1].point.uniquenesses, self.options.tol)
        return replace(best, n_iter=runs[index - 1].n_iter + best.n_iter), index

    def _n_extra(self, point: S) -> int:
        """How many more starts ``n_init="auto"`` adds.

        Optima compete where a factor can settle on a single variable, because a uniqueness is near
        its bound or the last factor is weak; and where a factor that is left out could displace
        one that is kept.
        """
        scoring, p = self.scoring, len(point.x)
        last, rival = np.append(point.strengths, 0)[scoring.n_factors - 1 :][:2]
        if rival < 1e-6:
            return 0  # A perfect fit cannot be beaten.
        heywood = point.uniquenesses.min() < max(self.options.min_uniqueness, 0) + 0.015
        # With more columns than rows, noise alone has eigenvalues far above 1.
        wide = scoring.corr.wide_rows
        strong = 1.5 if wide is None else 1.5 * (1 + np.sqrt(p / wide.n_rows)) ** 2
        if not (heywood or rival > min(strong, last * (0.45 if last > 0.7 else 0.25))):
            return 0
        most = 24 if heywood or rival > 1.5 else 12
        return int(
            np.clip(_RACE_WORK / (p * p * scoring.width), 9 if p <= MAX_DENSE_COLUMNS else 4, most)
        )
