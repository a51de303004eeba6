"""Maximum likelihood fits of 1, 2, 3, ... factors, each started from the one before.

The fit with one factor fewer is so good a start that it stands in for the extra starts. Such a fit
is provisional. Only a number of factors that leads the sweep is finished with all its starts.
"""

from dataclasses import dataclass

from skfactor._extraction.fit import Fit
from skfactor._extraction.solution import WarmStart
from skfactor.selection._candidates import CandidateFits

_BETTER_PER_ROW = 1e-6
"""A smaller gain in log-likelihood per row is the same optimum, reached more exactly."""


@dataclass(frozen=True)
class Sweep:
    """A sweep over the numbers of factors. Its fits are kept in the ML ``candidates``."""

    candidates: CandidateFits

    def fit(self, n_factors: int) -> Fit:
        """The best fit so far with this number of factors, provisional or finished."""
        known = self._known(n_factors)
        if known is not None:
            return known
        below = self._known(n_factors - 1)
        options = self.candidates.options
        starts_are_given = options.n_init is not None or options.priors is not None
        if below is None or starts_are_given:
            return self.candidates.fit(n_factors)
        self.candidates.provisional[n_factors] = self._fit_from(below, n_factors)
        return self.candidates.provisional[n_factors]

    def is_finished(self, n_factors: int) -> bool:
        """Whether this number of factors has had all its starts."""
        return n_factors in self.candidates.fits

    def finish(self, n_factors: int) -> None:
        """Give a provisional fit all its starts, and let its neighbours gain from a better one."""
        provisional = self.candidates.provisional
        finished = self.candidates.fit(n_factors)
        if not _is_better(finished, provisional[n_factors]):
            return
        for neighbour in (n_factors - 1, n_factors + 1):
            if neighbour in provisional:
                again = self._fit_from(finished, neighbour)
                if _is_better(again, provisional[neighbour]):
                    provisional[neighbour] = again

    def _known(self, n_factors: int) -> Fit | None:
        """The finished fit, else the provisional one, else None."""
        return self.candidates.fits.get(n_factors, self.candidates.provisional.get(n_factors))

    def _fit_from(self, neighbour: Fit, n_factors: int) -> Fit:
        """A provisional fit, started from a fit with one factor more or fewer."""
        candidates = self.candidates
        start = WarmStart(neighbour.solution.uniquenesses, is_neighbour=True)
        return candidates.solve(candidates.sample, n_factors, candidates.options, start)


def _is_better(fit: Fit, other: Fit) -> bool:
    """Whether ``fit`` is at a higher optimum of the likelihood than ``other``."""
    return fit.loglik > other.loglik + _BETTER_PER_ROW * fit.sample.n
