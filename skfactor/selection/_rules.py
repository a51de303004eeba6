"""Rules that choose the number of factors. Each keeps at least one."""

from itertools import islice
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skfactor._base import parameters as check
from skfactor._base.notes import Note
from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import most_factors
from skfactor._extraction.spectrum import initial_eigenvalues
from skfactor._moments.correlation import SMALL
from skfactor.selection._average_partial import average_partials
from skfactor.selection._candidates import Choice, Problem
from skfactor.selection._information import CONVENTIONS, criteria_row
from skfactor.selection._parallel import null_eigenvalues

_PATIENCE = 3
"""An open-ended sweep stops after this many counts with no improvement."""

_MOST_AUTOMATIC = 100
"""And at this count in any case."""


class Rule(BaseEstimator):
    """The base of the count rules."""

    max_factors: int | None
    _title: Any

    def _choose(self, problem: Problem) -> Choice:
        raise NotImplementedError

    def _limit(self, natural: int) -> int:
        if self.max_factors is None:
            return natural
        return min(check.check_integer("max_factors", self.max_factors), natural)


def _edge(rule: str, count: int) -> tuple[Note, ...]:
    message = (
        f"{rule} chose {count}, the largest number of factors that it tried, so more may fit "
        "better. Raise max_factors."
    )
    return (("model", message),)


def _at_least_one(
    rule: str, count: int, table: dict[str, Array], notes: tuple[Note, ...]
) -> Choice:
    if not count:
        message = f"{rule} finds no factor, so one is kept. The variables may have none in common."
        notes = (*notes, ("model", message))
    return Choice(max(count, 1), table, notes)


class InformationCriterion(Rule):
    """Keep the count whose maximum likelihood fit has the lowest AIC or BIC.

    A saturated model, with no degrees of freedom, is listed but chosen only when alone.

    Parameters
    ----------
    criterion : {"bic", "aic"}, default="bic"
        The criterion.
    max_factors : int, default=None
        Fit every identified count up to this. By default the sweep stops after three counts
        with no improvement, or at 100.
    convention : {"full", "stata", "sas"}, default="full"
        Whose log-likelihood and parameter count to list. All choose alike, but for SAS's
        n - 1 in the place of n.
    """

    def __init__(
        self, criterion: str = "bic", max_factors: int | None = None, convention: str = "full"
    ) -> None:
        self.criterion = criterion
        self.max_factors = max_factors
        self.convention = convention

    @property
    def _title(self) -> str:
        return self.criterion.upper()

    def _choose(self, problem: Problem) -> Choice:
        criterion = check.check_choice("criterion", self.criterion, ("aic", "bic"))
        convention = check.check_choice("convention", self.convention, CONVENTIONS)
        sample, name = problem.sample, criterion.upper()
        reason = sample.why_no_likelihood if convention == "full" else sample.why_no_test
        if reason is not None:
            raise ValueError(
                f"{name} cannot choose the number of factors: {reason}. Use "
                'n_factors="parallel" or "map", or give a number.'
            )
        # With as many factors as the rank, the likelihood has no maximum.
        natural = max(min(most_factors(len(sample.corr)), int(sample.dof) - 1), 1)
        limit = min(natural, _MOST_AUTOMATIC) if self.max_factors is None else self._limit(natural)
        rows: list[dict[str, Any]] = []
        for count in progress(range(1, limit + 1), f"{name} sweep", problem.options.verbose):
            rows.append(criteria_row(problem.ml_fit(count), convention))
            best = min(rows, key=lambda row: (row["df_resid"] <= 0, row[criterion]))["n_factors"]
            if self.max_factors is None and count - best >= _PATIENCE:
                break
        table = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        cut_short = limit < most_factors(len(sample.corr))
        notes = _edge(name, best) if best == limit and cut_short else ()
        if not table["converged"].all():
            failed = table["n_factors"][~table["converged"]].tolist()
            message = f"The {name} of {failed} factors did not converge. Raise max_iter."
            notes = (*notes, ("convergence", message))
        return Choice(best, table, notes)


class ParallelAnalysis(Rule):
    """Keep the correlation eigenvalues that exceed those of independent columns (Horn, 1965).

    The count ends at the first eigenvalue that fails. The cost does not grow with the rows.

    Parameters
    ----------
    n_draws : int, default=100
        The number of simulated correlation matrices.
    quantile : float or "mean", default=0.95
        The point of the simulated eigenvalues that an observed one must pass.
    max_factors : int, default=None
        The most factors to keep.
    random_state : int, RandomState or None, default=None
        Seeds the draws. None takes the analyzer's ``random_state``.
    """

    _title = "parallel analysis"

    def __init__(
        self,
        n_draws: int = 100,
        quantile: float | str = 0.95,
        max_factors: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_draws = n_draws
        self.quantile = quantile
        self.max_factors = max_factors
        self.random_state = random_state

    def _choose(self, problem: Problem) -> Choice:
        sample, n_draws = problem.sample, check.check_integer("n_draws", self.n_draws)
        if np.isnan(sample.n):
            raise ValueError(
                "Parallel analysis needs the sample size. Pass n_samples, or set n_factors to a "
                'number, "map" or "kaiser".'
            )
        seed = self.random_state
        rng = np.random.default_rng(problem.options.seed if seed is None else check.draw_seed(seed))
        observed = sample.corr.eigenvalues
        draws = null_eigenvalues(len(observed), sample.dof, n_draws, rng, sample.inflation)
        if self.quantile == "mean":
            threshold = draws.mean(axis=0)
        else:
            threshold = np.quantile(draws, check.check_number("quantile", self.quantile, 0, 1), 0)
        margin = observed - threshold
        count = int(np.argmin(np.append(margin > 1e-10, False)))
        table = {
            "n_factors": np.arange(1, len(observed) + 1),
            "eigenvalue": observed.copy(),
            "threshold": threshold,
            "margin": margin,
        }
        limit, name = self._limit(len(observed)), "Parallel analysis"
        return _at_least_one(name, min(count, limit), table, _edge(name, limit) * (count > limit))


class MinimumAveragePartial(Rule):
    """Keep the components whose removal leaves the smallest partial correlations (Velicer, 1976).

    Parameters
    ----------
    power : {2, 4}, default=2
        The power of the partial correlations that is averaged.
    max_factors : int, default=None
        The most components to remove. By default all; past 200 variables, the sweep stops
        after three counts with no improvement, or at 100.
    """

    _title = "the minimum average partial correlation"

    def __init__(self, power: int = 2, max_factors: int | None = None) -> None:
        self.power = power
        self.max_factors = max_factors

    def _choose(self, problem: Problem) -> Choice:
        corr = problem.sample.corr
        if self.power not in (2, 4):
            raise ValueError(f"power must be 2 or 4; got {self.power!r}.")
        if self.power == 4 and corr.root is not None:
            raise ValueError("With more columns than rows, MAP takes power=2 only.")
        if len(corr) < 2:
            return _at_least_one("MAP", 0, {"n_factors": np.zeros(1, int)}, ())
        open_ended = self.max_factors is None and len(corr) > SMALL
        limit, rows = _MOST_AUTOMATIC if open_ended else self._limit(len(corr) - 1), []
        for count, averages in enumerate(islice(average_partials(corr), limit + 1)):
            rows.append(averages)
            best = int(np.argmin([row[self.power == 4] for row in rows]))
            if open_ended and count - best >= _PATIENCE:
                break
        second, fourth = np.array(rows).T
        table = {"n_factors": np.arange(len(rows)), "map2": second, "map4": fourth}
        return _at_least_one(
            "MAP", best, table, _edge("MAP", best) * (best == limit < len(corr) - 1)
        )


class EigenvalueRule(Rule):
    """Keep the smallest count that any of the limits gives, as SAS does.

    The eigenvalues are those of the matrix that the method factors, at the priors. With no
    limit given, SAS's default applies: a minimum of 1 for alpha and Harris; of the mean
    eigenvalue for image and for priors of one; and otherwise a proportion of 1.

    Parameters
    ----------
    min_eigenvalue : float, default=None
        The smallest eigenvalue to keep. Only positive ones are ever kept.
    proportion : float, default=None
        Stop once this share of the eigenvalues' total is reached. Above 1 it is a percentage.
    max_factors : int, default=None
        The most factors to keep.
    """

    _title = "the eigenvalues at the priors"

    def __init__(
        self,
        min_eigenvalue: float | None = None,
        proportion: float | None = None,
        max_factors: int | None = None,
    ) -> None:
        self.min_eigenvalue = min_eigenvalue
        self.proportion = proportion
        self.max_factors = max_factors

    def _choose(self, problem: Problem) -> Choice:
        options, corr = problem.options, problem.sample.corr
        values = initial_eigenvalues(corr, options)
        minimum, proportion = self.min_eigenvalue, self.proportion
        if minimum is None and proportion is None and self.max_factors is None:
            if options.method in ("alpha", "harris"):
                minimum = 1
            elif options.method in ("image", "principal_components") or (
                (prior_communalities(corr, options) > 1 - 1e-8).all()
            ):
                minimum = values.mean()
            else:
                proportion = 1
        minimum = 0 if minimum is None else check.check_number("min_eigenvalue", minimum, 0)
        rounding = 1e-10 * abs(values[0])
        count = int(np.count_nonzero(values > max(minimum - rounding, rounding)))
        share = np.cumsum(values) / (values.sum() or np.nan)
        if proportion is not None:
            proportion = check.check_number("proportion", proportion, 0, 100, closed="right")
            goal = proportion / 100 if proportion > 1 else proportion
            count = min(count, 1 + int(np.argmax(share >= goal - 1e-10)))
        table = {
            "n_factors": np.arange(1, len(values) + 1),
            "eigenvalue": values,
            "cumulative": share,
        }
        return _at_least_one("The eigenvalue rule", self._limit(count), table, ())


class KaiserRule(Rule):
    """Keep the eigenvalues of the correlation matrix that exceed 1, whatever the method.

    Parameters
    ----------
    min_eigenvalue : float, default=1
        The value to exceed, as SPSS's MINEIGEN.
    max_factors : int, default=None
        The most factors to keep.
    """

    _title = "Kaiser's rule"

    def __init__(self, min_eigenvalue: float = 1, max_factors: int | None = None) -> None:
        self.min_eigenvalue = min_eigenvalue
        self.max_factors = max_factors

    def _choose(self, problem: Problem) -> Choice:
        values = problem.sample.corr.eigenvalues
        table = {"n_factors": np.arange(1, len(values) + 1), "eigenvalue": values.copy()}
        minimum = check.check_number("min_eigenvalue", self.min_eigenvalue, 0)
        count = self._limit(int(np.count_nonzero(values > minimum + 1e-10)))
        return _at_least_one("Kaiser's rule", count, table, ())


for _rule in Rule.__subclasses__():
    _rule.__module__ = "skfactor.selection"

RULES = {
    "bic": InformationCriterion("bic"),
    "aic": InformationCriterion("aic"),
    "parallel": ParallelAnalysis(),
    "map": MinimumAveragePartial(),
    "kaiser": KaiserRule(),
    "eigenvalue": EigenvalueRule(),
}
