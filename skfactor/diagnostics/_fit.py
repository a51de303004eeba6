"""Fit indices and residuals: how well a factor model reproduces the correlations.

``chi2`` and ``df`` belong to the model's test, and ``chi2_0`` and ``df_0`` to the baseline test
of uncorrelated variables. An index is NaN where those tests are withheld.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chndtr, ndtr

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor.diagnostics._adequacy import ChiSquareTest
from skfactor.diagnostics._tests import baseline_test, model_test

_MAX_SERIES_STATISTIC = 1e7
"""From here SciPy's series for the noncentral chi-square fails, and the distribution is normal.
``test_the_rmsea_interval_holds_for_a_huge_statistic`` guards it."""


def _noncentrality(test: ChiSquareTest) -> float:
    """The estimated noncentrality ``chi2 - df``, not cut at 0; NaN with no degrees of freedom."""
    return test.statistic - test.df if test.df > 0 else np.nan


@dataclass(frozen=True)
class Noncentralities:
    """How far a model and its baseline are from the population, and the indices that follow.

    A noncentrality ``d`` estimates n times the population's misfit, and is not cut at 0.
    """

    model: float
    baseline: float
    df: int
    baseline_df: int
    n: float
    """The fit's divisor, which is n - 1 or n."""

    @property
    def tucker_lewis(self) -> float:
        """The Tucker-Lewis index, ``1 - (d / df) / (d_0 / df_0)``, not capped at 1."""
        misfit_per_df = self.model / max(self.df, 1)
        return float(1 - misfit_per_df * self.baseline_df / (self.baseline or np.nan))

    @property
    def comparative_fit(self) -> float:
        """Bentler's (1990) CFI, ``1 - max(d, 0) / max(d_0, d, 0)``, which is 1 for 0 / 0."""
        model = np.maximum(self.model, 0)
        baseline = np.maximum(self.baseline, model)
        return float(1 - model / (baseline or 1))

    @property
    def rmsea(self) -> float:
        """Steiger and Lind's (1980) RMSEA, ``sqrt(max(d, 0) / (df n))``."""
        return float(np.sqrt(np.maximum(self.model, 0) / (max(self.df, 1) * self.n)))


def noncentralities(fit: Fit) -> Noncentralities:
    """The noncentralities ``chi2 - df`` of the fit's own tests, adjusted or not."""
    model = model_test(fit)
    baseline = baseline_test(fit)
    return Noncentralities(
        model=_noncentrality(model),
        baseline=_noncentrality(baseline),
        df=model.df,
        baseline_df=baseline.df,
        n=fit.divisor,
    )


def tucker_lewis(fit: Fit) -> float:
    """The Tucker-Lewis index of the fit's own tests."""
    return noncentralities(fit).tucker_lewis


def comparative_fit(fit: Fit) -> float:
    """The comparative fit index of the fit's own tests."""
    return noncentralities(fit).comparative_fit


def rmsea(fit: Fit) -> float:
    """The root mean square error of approximation of the fit's own test."""
    return noncentralities(fit).rmsea


def rmsea_interval(fit: Fit, level: float) -> tuple[float, float]:
    """The confidence interval of the RMSEA at ``level``, as (lower, upper).

    Each end has the noncentral chi-square that leaves the statistic at the edge of one tail.
    """
    test = model_test(fit)
    if np.isnan(test.pvalue):
        return np.nan, np.nan

    def rmsea_at(probability: float) -> float:
        return float(np.sqrt(_noncentrality_at(test, probability) / (test.df * fit.divisor)))

    return rmsea_at((1 + level) / 2), rmsea_at((1 - level) / 2)


def _noncentrality_at(test: ChiSquareTest, probability: float) -> float:
    """The noncentrality that puts ``probability`` below the statistic; 0 if none does."""

    def surplus(noncentrality: float) -> float:
        return _noncentral_cdf(test, noncentrality) - probability

    if not surplus(0) > 0:
        return 0.0
    # The standard deviation is about 2 sqrt(statistic), so this lies ten of them above the root.
    upper_bracket = test.statistic + 20 * np.sqrt(test.statistic) + 100
    return brentq(surplus, 0, upper_bracket)


def _noncentral_cdf(test: ChiSquareTest, noncentrality: float) -> float:
    """The probability below the test's statistic, under a noncentral chi-square."""
    if test.statistic < _MAX_SERIES_STATISTIC:
        return float(chndtr(test.statistic, test.df, noncentrality))
    standard_deviation = np.sqrt(2 * test.df + 4 * noncentrality)
    return float(ndtr((test.statistic - test.df - noncentrality) / standard_deviation))


def residuals(fit: Fit) -> Array:
    """The residual correlations, observed less fitted, (p, p)."""
    return fit.sample.corr.matrix - fit.solution.fitted_corr


def srmr(fit: Fit) -> float:
    """The standardized root mean square residual, on and below the diagonal (Bentler, 1995).

    Mplus divides the same sum of squares by another number of moments. For continuous variables
    it adds the means, and for ordinal ones it leaves out the diagonal.
    """
    p = len(fit.sample.corr)
    if fit.inference.srmr == "bentler":
        n_moments = p * (p + 1) / 2
    elif fit.sample.corr_options.correlation == "polychoric":
        n_moments = p * (p - 1) / 2
    else:
        n_moments = p * (p + 3) / 2
    return float(np.sqrt((np.tril(residuals(fit)) ** 2).sum() / max(n_moments, 1)))


def standardized_residuals(fit: Fit) -> Array:
    """Stata's standardized residuals, ``sqrt(n) (r_ij - f_ij) / sqrt(f_ij^2 + f_ii f_jj)``.

    ``r`` is observed and ``f`` fitted. They are NaN unless the rows are complete and have a
    normal likelihood, since otherwise no single n gives the correlations' precision.
    """
    sample = fit.sample
    n = np.nan
    if sample.why_no_likelihood is None and not sample.has_missing:
        n = sample.n / sample.design_effect
    fitted = fit.solution.fitted_corr
    variances = fitted**2 + np.outer(fitted.diagonal(), fitted.diagonal())
    return residuals(fit) * np.sqrt(n / variances)


def partial_residuals(fit: Fit) -> Array:
    """The variables' correlations given the factors; NaN for one with no uniqueness."""
    uniquenesses = fit.solution.uniquenesses
    unique_sd = np.sqrt(np.where(uniquenesses > 0, uniquenesses, np.nan))
    partials = residuals(fit) / unique_sd / unique_sd[:, None]
    np.fill_diagonal(partials, 1)
    return partials


def off_diagonal_rms(matrix: Array) -> tuple[float, Array]:
    """The root mean square of the off-diagonal entries, overall and per row."""
    squares = np.where(np.eye(len(matrix), dtype=bool), 0, matrix**2)
    row_means = squares.sum(axis=1) / max(len(matrix) - 1, 1)
    return float(np.sqrt(row_means.mean())), np.sqrt(row_means)


def canonical_correlations(fit: Fit) -> Array:
    """The canonical correlation of each unrotated ML factor with the variables; else NaN.

    It is ``sqrt(diag(A' Sigma^-1 A))``, for the loadings ``A`` and fitted correlations ``Sigma``.
    That equals ``sqrt(1 - 1/theta)``, for the eigenvalues ``theta`` of ``Psi^-1 R``.
    """
    if not fit.method.maximizes_likelihood:
        return np.full(fit.n_factors, np.nan)
    loadings = fit.solution.loadings
    squares = np.einsum("ij,ij->j", loadings, fit.covariance.solve(loadings))
    return np.sqrt(np.clip(squares, 0, 1))
