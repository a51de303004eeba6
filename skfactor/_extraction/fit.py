"""An unrotated solution together with its sample, and the likelihood of the two."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.covariance import IMPROPER, FactorCovariance, proper_form
from skfactor._extraction.methods.catalogue import Method, extract, method_named
from skfactor._extraction.methods.ml import maximum_likelihood
from skfactor._extraction.solution import (
    ExtractionOptions,
    UnrotatedSolution,
    WarmStart,
    degrees_of_freedom,
)
from skfactor._extraction.uncertainty import InferenceOptions, Uncertainty
from skfactor._moments.sample import Sample

_TINY_UNIQUENESS = 1e-4
"""Below this, the fast form of the deviance loses digits, because terms of 1 / psi cancel."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The factor model of a sample."""

    sample: Sample
    solution: UnrotatedSolution
    observed_loglik: float | None = None
    """The log-likelihood of the observed entries, where the rows have missing values."""
    inference: InferenceOptions = InferenceOptions()
    uncertainty: Uncertainty = Uncertainty()

    @property
    def method(self) -> Method:
        """The catalogue's entry for the method of extraction."""
        return method_named(self.solution.method)

    @property
    def divisor(self) -> float:
        """Sample size in the standard errors and the RMSEA, after the degrees of freedom lost."""
        sample = self.sample
        if self.inference.is_robust and not self.method.maximizes_likelihood:
            return sample.n - sample.corr_options.ddof
        if self.inference.bartlett:
            return sample.dof
        return sample.n - len(sample.corr_options.partial)

    @property
    def multiplier(self) -> float:
        """Multiplier that turns the discrepancy into a chi-square; NaN if the rows are too few."""
        return self.multiplier_for(self.n_factors)

    def multiplier_for(self, n_factors: int) -> float:
        """Chi-square multiplier of a model with ``n_factors``; NaN if the rows are too few.

        With Bartlett's (1950) correction it is ``n - 1 - (2p + 5)/6 - 2k/3``.
        """
        correction = 0.0
        if self.inference.bartlett:
            correction = (2 * len(self.sample.corr) + 5) / 6 + 2 * n_factors / 3
        multiplier = self.divisor - correction
        return multiplier if multiplier > 0 else np.nan

    @property
    def n_factors(self) -> int:
        """Number of factors, including any empty ones."""
        return self.solution.loadings.shape[1]

    @property
    def df(self) -> int:
        """The degrees of freedom of the test against the saturated model."""
        n_variables = len(self.sample.corr)
        return degrees_of_freedom(n_variables, min(self.n_factors, n_variables))

    @property
    def n_loadings(self) -> int:
        """Number of free loadings, ``pk - k(k - 1)/2``: a rotation fixes the others."""
        p = len(self.sample.corr)
        k = min(self.n_factors, p)
        return p * k - k * (k - 1) // 2

    @property
    def n_parameters(self) -> int:
        """Number of free loadings, uniquenesses, means, and slopes on the partialled columns."""
        corr_options = self.sample.corr_options
        per_variable = 1 + len(corr_options.partial)  # A uniqueness, and the slopes.
        if corr_options.center:
            per_variable += 1
        return self.n_loadings + len(self.sample.corr) * per_variable

    @cached_property
    def proper(self) -> tuple[Array, Array] | None:
        """Loadings and non-negative uniquenesses that give ``Sigma``; None if it is indefinite."""
        return proper_form(self.solution.loadings, self.solution.uniquenesses)

    @cached_property
    def covariance(self) -> FactorCovariance:
        """Fitted covariance ``Sigma``, in the standardized metric."""
        if self.proper is None:
            return FactorCovariance(self.solution.loadings, self.solution.uniquenesses)
        return FactorCovariance(*self.proper)

    @cached_property
    def _deviance(self) -> float:
        """Deviance of one standardized row, up to a constant: ``ln|Sigma| + tr(Sigma^-1 R)``."""
        corr = self.sample.corr
        covariance = self.covariance
        if corr.wide_rows is None and self.solution.uniquenesses.min() < _TINY_UNIQUENESS:
            return covariance.log_det + float(covariance.solve(corr.matrix).trace())
        # Sigma^-1 = Psi^-1 - B diag(1 - shrink) B', so the trace needs only R times B's k columns.
        basis = covariance.basis / covariance.root[:, None]
        along = np.einsum("ij,ij->j", basis, corr.apply(basis)) @ (1 - covariance.shrink)
        return covariance.log_det + float((covariance.root**-2).sum() - along)

    @property
    def why_no_likelihood(self) -> str | None:
        """The reason why this fit has no likelihood, if it has none."""
        if self.sample.corr.is_indefinite:
            return "the correlation matrix is not positive definite"
        if self.proper is None:
            return IMPROPER
        return self.sample.why_no_likelihood

    @property
    def loglik(self) -> float:
        """The Gaussian log-likelihood of the training rows in their own units, or NaN."""
        if self.why_no_likelihood is not None:
            return np.nan
        if self.observed_loglik is not None:
            return self.observed_loglik
        log_variances = 2 * np.log(self.sample.ml_scale).sum()
        constant = len(self.sample.corr) * np.log(2 * np.pi) + log_variances
        return float(-0.5 * self.sample.n * (constant + self._deviance))

    @property
    def discrepancy(self) -> float:
        """ML discrepancy: the likelihood ratio statistic over n, or NaN if there is none.

        For complete rows it is ``F = ln|Sigma| - ln|R| + tr(Sigma^-1 R) - p``. With missing values
        it compares the likelihoods of the observed entries.
        """
        sample = self.sample
        if not sample.has_corr or not sample.corr.is_definite or self.proper is None:
            return np.nan
        if sample.reference_logliks is not None:
            statistic = 2 * (sample.reference_logliks.saturated - self.loglik)
            return float(np.maximum(statistic / sample.n, 0))
        return self.corr_discrepancy

    @property
    def corr_discrepancy(self) -> float:
        """ML discrepancy from the correlations alone, as if the rows had no missing values."""
        return max(self._deviance - self.sample.corr.log_det - len(self.sample.corr), 0.0)


def fit_sample(
    sample: Sample, n_factors: int, options: ExtractionOptions, warm_start: WarmStart | None = None
) -> Fit:
    """Extract the factors. Any beyond the number of analysed columns are empty.

    Only maximum likelihood is swept over numbers of factors, so only it takes a ``warm_start``.
    """
    n_extracted = min(n_factors, len(sample.corr))
    if warm_start is None:
        solution = extract(sample.corr, n_extracted, options)
    else:
        solution = maximum_likelihood(sample.corr, n_extracted, options, warm_start)
    if n_extracted < n_factors:
        padded = np.pad(solution.loadings, ((0, 0), (0, n_factors - n_extracted)))
        solution = replace(solution, loadings=padded)
    return Fit(sample, solution)
