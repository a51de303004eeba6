"""The Hull method (Lorenzo-Seva, Timmerman and Kiers, 2011)."""

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.solution import degrees_of_freedom, max_identified_factors
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._misfit import misfit_note
from skfactor.selection._parallel import ParallelAnalysis
from skfactor.selection._rule import Rule, at_least_one, require_inverse, require_size


class Hull(Rule):
    """Keep the number of factors at the sharpest elbow of the CFI against parameters.

    It finds the major factors, and passes over minor ones that a test would count. Where the
    factors correlate strongly it finds only one. Its CFI is that of ML on the correlations as they
    are, so for ordinal items it is lower than WLSMV's.

    Parameters
    ----------
    max_factors : int, default=None
        The most factors to keep. By default, as many as parallel analysis of the reduced matrix
        finds. One more is fitted, since an elbow needs a neighbour.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import Hull
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(Hull(max_factors=4)).fit(X).n_factors_
    3
    """

    _title = "the Hull method"

    def __init__(self, max_factors: int | None = None) -> None:
        self.max_factors = max_factors

    def _second_opinion(self, candidates: CandidateFits, count: int) -> tuple[Note, ...]:
        return (
            () if count == self.max_factors else misfit_note("The Hull method", candidates, count)
        )

    def _choose(self, candidates: CandidateFits) -> Selection:
        sample, p = candidates.sample, len(candidates.sample.corr)
        require_size("The Hull method", sample)
        require_inverse("The Hull method", sample)
        limit, any_factor = self._limit(p), True
        if self.max_factors is None:
            bound = ParallelAnalysis(reduced=True)._choose(candidates)
            limit, any_factor = bound.n_factors, bool(bound.table["margin"][0] > 0)
        counts = np.arange(max(min(limit + 1, max_identified_factors(p)), 1) + 1)
        df = np.array([degrees_of_freedom(p, k) for k in counts.tolist()])
        fits = [candidates.rough_fit(k) for k in counts[1:]]
        misfits = np.array([-sample.corr.log_det, *(fit.corr_discrepancy for fit in fits)])
        excess = np.maximum(sample.effective_dof / sample.variance_inflation * misfits - df, 0)
        values = 1 - excess / (excess[0] or 1)
        sharpness = _elbows(df[0] - df, np.maximum.accumulate(values), 1 / max(excess[0], 1))
        best = np.argmax(np.nan_to_num(sharpness, nan=-1) if (sharpness > 0).any() else values)
        table = {"n_factors": counts, "df_resid": df, "cfi": values, "elbow": sharpness}
        return at_least_one("The Hull method", int(np.clip(best, 1, limit)) * any_factor, table, ())


def _elbows(cost: Array, fit: Array, noise: float) -> Array:
    """The slope before each corner of the upper hull over that after it; NaN elsewhere."""

    def slope(a: int, b: int) -> float:
        return float((fit[b] - fit[a]) / max(cost[b] - cost[a], 1))

    hull = [0]
    for k in range(1, len(fit)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) < slope(hull[-1], k):
            hull.pop()
        hull.append(k)
    sharpness = np.full(len(fit), np.nan)
    for before, k, after in zip(hull, hull[1:], hull[2:], strict=False):
        # At the ceiling no slope is left. The least that counts is one unit of chi-square per df.
        sharpness[k] = slope(before, k) / max(slope(k, after), noise)
    return sharpness
