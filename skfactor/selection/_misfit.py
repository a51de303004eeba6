"""A second opinion on parallel analysis and Hull, which miss factors that correlate."""

import numpy as np

from skfactor._base.notes import Note
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions, degrees_of_freedom
from skfactor.diagnostics._adequacy import chi_square
from skfactor.selection._candidates import CandidateFits

_MAX_CHECKED_COLUMNS = 400
"""Past this many columns the extra fits would cost more than the choice that they check."""

_POOR, _CLOSE = 0.08, 0.06
"""The usual limits of the RMSEA (Browne and Cudeck, 1993; Hu and Bentler, 1999)."""

_MOST_NOISE = 1.3
"""Many gaps, or few categories, make correlations too noisy for normal theory to judge."""

_FEW_MORE = 3
_QUICK = ExtractionOptions(n_init=1, tol=1e-3)


def misfit_note(rule: str, candidates: CandidateFits, count: int) -> tuple[Note, ...]:
    """Warn where ``count`` factors fit poorly beyond doubt, and a few more fit closely."""
    sample, p = candidates.sample, len(candidates.sample.corr)
    if (
        p > _MAX_CHECKED_COLUMNS
        or degrees_of_freedom(p, count + 1) <= 0
        or not sample.corr.is_definite
    ):
        return ()
    n = sample.effective_dof / sample.variance_inflation
    if n < 2 * p or sample.variance_inflation > _MOST_NOISE:
        return ()

    def misfit(fit: Fit) -> tuple[float, float]:
        """The RMSEA, and the p-value of the test of fit."""
        statistic = (n - (2 * p + 5) / 6 - 2 * fit.n_factors / 3) * fit.corr_discrepancy
        return np.sqrt(max(statistic / fit.df - 1, 0) / n), chi_square(statistic, fit.df).pvalue

    by_ml = candidates.options.method == "ml"
    first, pvalue = misfit(candidates.fit(count) if by_ml else fit_sample(sample, count, _QUICK))
    if first <= _POOR or pvalue > 1e-3:
        return ()
    last = first
    for more in range(count + 1, count + 1 + _FEW_MORE):
        if degrees_of_freedom(p, more) <= 0:
            break
        before, (last, pvalue) = last, misfit(fit_sample(sample, more, _QUICK))
        if last <= _CLOSE or pvalue > 0.05:
            message = (
                f"{rule} chose {count} factor{'s' * (count > 1)}, which leaves a clear "
                f"misfit (RMSEA {first:.3f}), while {more} fit well ({last:.3f}). It keeps too "
                f"few where factors correlate strongly. Try n_factors={more}."
            )
            return (Note("model", message),)
        if last - 3 * (before - last) * (count + _FEW_MORE - more) > 2 * _CLOSE:
            break  # Falling this slowly, it will not get there.
    return ()
