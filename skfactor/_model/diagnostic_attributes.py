"""The fitted diagnostics, each a function of the model, so that a search pays for none.

A statistic that is undefined for the fit is NaN, as are columns that are not analysed.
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


def _observed(model: Model, name: str, square: bool = True) -> Fit:
    if not model.sample.has_corr:
        raise AttributeError(f"{name} needs the correlations: give corr to from_loadings.")
    if square:
        require_square(model, name)
    return model.fit


def _corr(model: Model, name: str, square: bool = True) -> Correlation:
    return _observed(model, name, square).sample.corr


def _square(model: Model, matrix: Array) -> Array:
    return model.sample.expand(matrix, np.nan, square=True)


def corr(model: Model) -> Array:
    """The correlations that were analysed, after any partialling."""
    return _square(model, _corr(model, "corr_").matrix)


def smc(model: Model) -> Array:
    """Each variable's squared multiple correlation with the others."""
    return model.sample.expand(_corr(model, "smc_", False).smc, np.nan)


def kmo(model: Model) -> float:
    """The Kaiser-Meyer-Olkin measure of sampling adequacy."""
    return adequacy.sampling_adequacy(_corr(model, "kmo_", False))[0]


def kmo_per_feature(model: Model) -> Array:
    """That measure for each variable."""
    each = adequacy.sampling_adequacy(_corr(model, "kmo_per_feature_", False))[1]
    return model.sample.expand(each, np.nan)


def partial_corr(model: Model) -> Array:
    """Each pair's correlation given all other variables."""
    return _square(model, adequacy.partial_correlation(_corr(model, "partial_corr_")))


def anti_image_corr(model: Model) -> Array:
    """Minus the partial correlations, with a unit diagonal."""
    return _square(model, adequacy.anti_image_correlation(_corr(model, "anti_image_corr_")))


def anti_image_cov(model: Model) -> Array:
    """The covariances of each variable's residual on the others."""
    return _square(model, adequacy.anti_image_covariance(_corr(model, "anti_image_cov_")))


def sphericity(model: Model) -> ChiSquareTest:
    """Bartlett's test that the variables are uncorrelated."""
    return adequacy.sphericity_test(model.sample)


def independence_test(model: Model) -> ChiSquareTest:
    """Stata's "LR test: independent vs. saturated", which has n in the place of n - 1."""
    return adequacy.sphericity_test(model.sample, extra_rows=1)


def fitted_corr(model: Model) -> Array:
    """``loadings_ @ phi_ @ loadings_.T + diag(uniquenesses_)``."""
    require_square(model, "fitted_corr_")
    return _square(model, model.solution.fitted_corr)


def residuals(model: Model) -> Array:
    """``corr_ - fitted_corr_``. SAS prints the uniquenesses on its diagonal."""
    return _square(model, goodness.residuals(_observed(model, "residuals_")))


def standardized_residuals(model: Model) -> Array:
    """The residuals over their approximate standard errors, as Stata has them."""
    fit = _observed(model, "standardized_residuals_")
    return _square(model, goodness.standardized_residuals(fit))


def partial_residuals(model: Model) -> Array:
    """The variables' correlations given the factors."""
    return _square(model, goodness.partial_residuals(_observed(model, "partial_residuals_")))


def rmsr(model: Model) -> float:
    """The root mean square of the off-diagonal residuals."""
    return goodness.off_diagonal_rms(goodness.residuals(_observed(model, "rmsr_")))[0]


def srmr(model: Model) -> float:
    """The standardized root mean square residual, which counts the diagonal too."""
    return goodness.srmr(_observed(model, "srmr_"))


def rmsr_per_feature(model: Model) -> Array:
    """That for each variable."""
    matrix = goodness.residuals(_observed(model, "rmsr_per_feature_"))
    return model.sample.expand(goodness.off_diagonal_rms(matrix)[1], np.nan)


def discrepancy(model: Model) -> float:
    """The ML discrepancy F, whatever the method. MATLAB's ``loglike`` is minus this."""
    return model.fit.discrepancy


def why_no_loglik(model: Model) -> str | None:
    """The reason why the log-likelihood, AIC and BIC are withheld, if they are."""
    logliks = model.sample.reference_logliks
    if model.fit.why_no_likelihood is None and logliks is not None and logliks.shifted:
        return "with gaps in a partialled column it is known only up to a constant"
    return model.fit.why_no_likelihood


def loglik(model: Model) -> float:
    """The Gaussian log-likelihood of the training rows, in their own units."""
    return np.nan if why_no_loglik(model) else model.fit.loglik


def aic(model: Model) -> float:
    """Akaike's criterion on the training rows."""
    return np.nan if why_no_loglik(model) else information_criteria_row(model.fit, "full")["aic"]


def bic(model: Model) -> float:
    """Schwarz's criterion on the training rows."""
    return np.nan if why_no_loglik(model) else information_criteria_row(model.fit, "full")["bic"]


def chi2_test(model: Model) -> ChiSquareTest:
    """The test that the factors are enough, as ``inference`` asks; for ML, GLS, ULS and DWLS."""
    return tests.model_test(model.fit)


def baseline_test(model: Model) -> ChiSquareTest:
    """The same test of uncorrelated variables, against which CFI and TLI measure."""
    return tests.baseline_test(model.fit)


def difference_test(model: Model) -> ChiSquareTest:
    """The test of one factor fewer against this model; scaled under robust inference."""
    return tests.difference_test(model.fit)


def tli(model: Model) -> float:
    """Tucker and Lewis's index."""
    return goodness.tucker_lewis(model.fit)


def cfi(model: Model) -> float:
    """Bentler's comparative fit index."""
    return goodness.comparative_fit(model.fit)


def rmsea(model: Model) -> float:
    """The root mean square error of approximation."""
    return goodness.rmsea(model.fit)


def rmsea_interval(model: Model) -> tuple[float, float]:
    """Its 90% interval."""
    return goodness.rmsea_interval(model.fit, 0.9)


def canonical_correlations(model: Model) -> Array:
    """Of each unrotated ML factor with the variables. SAS prints their squares."""
    return goodness.canonical_correlations(model.fit)


def determinacy(model: Model) -> Array:
    """Each factor's multiple correlation with the variables. SAS prints its square."""
    return scores.determinacy(model.scoring)


def score_covariance(model: Model) -> Array:
    """The covariance of the factor scores of complete training rows."""
    return scores.score_covariance(model.scoring)


def variance_table(model: Model) -> dict[str, Array]:
    """Each factor's variance in every program's sense, as columns of equal length.

    ``unrotated`` and ``explained`` are before and after rotation. ``ignoring_others`` is
    the structure's sum of squares (Stata's "Variance"), ``eliminating_others`` the
    reference structure's, and ``pattern`` the pattern's. A ``weighted_`` column weights
    the variables as the method does. ``share_of_total`` divides ``explained`` by the
    number of variables, ``share_of_common`` by its own total, and ``share_of_trace`` by the
    trace of the reduced matrix; for covariances or weights, both in their units.
    """
    return variance.variance_table(model.solution, model.loadings, model.phi)
