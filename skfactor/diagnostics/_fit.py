"""How well a factor model reproduces the correlations."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chndtr, ndtr

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor.diagnostics._adequacy import ChiSquareTest
from skfactor.diagnostics._tests import baseline_test, model_test


def _excess(test: ChiSquareTest) -> float:
    """The statistic less its expectation under the null; NaN with no degrees of freedom."""
    return test.statistic - test.df if test.df > 0 else np.nan


def tucker_lewis(fit: Fit) -> float:
    """``1 - (chi2/df - 1) / (chi2_0/df_0 - 1)``, not capped at 1."""
    model, null = model_test(fit), baseline_test(fit)
    return float(1 - _excess(model) / max(model.df, 1) * null.df / (_excess(null) or np.nan))


def comparative_fit(fit: Fit) -> float:
    """Bentler's (1990) index, from 0 to 1."""
    model = np.maximum(_excess(model_test(fit)), 0)
    return float(1 - model / (np.maximum(_excess(baseline_test(fit)), model) or 1))


def rmsea(fit: Fit) -> float:
    """``sqrt(max(chi2 - df, 0) / (df (n - 1)))`` (Steiger and Lind, 1980)."""
    test = model_test(fit)
    return float(np.sqrt(np.maximum(_excess(test), 0) / (max(test.df, 1) * fit.divisor)))


def rmsea_interval(fit: Fit, level: float) -> tuple[float, float]:
    """The RMSEAs whose noncentral chi-square leaves the statistic in either tail."""
    test = model_test(fit)
    if np.isnan(test.pvalue):
        return np.nan, np.nan

    def limit(probability: float) -> float:
        def gap(noncentrality: float) -> float:
            if test.statistic < 1e7:
                return float(chndtr(test.statistic, test.df, noncentrality) - probability)
            # The series fails out here, where the distribution is normal.
            spread = np.sqrt(2 * test.df + 4 * noncentrality)
            return float(ndtr((test.statistic - test.df - noncentrality) / spread) - probability)

        top = test.statistic + 20 * np.sqrt(test.statistic) + 100
        noncentrality = brentq(gap, 0, top) if gap(0) > 0 else 0
        return float(np.sqrt(noncentrality / (test.df * fit.divisor)))

    return limit((1 + level) / 2), limit((1 - level) / 2)


def residuals(fit: Fit) -> Array:
    """Observed less fitted correlations."""
    return fit.sample.corr.matrix - fit.solution.fitted_corr


def srmr(fit: Fit) -> float:
    """The root mean square of the residuals on and below the diagonal (Bentler, 1995)."""
    p, ordinal = len(fit.sample.corr), fit.sample.corr_options.correlation == "polychoric"
    extra = 1 if fit.inference.srmr == "bentler" else -1 if ordinal else 3
    return float(np.sqrt((np.tril(residuals(fit)) ** 2).sum() / max(p * (p + extra) / 2, 1)))


def standardized_residuals(fit: Fit) -> Array:
    """Stata's ``sqrt(n) (r - f) / sqrt(f_ij^2 + f_ii f_jj)``. It needs normal theory's n."""
    sample, fitted = fit.sample, fit.solution.fitted_corr
    n = (
        sample.n / sample.design_effect
        if sample.why_no_likelihood is None and not sample.has_missing
        else np.nan
    )
    return residuals(fit) * np.sqrt(
        n / (fitted**2 + np.outer(fitted.diagonal(), fitted.diagonal()))
    )


def partial_residuals(fit: Fit) -> Array:
    """The variables' correlations given the factors; NaN for one with no uniqueness."""
    uniquenesses = fit.solution.uniquenesses
    root = np.sqrt(np.where(uniquenesses > 0, uniquenesses, np.nan))
    partials = residuals(fit) / root / root[:, None]
    np.fill_diagonal(partials, 1)
    return partials


def off_diagonal_rms(matrix: Array) -> tuple[float, Array]:
    """The root mean square of the off-diagonal entries, overall and per row."""
    squares = np.where(np.eye(len(matrix), dtype=bool), 0, matrix**2)
    rows = squares.sum(axis=1) / max(len(matrix) - 1, 1)
    return float(np.sqrt(rows.mean())), np.sqrt(rows)


def canonical_correlations(fit: Fit) -> Array:
    """Of each unrotated ML factor with the variables: ``sqrt(1 - 1/theta)``."""
    if not fit.method.maximizes_likelihood:
        return np.full(fit.n_factors, np.nan)
    loadings = fit.solution.loadings
    squares = np.einsum("ij,ij->j", loadings, fit.covariance.solve(loadings))
    return np.sqrt(np.clip(squares, 0, 1))
