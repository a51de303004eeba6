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


@dataclass(frozen=True)
class Fit:
    """The factor model of a sample."""

    sample: Sample
    solution: UnrotatedSolution
    observed_loglik: float | None = None
    """The log-likelihood of the observed entries, where the rows have gaps."""
    inference: InferenceOptions = InferenceOptions()
    uncertainty: Uncertainty = Uncertainty()

    @property
    def method(self) -> Method:
        """The catalogue's entry for the method of extraction."""
        return method_named(self.solution.method)

    @property
    def divisor(self) -> float:
        """The n of standard errors and of the RMSEA."""
        sample = self.sample
        if self.inference.is_robust and not self.method.maximizes_likelihood:
            return sample.n - sample.corr_options.ddof
        return (
            sample.dof if self.inference.bartlett else sample.n - len(sample.corr_options.partial)
        )

    @property
    def multiplier(self) -> float:
        """What turns a discrepancy into a chi-square; NaN if there are too few rows."""
        return self.multiplier_for(self.n_factors)

    def multiplier_for(self, n_factors: int) -> float:
        """Bartlett's (1950) is ``n - 1 - (2p + 5)/6 - 2k/3``."""
        correction = (2 * len(self.sample.corr) + 5) / 6 + 2 * n_factors / 3
        multiplier = self.divisor - self.inference.bartlett * correction
        return multiplier if multiplier > 0 else np.nan

    @property
    def n_factors(self) -> int:
        """``k``."""
        return self.solution.loadings.shape[1]

    @property
    def df(self) -> int:
        """The degrees of freedom of the test against the saturated model."""
        p = len(self.sample.corr)
        return degrees_of_freedom(p, min(self.n_factors, p))

    @property
    def n_loadings(self) -> int:
        """The free loadings, ``pk - k(k - 1)/2``."""
        p = len(self.sample.corr)
        k = min(self.n_factors, p)
        return p * k - k * (k - 1) // 2

    @property
    def n_parameters(self) -> int:
        """Loadings, uniquenesses, means, and slopes on the partialled columns."""
        corr_options = self.sample.corr_options
        return self.n_loadings + len(self.sample.corr) * (
            1 + corr_options.center + len(corr_options.partial)
        )

    @cached_property
    def proper(self) -> tuple[Array, Array] | None:
        """``Sigma`` as loadings and uniquenesses that are not negative, if it is a covariance."""
        return proper_form(self.solution.loadings, self.solution.uniquenesses)

    @cached_property
    def covariance(self) -> FactorCovariance:
        """``Sigma``, in the standardized metric."""
        return FactorCovariance(
            *self.proper or (self.solution.loadings, self.solution.uniquenesses)
        )

    @cached_property
    def _deviance(self) -> float:
        """``ln|Sigma| + tr(Sigma^-1 R)``."""
        corr, covariance = self.sample.corr, self.covariance
        if corr.wide_rows is None and self.solution.uniquenesses.min() < 1e-4:
            return covariance.log_det + float(covariance.solve(corr.matrix).trace())
        # This form needs only R times a few vectors, but loses digits at a uniqueness of 0.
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
        constant = (
            len(self.sample.corr) * np.log(2 * np.pi) + 2 * np.log(self.sample.ml_scale).sum()
        )
        return float(-0.5 * self.sample.n * (constant + self._deviance))

    @property
    def discrepancy(self) -> float:
        """``F = ln|Sigma| - ln|R| + tr(Sigma^-1 R) - p``: the likelihood ratio statistic over n."""
        sample = self.sample
        if not sample.has_corr or not sample.corr.is_definite or self.proper is None:
            return np.nan
        if sample.reference_logliks is not None:
            return float(
                np.maximum(2 * (sample.reference_logliks.saturated - self.loglik) / sample.n, 0)
            )
        return self.corr_discrepancy

    @property
    def corr_discrepancy(self) -> float:
        """The same from the correlations alone, as if the rows had no gaps."""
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
