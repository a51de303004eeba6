"""The chi-square tests of a fit: of the model, of no factors, and of one factor fewer."""

from dataclasses import replace

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions
from skfactor.diagnostics._adequacy import ChiSquareTest, chi_square

ORDINAL_REMEDY = 'For ordinal items use method="dwls", or "uls" with inference="robust"'


def why_no_chi_square(fit: Fit) -> str | None:
    """The reason why the model's statistic is withheld, if it is."""
    sample = fit.sample
    if fit.inference.is_robust:
        return fit.uncertainty.why_no_test
    if sample.corr_options.correlation == "polychoric":
        return f"{sample.why_no_test}. {ORDINAL_REMEDY}"
    if fit.method.normal_test is None:
        return 'it holds only for method="ml", "gls", "uls" and "dwls"'
    if not fit.method.maximizes_likelihood and sample.has_missing:
        return (
            'with missing values it holds only for method="ml". Use that, missing="listwise", or '
            '"uls" with missing="pairwise" and inference="robust"'
        )
    if (reason := sample.why_no_test or fit.why_no_likelihood) is not None:
        return reason
    if np.isnan(fit.multiplier):
        return "there are too few rows for this many factors"
    return None if fit.solution.converged else "the extraction did not converge"


def has_residual_test(fit: Fit) -> bool:
    """Whether the normal-theory test is Browne's."""
    return fit.method.normal_test == "residual" and fit.inference.uls_test == "residual"


def model_test(fit: Fit) -> ChiSquareTest:
    """The test that k factors are enough."""
    if why_no_chi_square(fit) is not None:
        return chi_square(np.nan, fit.df)
    if fit.inference.is_robust:
        return chi_square(fit.uncertainty.statistic, fit.df)
    multiplier = fit.divisor if has_residual_test(fit) else fit.multiplier
    return chi_square(multiplier * _misfit(fit), fit.df)


def baseline_test(fit: Fit) -> ChiSquareTest:
    """The test of uncorrelated variables, by the model's own discrepancy."""
    df = len(fit.sample.corr) * (len(fit.sample.corr) - 1) // 2
    if why_no_chi_square(fit) is not None:
        return chi_square(np.nan, df)
    if fit.inference.is_robust:
        return chi_square(fit.uncertainty.baseline, df)
    multiplier = fit.divisor if has_residual_test(fit) else fit.multiplier_for(0)
    return chi_square(multiplier * _baseline_misfit(fit), df)


def difference_test(fit: Fit) -> ChiSquareTest:
    """The test of one factor fewer against this model."""
    sample, k, method = fit.sample, fit.n_factors, fit.solution.method
    df = len(sample.corr) - k + 1
    if why_no_chi_square(fit) is not None or fit.df < 0:
        return chi_square(np.nan, df)
    if fit.inference.is_robust or (sample.has_missing and k > 1):
        return chi_square(fit.uncertainty.difference, df)
    if k == 1:
        fewer = _baseline_misfit(fit)
    else:
        lowest = fit.solution.uniquenesses.min()
        options = ExtractionOptions(
            method, min_uniqueness=min(lowest, ExtractionOptions.min_uniqueness)
        )
        fewer = _misfit(replace(fit_sample(sample, k - 1, options), inference=fit.inference))
    multiplier = fit.divisor if has_residual_test(fit) else fit.multiplier
    return chi_square(multiplier * np.maximum(fewer - _misfit(fit), 0), df)


def _misfit(fit: Fit) -> float:
    corr, loadings = fit.sample.corr, fit.solution.loadings
    if fit.method.normal_test == "gls":
        relative = corr.inverse @ (corr.matrix - fit.solution.fitted_corr)
        return float(np.vdot(relative, relative.T) / 2)
    if not has_residual_test(fit):
        return fit.discrepancy
    # Browne's (1984) statistic is what no small change of the parameters could remove.
    weighted = fit.covariance.solve(loadings)
    outside = (
        fit.covariance.precision() - weighted @ np.linalg.pinv(loadings.T @ weighted) @ weighted.T
    )
    return _beyond_the_diagonal(outside, corr.matrix - fit.solution.fitted_corr)


def _baseline_misfit(fit: Fit) -> float:
    corr = fit.sample.corr
    if fit.method.normal_test == "gls":
        return _beyond_the_diagonal(corr.inverse, corr.matrix)
    if has_residual_test(fit):
        return _beyond_the_diagonal(np.eye(len(corr)), corr.matrix)
    return fit.sample.discrepancy


def _beyond_the_diagonal(metric: Array, residuals: Array) -> float:
    """The least ``tr (M (E - D))^2 / 2`` over diagonal ``D``."""
    relative = metric @ residuals
    pull = np.einsum("ij,ij->i", relative, metric)
    removed = pull @ np.linalg.lstsq(metric**2, pull, rcond=1e-12)[0]
    return float(max(np.vdot(relative, relative.T) - removed, 0) / 2)
