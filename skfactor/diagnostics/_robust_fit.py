"""The robust CFI, TLI and RMSEA, and when they hold.

An index from an adjusted test has a population value that changes with the data's kurtosis, the
items' thresholds and the share of missing values. The robust ones keep that of normal-theory ML.
"""

from dataclasses import replace

import numpy as np

from skfactor._extraction.covariance import IMPROPER
from skfactor._extraction.fit import Fit
from skfactor._moments.missing.pairwise import REPAIRED_EIGENVALUE
from skfactor.diagnostics._fit import Noncentralities, noncentralities
from skfactor.diagnostics._tests import why_no_chi_square


def why_no_robust_indices(fit: Fit) -> str | None:
    """The reason why the robust indices are withheld, as a clause; None if they are given."""
    if not fit.inference.is_robust:
        return 'they need inference="robust"'
    reason = why_no_chi_square(fit)
    if reason is not None:
        return reason
    if fit.df <= 0:
        return "the model has no degrees of freedom"
    if _lacks_a_determinant(fit):
        return (
            "the correlation matrix is not positive definite, or nearly so, or was repaired. Merge "
            "rare answers, or drop one of two nearly equal items"
        )
    if fit.proper is None:
        return IMPROPER
    if np.isnan(fit.uncertainty.baseline_noncentrality) and not _is_implied_by_the_tests(fit):
        return "the model was stored by a version that did not compute them; fit it again"
    if np.isnan(_estimates(fit)).any():
        return "the model is not identified, or a scaling factor is not positive; use fewer factors"
    return None


def robust_noncentralities(fit: Fit) -> Noncentralities:
    """The noncentralities of the robust indices; NaN where those are withheld."""
    model, baseline = (np.nan, np.nan) if why_no_robust_indices(fit) else _estimates(fit)
    return replace(noncentralities(fit), model=model, baseline=baseline)


def _lacks_a_determinant(fit: Fit) -> bool:
    """Whether the correlations' determinant, on which the ML discrepancy rests, is of no use.

    A repair leaves the least eigenvalue at or below its floor, and the floor would set the indices.
    """
    sample = fit.sample
    if not sample.corr.is_definite:
        return True
    is_by_pairs = sample.corr_options.correlation == "polychoric" or (
        sample.has_missing and sample.reference_logliks is None
    )
    return is_by_pairs and bool(sample.corr.eigenvalues[-1] <= REPAIRED_EIGENVALUE)


def _is_implied_by_the_tests(fit: Fit) -> bool:
    """Whether the tests are scaled ML discrepancies of complete rows, so that they suffice."""
    return fit.method.maximizes_likelihood and not fit.sample.has_missing


def _estimates(fit: Fit) -> tuple[float, float]:
    """The noncentralities of the model and of the baseline.

    MLR on complete rows has ``T - c df``, for a likelihood ratio ``T`` with the scaling factor
    ``c`` (Brosseau-Liard, Savalei and Li, 2012; Brosseau-Liard and Savalei, 2014). The others
    need the rows, and were computed with the fit.
    """
    found = fit.uncertainty
    if not _is_implied_by_the_tests(fit):
        return found.noncentrality, found.baseline_noncentrality
    p = len(fit.sample.corr)
    baseline_ratio = fit.multiplier_for(0) * fit.sample.discrepancy
    return (
        _less_its_mean(fit.multiplier * fit.discrepancy, found.statistic, fit.df),
        _less_its_mean(baseline_ratio, found.baseline, p * (p - 1) // 2),
    )


def _less_its_mean(likelihood_ratio: float, scaled: float, df: int) -> float:
    """``T - c df``, given ``T`` and the scaled statistic ``T / c``. An exact fit has ``c = 1``."""
    scaling_factor = likelihood_ratio / scaled if scaled else 1.0
    return likelihood_ratio - scaling_factor * df
