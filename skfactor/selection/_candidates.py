"""What a count rule is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.sample import Sample


@dataclass
class CandidateFits:
    """A sample that can be fitted with any number of factors. No count is fitted twice."""

    sample: Sample
    options: ExtractionOptions
    solve: Callable[[Sample, int, ExtractionOptions], Fit] = fit_sample
    _fits: dict[tuple[str, int], Fit] = field(default_factory=dict)

    def fit(self, n_factors: int) -> Fit:
        """The fit by the user's method."""
        return self._fit(n_factors, self.options)

    def ml_fit(self, n_factors: int) -> Fit:
        """The maximum likelihood fit, whatever the user's method."""
        if self.options.method == "ml":
            return self.fit(n_factors)
        own, limit = self.options, max(self.options.max_iter or 0, 1000)
        options = ExtractionOptions(
            lower=max(own.lower, 0), max_iter=limit, seed=own.seed, n_jobs=own.n_jobs
        )
        return self._fit(n_factors, options)

    def _fit(self, n_factors: int, options: ExtractionOptions) -> Fit:
        key = options.method, n_factors
        if key not in self._fits:
            self._fits[key] = self.solve(self.sample, n_factors, options)
        return self._fits[key]


@dataclass(frozen=True)
class Selection:
    """A count, and the evidence as columns of equal length."""

    n_factors: int
    table: dict[str, Array]
    notes: tuple[Note, ...] = ()
