"""The number of factors by AIC or BIC."""

from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.notes import Note
from skfactor._base.progress import progress
from skfactor._extraction.solution import max_identified_factors
from skfactor.diagnostics._aic_bic import CONVENTIONS, information_criteria_row
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._rule import MOST_AUTOMATIC, PATIENCE, Rule, edge_note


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

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import InformationCriterion
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(InformationCriterion("bic", max_factors=5)).fit(X).n_factors_
    3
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

    def _choose(self, candidates: CandidateFits) -> Selection:
        criterion = check.check_choice("criterion", self.criterion, ("aic", "bic"))
        convention = check.check_choice("convention", self.convention, CONVENTIONS)
        sample, name = candidates.sample, criterion.upper()
        reason = sample.why_no_likelihood if convention == "full" else sample.why_no_test
        if reason is not None:
            raise ValueError(
                f"{name} cannot choose the number of factors: {reason}. Use "
                'n_factors="parallel" or "map", or give a number.'
            )
        # With as many factors as the rank, the likelihood has no maximum.
        natural = max(min(max_identified_factors(len(sample.corr)), int(sample.dof) - 1), 1)
        limit = min(natural, MOST_AUTOMATIC) if self.max_factors is None else self._limit(natural)
        best, rows = _sweep(candidates, criterion, convention, limit, self.max_factors is None)
        table = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        cut_short = limit < max_identified_factors(len(sample.corr))
        notes = edge_note(name, best) if best == limit and cut_short else ()
        if not table["converged"].all():
            failed = table["n_factors"][~table["converged"]].tolist()
            message = f"The {name} of {failed} factors did not converge. Raise max_iter."
            notes = (*notes, Note("convergence", message))
        return Selection(best, table, notes)


def _sweep(
    candidates: CandidateFits, criterion: str, convention: str, limit: int, open_ended: bool
) -> tuple[int, list[dict[str, Any]]]:
    """The best count and each count's row. Only a count that leads gets all its starts."""

    def row(count: int) -> dict[str, Any]:
        return information_criteria_row(candidates.swept_fit(count), convention)

    def leader() -> int:
        return min(rows, key=lambda row: (row["df_resid"] <= 0, row[criterion]))["n_factors"]

    rows: list[dict[str, Any]] = []
    for count in progress(
        range(1, limit + 1), f"{criterion.upper()} sweep", candidates.options.verbose
    ):
        rows.append(row(count))
        while (
            count == limit or (open_ended and count - leader() >= PATIENCE)
        ) and candidates.settle(leader()):
            rows = [row(each) for each in range(1, count + 1)]
        if open_ended and count - leader() >= PATIENCE:
            break
    return leader(), rows
