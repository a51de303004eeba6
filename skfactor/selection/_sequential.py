"""The number of factors by one test of fit after another."""

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.notes import Note
from skfactor._extraction.solution import degrees_of_freedom, max_identified_factors
from skfactor.diagnostics._tests import baseline_test, model_test, why_no_chi_square
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._rule import MOST_AUTOMATIC, Rule, at_least_one, edge_note


class SequentialTests(Rule):
    """Keep the fewest factors that the chi-square test does not reject.

    The test is the analyzer's own where it has one. Otherwise it is that of ML, of WLSMV for
    ordinal items, or of ULSMV for pairwise correlations. In large samples it counts minor factors
    too.

    Parameters
    ----------
    alpha : float, default=0.05
        The level of each test.
    max_factors : int, default=None
        The most factors to keep.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import SequentialTests
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(SequentialTests(alpha=0.01)).fit(X).n_factors_
    3
    """

    _title = "sequential chi-square tests"

    def __init__(self, alpha: float = 0.05, max_factors: int | None = None) -> None:
        self.alpha = alpha
        self.max_factors = max_factors

    def _choose(self, candidates: CandidateFits) -> Selection:
        alpha = check.check_number("alpha", self.alpha, 0, 1, closed="neither")
        p, name = len(candidates.sample.corr), "The sequence of tests"
        limit = self._limit(min(max(max_identified_factors(p), 1), MOST_AUTOMATIC))
        first = candidates.tested(1)
        if (reason := why_no_chi_square(first)) is not None:
            raise ValueError(f'There is no test to choose by: {reason}. Use n_factors="parallel".')
        tests = [baseline_test(first)]
        while tests[-1].pvalue < alpha and len(tests) <= limit:
            tests.append(model_test(candidates.tested(len(tests))))
        count, (statistics, df, pvalues) = len(tests) - 1, map(np.array, zip(*tests, strict=True))
        table = {
            "n_factors": np.arange(count + 1),
            "chi2": statistics,
            "df_resid": df,
            "pvalue": pvalues,
        }
        notes = edge_note(name, count) * bool(
            pvalues[-1] < alpha and count < max_identified_factors(p)
        )
        if not pvalues[-1] >= alpha and not notes and degrees_of_freedom(p, 1) > 0:
            message = (
                f"Every number of factors that could be tested was rejected, so {count} are kept "
                'without a test in their favour. Use n_factors="nest" or "parallel".'
            )
            notes = (Note("model", message),)
        return at_least_one(name, count, table, notes)
