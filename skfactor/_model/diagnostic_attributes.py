"""FactorAnalyzer's fitted diagnostics. Each is computed when read, so a search pays for none."""

from typing import Any

import numpy as np

from skfactor._base.parameters import check_choice
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._model.solution_attributes import HasModel
from skfactor._moments.correlation import Correlation
from skfactor.diagnostics import _adequacy as adequacy
from skfactor.diagnostics import _fit as goodness
from skfactor.diagnostics._adequacy import ChiSquareTest
from skfactor.diagnostics._information import CONVENTIONS, criteria_row
from skfactor.diagnostics._scores import determinacy, score_covariance
from skfactor.diagnostics._variance import variance_table


class DiagnosticAttributes(HasModel):
    """A statistic that is undefined for the fit is NaN, as are columns that are not analysed."""

    def _observed(self, name: str, square: bool = True) -> Fit:
        if not self._sample.has_corr:
            raise AttributeError(f"{name} needs the correlations: give corr to from_loadings.")
        if square:
            self._require_square(name)
        return self._model.fit

    def _corr(self, name: str, square: bool = True) -> Correlation:
        return self._observed(name, square).sample.corr

    def _square(self, matrix: Array) -> Array:
        return self._sample.expand(matrix, np.nan, square=True)

    @property
    def corr_(self) -> Array:
        """The correlations that were analysed, after any partialling."""
        return self._square(self._corr("corr_").matrix)

    @property
    def smc_(self) -> Array:
        """Each variable's squared multiple correlation with the others."""
        return self._sample.expand(self._corr("smc_", False).smc, np.nan)

    @property
    def kmo_(self) -> float:
        """The Kaiser-Meyer-Olkin measure of sampling adequacy."""
        return adequacy.sampling_adequacy(self._corr("kmo_", False))[0]

    @property
    def kmo_per_feature_(self) -> Array:
        """That measure for each variable."""
        each = adequacy.sampling_adequacy(self._corr("kmo_per_feature_", False))[1]
        return self._sample.expand(each, np.nan)

    @property
    def partial_corr_(self) -> Array:
        """Each pair's correlation given all other variables."""
        return self._square(adequacy.partial_correlation(self._corr("partial_corr_")))

    @property
    def anti_image_corr_(self) -> Array:
        """Minus the partial correlations, with a unit diagonal."""
        return self._square(adequacy.anti_image_correlation(self._corr("anti_image_corr_")))

    @property
    def anti_image_cov_(self) -> Array:
        """The covariances of each variable's residual on the others."""
        return self._square(adequacy.anti_image_covariance(self._corr("anti_image_cov_")))

    @property
    def sphericity_(self) -> ChiSquareTest:
        """Bartlett's test that the variables are uncorrelated."""
        return adequacy.sphericity_test(self._sample)

    @property
    def independence_test_(self) -> ChiSquareTest:
        """Stata's "LR test: independent vs. saturated", which has n in the place of n - 1."""
        return adequacy.sphericity_test(self._sample, extra_rows=1)

    @property
    def fitted_corr_(self) -> Array:
        """``loadings_ @ phi_ @ loadings_.T + diag(uniquenesses_)``."""
        self._require_square("fitted_corr_")
        return self._square(self._solution.fitted_corr)

    @property
    def residuals_(self) -> Array:
        """``corr_ - fitted_corr_``. SAS prints the uniquenesses on its diagonal."""
        return self._square(goodness.residuals(self._observed("residuals_")))

    @property
    def standardized_residuals_(self) -> Array:
        """The residuals over their approximate standard errors, as Stata has them."""
        fit = self._observed("standardized_residuals_")
        return self._square(goodness.standardized_residuals(fit))

    @property
    def partial_residuals_(self) -> Array:
        """The variables' correlations given the factors."""
        return self._square(goodness.partial_residuals(self._observed("partial_residuals_")))

    @property
    def rmsr_(self) -> float:
        """The root mean square of the off-diagonal residuals."""
        return goodness.off_diagonal_rms(goodness.residuals(self._observed("rmsr_")))[0]

    @property
    def rmsr_per_feature_(self) -> Array:
        """That for each variable."""
        residuals = goodness.residuals(self._observed("rmsr_per_feature_"))
        return self._sample.expand(goodness.off_diagonal_rms(residuals)[1], np.nan)

    @property
    def discrepancy_(self) -> float:
        """The ML discrepancy F, whatever the method. MATLAB's ``loglike`` is minus this."""
        return self._model.fit.discrepancy

    @property
    def loglik_(self) -> float:
        """The Gaussian log-likelihood of the training rows, in their own units."""
        return self._model.fit.loglik

    @property
    def aic_(self) -> float:
        """Akaike's criterion on the training rows."""
        return self.information_criteria()["aic"]

    @property
    def bic_(self) -> float:
        """Schwarz's criterion on the training rows."""
        return self.information_criteria()["bic"]

    @property
    def chi2_test_(self) -> ChiSquareTest:
        """The test that the factors are enough, with Bartlett's correction; for ML and GLS."""
        return goodness.model_test(self._model.fit)

    @property
    def tli_(self) -> float:
        """Tucker and Lewis's index."""
        return goodness.tucker_lewis(self._model.fit)

    @property
    def cfi_(self) -> float:
        """Bentler's comparative fit index."""
        return goodness.comparative_fit(self._model.fit)

    @property
    def rmsea_(self) -> float:
        """The root mean square error of approximation."""
        return goodness.rmsea(self._model.fit)

    @property
    def rmsea_interval_(self) -> tuple[float, float]:
        """Its 90% interval."""
        return goodness.rmsea_interval(self._model.fit, 0.9)

    @property
    def canonical_correlations_(self) -> Array:
        """Of each unrotated ML factor with the variables. SAS prints their squares."""
        return goodness.canonical_correlations(self._model.fit)

    @property
    def determinacy_(self) -> Array:
        """Each factor's multiple correlation with the variables. SAS prints its square."""
        return determinacy(self._model)

    @property
    def score_covariance_(self) -> Array:
        """The covariance of the factor scores of complete training rows."""
        return score_covariance(self._model)

    @property
    def variance_table_(self) -> dict[str, Array]:
        """Each factor's variance in every program's sense, as columns of equal length.

        ``unrotated`` and ``explained`` are before and after rotation. ``ignoring_others`` is
        the structure's sum of squares (Stata's "Variance"), ``eliminating_others`` the
        reference structure's, and ``pattern`` the pattern's. A ``weighted_`` column weights
        the variables as the method does. ``share_of_total`` divides ``explained`` by the
        number of variables, ``share_of_common`` by its own total, and ``share_of_trace`` by the
        trace of the reduced matrix; for covariances or weights, both in their units.
        """
        return variance_table(self._model)

    def information_criteria(self, convention: str = "full") -> dict[str, Any]:
        """This model's log-likelihood, AIC and BIC on the training rows.

        Parameters
        ----------
        convention : {"full", "stata", "sas"}, default="full"
            As for :class:`skfactor.selection.InformationCriterion`.

        Returns
        -------
        row : dict
            With the keys of ``selection_``.
        """
        return criteria_row(self._model.fit, check_choice("convention", convention, CONVENTIONS))
