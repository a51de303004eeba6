"""FactorAnalyzer's fitted attributes that judge the data and the fit, as functions of the model.

The function ``name`` gives the attribute ``name_``, and its docstring is that attribute's public
docstring. Each is computed when read, so a parameter search pays for none. A statistic that is
undefined for the fit is NaN, as are the entries of columns that are not analysed.
"""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._model.model import Model
from skfactor._model.solution_attributes import require_square
from skfactor._moments.correlation import Correlation
from skfactor.diagnostics import _adequacy as adequacy
from skfactor.diagnostics import _fit as goodness
from skfactor.diagnostics import _scores as scores
from skfactor.diagnostics import _tests as tests
from skfactor.diagnostics import _variance as variance
from skfactor.diagnostics._adequacy import ChiSquareTest
from skfactor.diagnostics._aic_bic import information_criteria_row
from skfactor.diagnostics._robust_fit import robust_noncentralities


def _observed(model: Model, name: str, *, square: bool = True) -> Fit:
    """The model's fit, for an attribute ``name`` that reads the observed correlations.

    Raises AttributeError if the model came without them, or if the attribute needs a p x p matrix
    (``square``) and the data are too wide for one.
    """
    if not model.sample.has_corr:
        raise AttributeError(f"{name} needs the correlations: give corr to from_loadings.")
    if square:
        require_square(model, name)
    return model.fit


def _observed_corr(model: Model, name: str, *, square: bool = True) -> Correlation:
    """The observed correlations, after the checks of ``_observed``."""
    return _observed(model, name, square=square).sample.corr


def _expand_square(model: Model, matrix: Array) -> Array:
    """A matrix over the analysed columns, padded with NaN to (n_features, n_features)."""
    return model.sample.expand(matrix, np.nan, square=True)


def corr(model: Model) -> Array:
    """Correlation matrix that was analysed, after any partialling."""
    return _expand_square(model, _observed_corr(model, "corr_").matrix)


def smc(model: Model) -> Array:
    """Squared multiple correlation of each variable with all the others."""
    return model.sample.expand(_observed_corr(model, "smc_", square=False).smc, np.nan)


def kmo(model: Model) -> float:
    """Kaiser-Meyer-Olkin measure of sampling adequacy, over all variables."""
    overall, _ = adequacy.sampling_adequacy(_observed_corr(model, "kmo_", square=False))
    return overall


def kmo_per_feature(model: Model) -> Array:
    """Kaiser-Meyer-Olkin sampling adequacy of each variable."""
    observed = _observed_corr(model, "kmo_per_feature_", square=False)
    _, per_variable = adequacy.sampling_adequacy(observed)
    return model.sample.expand(per_variable, np.nan)


def partial_corr(model: Model) -> Array:
    """Partial correlation of each pair of variables, given all the others."""
    observed = _observed_corr(model, "partial_corr_")
    return _expand_square(model, adequacy.partial_correlation(observed))


def anti_image_corr(model: Model) -> Array:
    """Anti-image correlations: minus the partial correlations, with a unit diagonal."""
    observed = _observed_corr(model, "anti_image_corr_")
    return _expand_square(model, adequacy.anti_image_correlation(observed))


def anti_image_cov(model: Model) -> Array:
    """Anti-image covariances: those of each variable's residual on all the others."""
    observed = _observed_corr(model, "anti_image_cov_")
    return _expand_square(model, adequacy.anti_image_covariance(observed))


def sphericity(model: Model) -> ChiSquareTest:
    """Bartlett's test of sphericity, whose hypothesis is that the variables are uncorrelated."""
    return adequacy.sphericity_test(model.sample)


def independence_test(model: Model) -> ChiSquareTest:
    """Likelihood-ratio test of independence, as Stata prints it.

    It is ``sphericity_`` with n in the place of n - 1, and is Stata's "LR test: independent vs.
    saturated".
    """
    return adequacy.sphericity_test(model.sample, extra_rows=1)


def fitted_corr(model: Model) -> Array:
    """Correlations that the model implies.

    They are ``loadings_ @ phi_ @ loadings_.T + diag(uniquenesses_)``.
    """
    require_square(model, "fitted_corr_")
    return _expand_square(model, model.solution.fitted_corr)


def residuals(model: Model) -> Array:
    """Residual correlations, ``corr_ - fitted_corr_``.

    SAS prints the uniquenesses on the diagonal instead.
    """
    return _expand_square(model, goodness.residuals(_observed(model, "residuals_")))


def standardized_residuals(model: Model) -> Array:
    """Residual correlations over their approximate standard errors, as in Stata."""
    fit = _observed(model, "standardized_residuals_")
    return _expand_square(model, goodness.standardized_residuals(fit))


def partial_residuals(model: Model) -> Array:
    """Partial correlations of the variables, given the factors."""
    return _expand_square(model, goodness.partial_residuals(_observed(model, "partial_residuals_")))


def rmsr(model: Model) -> float:
    """Root mean square of the off-diagonal residual correlations (RMSR)."""
    overall, _ = goodness.off_diagonal_rms(goodness.residuals(_observed(model, "rmsr_")))
    return overall


def srmr(model: Model) -> float:
    """Standardized root mean square residual (SRMR), which unlike RMSR counts the diagonal."""
    return goodness.srmr(_observed(model, "srmr_"))


def rmsr_per_feature(model: Model) -> Array:
    """Root mean square of each variable's off-diagonal residuals."""
    matrix = goodness.residuals(_observed(model, "rmsr_per_feature_"))
    _, per_variable = goodness.off_diagonal_rms(matrix)
    return model.sample.expand(per_variable, np.nan)


def discrepancy(model: Model) -> float:
    """Maximum-likelihood discrepancy F of the solution, whichever method extracted it.

    MATLAB's ``loglike`` is minus this.
    """
    return model.fit.discrepancy


def why_no_loglik(model: Model) -> str | None:
    """The reason why the log-likelihood, AIC and BIC are NaN, or None if they are defined."""
    logliks = model.sample.reference_logliks
    if model.fit.why_no_likelihood is None and logliks is not None and logliks.shifted:
        return (
            "a partialled column has missing values, so the likelihood is known only up to a "
            "constant"
        )
    return model.fit.why_no_likelihood


def loglik(model: Model) -> float:
    """Gaussian log-likelihood of the training rows, in their own units."""
    return np.nan if why_no_loglik(model) else model.fit.loglik


def aic(model: Model) -> float:
    """Akaike's information criterion (AIC) on the training rows. Lower is better."""
    return np.nan if why_no_loglik(model) else information_criteria_row(model.fit, "full")["aic"]


def bic(model: Model) -> float:
    """Schwarz's Bayesian information criterion (BIC) on the training rows. Lower is better."""
    return np.nan if why_no_loglik(model) else information_criteria_row(model.fit, "full")["bic"]


def chi2_test(model: Model) -> ChiSquareTest:
    """Chi-square test that the number of factors is enough.

    It exists for ML, GLS, ULS and DWLS, and is of the kind that ``inference`` asks for.
    """
    return tests.model_test(model.fit)


def baseline_test(model: Model) -> ChiSquareTest:
    """Chi-square test of the independence model, the baseline of CFI and TLI."""
    return tests.baseline_test(model.fit)


def difference_test(model: Model) -> ChiSquareTest:
    """Chi-square difference test of the model with one factor fewer against this one.

    Under robust inference it is scaled. Under normal theory with complete rows, each reading of
    this attribute extracts the smaller model, with default options.
    """
    return tests.difference_test(model.fit)


def tli(model: Model) -> float:
    """Tucker-Lewis index (TLI), which is not capped at 1."""
    return goodness.tucker_lewis(model.fit)


def cfi(model: Model) -> float:
    """Bentler's comparative fit index (CFI), from 0 to 1."""
    return goodness.comparative_fit(model.fit)


def rmsea(model: Model) -> float:
    """Root mean square error of approximation (RMSEA)."""
    return goodness.rmsea(model.fit)


def rmsea_interval(model: Model) -> tuple[float, float]:
    """90% confidence interval of the RMSEA, as (lower, upper)."""
    return goodness.rmsea_interval(model.fit, 0.9)


def robust_cfi(model: Model) -> float:
    """Robust CFI under MLR, WLSMV and ULSMV, which is lavaan's ``cfi.robust``.

    It estimates the CFI that ML would have in the population of complete, continuous variables.
    ``cfi_`` comes from the adjusted tests instead. It is NaN under normal theory.
    """
    return robust_noncentralities(model.fit).comparative_fit


def robust_tli(model: Model) -> float:
    """Robust TLI under MLR, WLSMV and ULSMV, which is lavaan's ``tli.robust``.

    It estimates the TLI that ML would have in the population of complete, continuous variables.
    ``tli_`` comes from the adjusted tests instead. It is NaN under normal theory.
    """
    return robust_noncentralities(model.fit).tucker_lewis


def robust_rmsea(model: Model) -> float:
    """Robust RMSEA under MLR, WLSMV and ULSMV, which is lavaan's ``rmsea.robust``.

    It estimates the RMSEA that ML would have in the population of complete, continuous variables.
    ``rmsea_`` comes from the adjusted test instead. It is NaN under normal theory.
    """
    return robust_noncentralities(model.fit).rmsea


def canonical_correlations(model: Model) -> Array:
    """Canonical correlation of each unrotated ML factor with the variables.

    SAS prints their squares. They are NaN for other methods.
    """
    return goodness.canonical_correlations(model.fit)


def determinacy(model: Model) -> Array:
    """Factor determinacy: the multiple correlation of each factor with the variables.

    SAS prints its square.
    """
    return scores.determinacy(model.scoring)


def score_covariance(model: Model) -> Array:
    """Covariance of the factor scores of complete training rows."""
    return scores.score_covariance(model.scoring)


def variance_table(model: Model) -> dict[str, Array]:
    """Table of each factor's variance, under each definition that other programs use.

    It is a dict of columns of equal length.
    ``unrotated`` and ``explained`` are before and after rotation. ``ignoring_others`` is
    the structure's sum of squares (Stata's "Variance"), ``eliminating_others`` the
    reference structure's, and ``pattern`` the pattern's. A ``weighted_`` column weights
    the variables as the method does. ``share_of_total`` divides ``explained`` by the
    number of variables, ``share_of_common`` by its own total, and ``share_of_trace`` by the
    trace of the reduced matrix; for covariances or weights, both in their units.
    """
    return variance.variance_table(model.solution, model.loadings, model.phi)
