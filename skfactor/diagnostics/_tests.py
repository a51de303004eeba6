"""The chi-square tests of a fit: of the model, of no factors, and of one factor fewer.

Under normal theory a statistic is a multiple of the method's own measure of misfit. ``R`` holds
the observed correlations and ``Sigma`` the fitted ones. Robust statistics need the rows, so they
are computed with the fit and only read here.
"""

from dataclasses import replace

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions
from skfactor.diagnostics._adequacy import ChiSquareTest, chi_square

ORDINAL_REMEDY = 'For ordinal items use method="dwls", or "uls" with inference="robust"'


def why_no_chi_square(fit: Fit) -> str | None:
    """The reason why the model's statistic is withheld, as a clause; None if it is given."""
    sample = fit.sample
    if fit.inference.is_robust:
        return fit.uncertainty.why_no_test
    if sample.corr_options.correlation == "polychoric":
        return f"{sample.why_no_test}. {ORDINAL_REMEDY}"
    if fit.method.normal_test is None:
        return 'it holds only for method="ml", "gls", "uls" and "dwls"'
    if not fit.method.maximizes_likelihood and sample.has_missing:
        return (
            'with missing values it holds only for method="ml". Or use missing="listwise", or '
            '"uls" with missing="pairwise" and inference="robust"'
        )
    reason = sample.why_no_test or fit.why_no_likelihood
    if reason is not None:
        return reason
    if np.isnan(fit.multiplier):
        return "there are too few rows for this many factors"
    if not fit.solution.converged:
        return "the extraction did not converge"
    return None


def has_residual_test(fit: Fit) -> bool:
    """Whether the normal-theory test is Browne's (1984) test of the residuals."""
    return fit.method.normal_test == "residual" and fit.inference.uls_test == "residual"


def model_test(fit: Fit) -> ChiSquareTest:
    """The chi-square test that the fit's number of factors is enough; NaN where withheld."""
    if why_no_chi_square(fit) is not None:
        return chi_square(np.nan, fit.df)
    if fit.inference.is_robust:
        return chi_square(fit.uncertainty.statistic, fit.df)
    return chi_square(_multiplier(fit, fit.n_factors) * _misfit(fit), fit.df)


def baseline_test(fit: Fit) -> ChiSquareTest:
    """The chi-square test of uncorrelated variables, by the method's own measure of misfit."""
    n_variables = len(fit.sample.corr)
    df = n_variables * (n_variables - 1) // 2
    if why_no_chi_square(fit) is not None:
        return chi_square(np.nan, df)
    if fit.inference.is_robust:
        return chi_square(fit.uncertainty.baseline, df)
    return chi_square(_multiplier(fit, n_factors=0) * _baseline_misfit(fit), df)


def difference_test(fit: Fit) -> ChiSquareTest:
    """The chi-square test of one factor fewer against this model. It may run a new extraction.

    Under normal theory, with complete rows and more than one factor, every call extracts the
    smaller model, and so costs about as much as a fit. That extraction has the fit's method but
    default options, and not the user's starts or tolerance. Robust inference and missing values
    need the rows, so their statistic was computed with the fit.
    """
    sample = fit.sample
    df = len(sample.corr) - fit.n_factors + 1
    if why_no_chi_square(fit) is not None or fit.df < 0:
        return chi_square(np.nan, df)
    if fit.inference.is_robust or (sample.has_missing and fit.n_factors > 1):
        return chi_square(fit.uncertainty.difference, df)
    if fit.n_factors == 1:
        smaller_misfit = _baseline_misfit(fit)
    else:
        smaller_misfit = _misfit(_extract_one_factor_fewer(fit))
    improvement = np.maximum(smaller_misfit - _misfit(fit), 0)
    return chi_square(_multiplier(fit, fit.n_factors) * improvement, df)


def _extract_one_factor_fewer(fit: Fit) -> Fit:
    """A new fit with one factor fewer, whose uniquenesses may go as low as this fit's did."""
    bound = min(fit.solution.uniquenesses.min(), ExtractionOptions.min_uniqueness)
    options = ExtractionOptions(method=fit.solution.method, min_uniqueness=bound)
    return replace(fit_sample(fit.sample, fit.n_factors - 1, options), inference=fit.inference)


def _multiplier(fit: Fit, n_factors: int) -> float:
    """The multiplier from misfit to chi-square. Browne's test has no Bartlett correction."""
    if has_residual_test(fit):
        return fit.divisor
    return fit.multiplier_for(n_factors)


def _misfit(fit: Fit) -> float:
    """The model's misfit: that of GLS, Browne's, or else the likelihood's discrepancy ``F``."""
    corr = fit.sample.corr
    if fit.method.normal_test == "gls":
        # tr (R^-1 (R - Sigma))^2 / 2
        relative = corr.inverse @ (corr.matrix - fit.solution.fitted_corr)
        return float(np.vdot(relative, relative.T) / 2)
    if not has_residual_test(fit):
        return fit.discrepancy
    # Browne's statistic is the misfit that no small change of the parameters could remove. Taking
    # the loadings' span out of Sigma^-1 allows for them, and a free diagonal for the uniquenesses.
    loadings = fit.solution.loadings
    weighted = fit.covariance.solve(loadings)
    along_loadings = weighted @ np.linalg.pinv(loadings.T @ weighted) @ weighted.T
    metric = fit.covariance.precision() - along_loadings
    return _misfit_with_free_diagonal(metric, corr.matrix - fit.solution.fitted_corr)


def _baseline_misfit(fit: Fit) -> float:
    """The misfit of uncorrelated variables, by the same measure as ``_misfit``."""
    corr = fit.sample.corr
    if fit.method.normal_test == "gls":
        return _misfit_with_free_diagonal(corr.inverse, corr.matrix)
    if has_residual_test(fit):
        return _misfit_with_free_diagonal(np.eye(len(corr)), corr.matrix)
    return fit.sample.discrepancy


def _misfit_with_free_diagonal(metric: Array, residuals: Array) -> float:
    """The least ``tr (M (E - D))^2 / 2`` over diagonal ``D``, for a metric and residuals ``E``.

    The best diagonal solves ``(M * M) d = diag(M E M)``, where ``*`` is entrywise.
    """
    relative = metric @ residuals
    right_side = np.einsum("ij,ij->i", relative, metric)
    best_diagonal = np.linalg.lstsq(metric**2, right_side, rcond=1e-12)[0]
    removed = right_side @ best_diagonal
    return float(max(np.vdot(relative, relative.T) - removed, 0) / 2)
