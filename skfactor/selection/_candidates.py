"""What a count rule is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions, WarmStart
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.sample import Sample


@dataclass
class CandidateFits:
    """A sample that can be fitted with any number of factors. No count is fitted twice."""

    sample: Sample
    options: ExtractionOptions
    solve: Callable[[Sample, int, ExtractionOptions, WarmStart | None], Fit] = fit_sample
    folds: "list[tuple[CandidateFits, Rows]] | None" = None
    """Each split's training sample and held-out rows, for a rule that asked for them."""
    tester: Callable[[int], Fit] | None = None
    """Gives a fit that has a test of fit, by another method if the user's has none."""
    _fits: dict[tuple[str, int], Fit] = field(default_factory=dict)
    _swept: dict[int, Fit] = field(default_factory=dict)

    def fit(self, n_factors: int) -> Fit:
        """The fit by the user's method."""
        return self._fit(n_factors, self.options)

    def ml_fit(self, n_factors: int) -> Fit:
        """The maximum likelihood fit, whatever the user's method."""
        return self._fit(n_factors, self.ml_options)

    def tested(self, n_factors: int) -> Fit:
        """A fit with its test."""
        return (self.tester or self.ml_fit)(n_factors)

    def rough_fit(self, n_factors: int) -> Fit:
        """A quick fit of the correlations alone, whatever they were made from."""
        if ("rough", n_factors) not in self._fits:
            method = "ml" if self.sample.corr.is_definite else "uls"
            options = ExtractionOptions(method, n_init=1, tol=1e-5)
            self._fits["rough", n_factors] = fit_sample(self.sample, int(n_factors), options)
        return self._fits["rough", n_factors]

    def swept_fit(self, n_factors: int) -> Fit:
        """The same for a sweep, where the count below stands in for the extra starts."""
        options = self.ml_options
        if (done := self._fits.get((options.method, n_factors))) is not None:
            return done
        if n_factors not in self._swept:
            below = self._fits.get(("ml", n_factors - 1), self._swept.get(n_factors - 1))
            if below is None or options.n_init is not None or options.priors is not None:
                return self.ml_fit(n_factors)
            start = WarmStart(below.solution.uniquenesses, is_neighbour=True)
            self._swept[n_factors] = self.solve(self.sample, n_factors, options, start)
        return self._swept[n_factors]

    def settle(self, n_factors: int) -> bool:
        """Give a swept count all its starts, and let its neighbours gain from a better optimum.

        False means that it had them already.
        """
        if ("ml", n_factors) in self._fits:
            return False
        best, swept = self.ml_fit(n_factors), self._swept[n_factors]
        for other in (n_factors - 1, n_factors + 1) if _is_better(best, swept) else ():
            if other in self._swept:
                again = self.solve(
                    self.sample,
                    other,
                    self.ml_options,
                    WarmStart(best.solution.uniquenesses, is_neighbour=True),
                )
                self._swept[other] = _better(self._swept[other], again)
        return True

    @property
    def ml_options(self) -> ExtractionOptions:
        """The user's options if they are for maximum likelihood, and else its defaults."""
        own = self.options
        if own.method == "ml":
            return own
        limit = max(own.max_iter or 0, 1000)
        return ExtractionOptions(
            min_uniqueness=max(own.min_uniqueness, 0),
            max_iter=limit,
            seed=own.seed,
            n_jobs=own.n_jobs,
        )

    def _fit(self, n_factors: int, options: ExtractionOptions) -> Fit:
        key = options.method, n_factors
        if key not in self._fits:
            swept = self._swept.get(n_factors) if options.method == "ml" else None
            start = None if swept is None else WarmStart(swept.solution.uniquenesses, False)
            self._fits[key] = self.solve(self.sample, n_factors, options, start)
        return self._fits[key]


def _is_better(fit: Fit, other: Fit) -> bool:
    return fit.loglik > other.loglik + 1e-6 * fit.sample.n


def _better(fit: Fit, other: Fit) -> Fit:
    return other if _is_better(other, fit) else fit


@dataclass(frozen=True)
class Selection:
    """A count, and the evidence as columns of equal length."""

    n_factors: int
    table: dict[str, Array]
    notes: tuple[Note, ...] = ()
