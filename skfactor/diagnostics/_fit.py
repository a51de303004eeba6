"""How well a factor model reproduces the correlations."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chndtr, ndtr

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor.diagnostics._adequacy import (
    ChiSquareTest,
    bartlett_multiplier,
    chi_square,
    sphericity_test,
)


def why_no_chi_square(fit: Fit) -> str | None:
    """The reason why the model's statistic is withheld, if it is."""
    method = fit.solution.method
    if method not in ("ml", "gls") or (
        method == "gls" and fit.sample.reference_logliks is not None
    ):
        return 'it holds only for method="ml", and for "gls" on complete rows'
    if fit.sample.why_no_test is not None:
        return fit.sample.why_no_test
    if fit.why_no_likelihood is not None:
        return fit.why_no_likelihood
    if np.isnan(bartlett_multiplier(fit.sample, fit.n_factors)):
        return "there are too few rows for this many factors"
    return None if fit.solution.converged else "the extraction did not converge"


def model_test(fit: Fit) -> ChiSquareTest:
    """The test that k factors are enough, with Bartlett's correction."""
    if why_no_chi_square(fit) is not None:
        return chi_square(np.nan, fit.df)
    misfit = fit.discrepancy
    if fit.solution.method == "gls":
        relative = fit.sample.corr.inverse @ residuals(fit)
        misfit = float(np.vdot(relative, relative.T) / 2)
    return chi_square(bartlett_multiplier(fit.sample, fit.n_factors) * misfit, fit.df)


def baseline_test(fit: Fit) -> ChiSquareTest:
    """The test of uncorrelated variables, by the model's own discrepancy."""
    test, corr = sphericity_test(fit.sample), fit.sample.corr
    if fit.solution.method != "gls" or np.isnan(test.statistic):
        return test
    # The diagonal D that minimizes tr (I - R^-1 D)^2 / 2 solves a linear system.
    precisions = corr.inverse.diagonal()
    misfit = (len(corr) - precisions @ np.linalg.solve(corr.inverse**2, precisions)) / 2
    return chi_square(bartlett_multiplier(fit.sample) * misfit, test.df)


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
    return float(np.sqrt(np.maximum(_excess(test), 0) / (max(test.df, 1) * fit.sample.dof)))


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
        return float(np.sqrt(noncentrality / (test.df * fit.sample.dof)))

    return limit((1 + level) / 2), limit((1 - level) / 2)


def residuals(fit: Fit) -> Array:
    """Observed less fitted correlations."""
    return fit.sample.corr.matrix - fit.solution.fitted_corr


def standardized_residuals(fit: Fit) -> Array:
    """Stata's ``sqrt(n) (r - f) / sqrt(f_ij^2 + f_ii f_jj)``. It needs normal theory's n."""
    sample, fitted = fit.sample, fit.solution.fitted_corr
    n = sample.n if sample.why_no_likelihood is None and sample.counts is None else np.nan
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
    if fit.solution.method != "ml":
        return np.full(fit.n_factors, np.nan)
    loadings = fit.solution.loadings
    squares = np.einsum("ij,ij->j", loadings, fit.covariance.solve(loadings))
    return np.sqrt(np.clip(squares, 0, 1))
