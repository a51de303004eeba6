"""What a fit's tests and standard errors need from the rows, gathered before they are let go."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from skfactor._base.threads import limit_threads_for_inference
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._extraction.uncertainty import Uncertainty
from skfactor._inference.delta import why_no_errors
from skfactor._inference.fisher_information import MAX_PARAMETERS, SINGULAR
from skfactor._inference.mlr import mlr_uncertainty, normal_covariance_root
from skfactor._inference.support import why_not_robust
from skfactor._inference.wlsmv import wlsmv_uncertainty
from skfactor._model.settings import Settings
from skfactor._moments.influence.correlations import correlation_influence
from skfactor._moments.influence.design import Observations
from skfactor._moments.influence.scatter import Scatter
from skfactor._moments.statistics import SampleStatistics
from skfactor.selection._candidates import CandidateFits

_UNASKED_WORK = 1e10
"""The most multiplications spent on standard errors with gaps, unless ``inference`` is set."""


def pair_weights(statistics: SampleStatistics) -> Array:
    """DWLS weights each correlation by its precision. Clusters are too few to estimate that."""
    observations, p = statistics.observations, len(statistics.sample.corr)
    influence, weights = correlation_influence(observations), np.zeros((p, p))
    variances = observations.squares(influence, influence.width)
    weights[np.triu_indices(p, 1)] = 1 / np.where(variances > 0, variances, np.inf)
    return weights + weights.T


@dataclass
class Tester:
    """Gives the candidates their inference. Complete normal rows need only their correlations."""

    statistics: SampleStatistics
    settings: Settings
    candidates: CandidateFits
    _adjusted: dict[int, Fit] = field(default_factory=dict)

    def tested(self, n_factors: int) -> Fit:
        """The fit with what its test of fit needs."""
        fit = replace(self.candidates.fit(n_factors), inference=self.settings.inference)
        if fit.inference.is_robust and n_factors not in self._adjusted:
            with limit_threads_for_inference(len(fit.sample.corr)):
                self._adjusted[n_factors] = replace(fit, uncertainty=self._robust(fit))
        return self._adjusted.get(n_factors, fit)

    def finished(self, n_factors: int) -> Fit:
        """And with what its standard errors need."""
        fit = self.tested(n_factors)
        if fit.inference.is_robust:
            return fit
        return _under_gaps(fit, self.candidates, self.statistics, self.settings)

    @cached_property
    def _scatter(self) -> Scatter:
        influence = correlation_influence(self.statistics.observations)
        return self.statistics.observations.scatter(influence, influence.width)

    def _robust(self, fit: Fit) -> Uncertainty:
        candidates, statistics = self.candidates, self.statistics
        if (reason := _why_none(fit, candidates)) is not None:
            return Uncertainty(why_no_test=reason, why_no_errors=reason)
        smaller = candidates.fit(fit.n_factors - 1) if fit.n_factors > 1 else None
        observations, weights = statistics.observations, candidates.options.pair_weights
        if fit.method.maximizes_likelihood:
            found = mlr_uncertainty(
                fit, smaller, observations, _informative(statistics, exact=True)
            )
        else:
            scatter = self._scatter
            upper = np.triu_indices(len(fit.sample.corr), 1)
            if not scatter.diagonal.all():
                unseen = fit.sample.corr.columns[np.array(upper)[:, scatter.diagonal.argmin()]]
                reason = (
                    f"the rows leave the correlation of {unseen} undetermined; drop one of them"
                )
                return Uncertainty(why_no_test=reason, why_no_errors=reason)
            each = np.ones(len(upper[0])) if weights is None else weights[upper]
            found = wlsmv_uncertainty(fit, smaller, scatter, each)
        if smaller is not None and not smaller.solution.converged:
            found = replace(found, difference=np.nan)
        return replace(found, covariance_root=None) if fit.solution.heywood.any() else found


def _under_gaps(
    fit: Fit, candidates: CandidateFits, statistics: SampleStatistics, settings: Settings
) -> Fit:
    if (
        statistics.incomplete is None
        or not fit.method.maximizes_likelihood
        or fit.sample.why_no_test
    ):
        return fit
    found, informative = Uncertainty(), _informative(statistics, exact=False)
    work = len(informative.rows.values) * (fit.solution.loadings.size + len(fit.sample.corr)) ** 2
    if why_no_errors(fit) is None and (settings.inference_requested or 2 * work < _UNASKED_WORK):
        directions = normal_covariance_root(fit, informative)
        found = Uncertainty(
            covariance_root=directions, why_no_errors=SINGULAR if directions is None else None
        )
    if settings.inference_requested and fit.n_factors > 1:
        gain = candidates.fit(fit.n_factors - 1).discrepancy - fit.discrepancy
        found = replace(found, difference=fit.multiplier * max(gain, 0))
    return replace(fit, uncertainty=found)


def _informative(statistics: SampleStatistics, exact: bool) -> Observations:
    """Few rows that have the information of all: exactly, or else as a large sample of them."""
    source = statistics.incomplete
    if source is None or (exact and not source.expect.raw[1].is_exact):
        return statistics.observations
    rows = source.expect.pseudo_rows()
    values = np.zeros((len(rows.values), len(statistics.sample.columns)))
    values[:, source.usable] = rows.values
    return Observations(replace(rows, values=values), statistics.sample)


def _why_none(fit: Fit, candidates: CandidateFits) -> str | None:
    sample, solution = fit.sample, fit.solution
    if reason := why_not_robust(candidates.options, sample.corr_options):
        return reason
    if fit.method.maximizes_likelihood and (reason := sample.why_no_test or fit.why_no_likelihood):
        return reason
    if not fit.method.maximizes_likelihood and sample.reference_logliks is not None:
        return 'with gaps, least squares has them only under missing="pairwise" or "listwise"'
    if sample.dof < len(sample.corr):
        return "there are too few rows for the number of columns"
    if fit.df < 0 or not solution.loadings.any(axis=0).all():
        return "the model has too many factors to be identified"
    if solution.loadings.size + len(sample.corr) > MAX_PARAMETERS:
        return f"the model has more than {MAX_PARAMETERS} loadings and uniquenesses, the limit"
    return None if solution.converged else "the extraction did not converge"
