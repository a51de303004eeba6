"""The factor model of rows with missing values: its starts, and the way to the maximum."""

from dataclasses import replace

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.full_information.by_em import fit_by_em, joint_covariance
from skfactor._extraction.full_information.direct import Maximum, maximize
from skfactor._extraction.full_information.likelihood import (
    Likelihood,
    ObservedLikelihood,
    StreamedLikelihood,
)
from skfactor._extraction.solution import ExtractionOptions, WarmStart, scaled_vectors
from skfactor._moments.missing.by_factors import FactorModel
from skfactor._moments.missing.incomplete_rows import IncompleteRows
from skfactor._moments.missing.saturated import at_pairwise
from skfactor._moments.sample import Sample

_DEFAULT_MAX_ITER = 5000
"""The median of 108 public tables takes a dozen steps, but a fold of one took nearly 2,000."""

_SWEEP_TOL = 1e-5
"""A fit in a sweep needs only its likelihood, whose error is about the square of this."""

_MIN_TOL = 1e-10
"""Below this, rounding error in the expected moments is larger than their change."""

_MIN_DIRECT_UNIQUENESS = 1e-4
"""The k x k systems lose digits as 1 / uniqueness, so EM takes a fit that goes below this."""

_CHEAP_SYSTEM_CELLS = 1e6
"""With so few entries in all the patterns' k x k systems, an evaluation takes under 50 ms."""

_EM_STEPS_PER_EVALUATION = 4
"""EM is the faster once the k x k systems have this many times the entries of its m x m ones."""

_STEPS_IF_HARD = 20
"""A search that takes this many steps gets a second start. Of 108 public tables about a quarter do,
and the second start finds a higher maximum on several of them."""

_TRIAL_STEPS = 25
"""A second start that is not ahead after this many steps is given up."""

_MIN_GAIN = 1e-7
"""A second start with a smaller gain in log-likelihood per row is at the same optimum."""


def fit_incomplete(
    rows: IncompleteRows,
    sample: Sample,
    n_factors: int,
    options: ExtractionOptions,
    warm_start: WarmStart | None = None,
) -> Fit:
    """Factor the sample's correlations; for ML, go on to the maximum of the rows' likelihood."""
    first = fit_sample(sample, n_factors, options, warm_start)
    if not first.method.maximizes_likelihood:
        loglik = rows.expect.loglik(rows.mean, joint_covariance(rows, rows.cov, first))
        return replace(first, observed_loglik=loglik - rows.given_loglik)

    in_sweep = warm_start is not None and warm_start.is_neighbour
    options = replace(options, tol=max(options.tol, _SWEEP_TOL if in_sweep else _MIN_TOL))
    label = f"FIML, {n_factors} factors" if options.verbose else ""
    if not _suits_direct_search(rows, first):
        fit = fit_by_em(rows, first, options, label)
    else:
        fit = _DirectFit(rows, n_factors, options, label).run(first, in_sweep)
        if options.min_uniqueness < _MIN_DIRECT_UNIQUENESS and fit.solution.heywood.any():
            # Where EM creeps toward a uniqueness of 0, the fit just above 0 is the better one.
            below_floor = fit_by_em(rows, first, options, label)
            if below_floor.solution.converged and below_floor.loglik > fit.loglik:
                fit = below_floor

    # The model's own means and scales go with its loadings. The correlations stay the sample's.
    own = replace(sample, mean=fit.sample.mean, scale=fit.sample.scale, slopes=fit.sample.slopes)
    solution = replace(fit.solution, priors=first.solution.priors, n_starts=first.solution.n_starts)
    return Fit(own, solution, fit.observed_loglik)


def _suits_direct_search(rows: IncompleteRows, first: Fit) -> bool:
    """Whether the direct search covers this model, and is not far slower than EM."""
    if len(rows.corr_options.partial) or first.n_factors >= len(rows.usable):
        return False
    if first.solution.uniquenesses.min() < 0:
        return False
    direct_cells = rows.expect.n_patterns * first.n_factors**2
    em_cells = _EM_STEPS_PER_EVALUATION * rows.expect.system_cells
    return direct_cells <= max(_CHEAP_SYSTEM_CELLS, em_cells)


class _DirectFit:
    """The direct search for one number of factors: on the pilot, then on all rows if need be."""

    def __init__(
        self,
        rows: IncompleteRows,
        n_factors: int,
        options: ExtractionOptions,
        label: str,
    ) -> None:
        self.rows = rows
        self.n_factors = n_factors
        self.options = options
        self.max_iter = options.max_iter or _DEFAULT_MAX_ITER
        self.label = label
        self.values, self.weights = rows.expect.standardized_rows
        self.of_pilot = ObservedLikelihood(self.values, self.weights, n_factors)

    def run(self, first: Fit, in_sweep: bool) -> Fit:
        """The maximum, from the fit ``first``. A fit in a sweep takes no other start."""
        expect = self.rows.expect
        best = self._climb(self.of_pilot, self.rows.mean, self._model_of(first))
        optima_compete = first.solution.n_starts > 1 and best.n_iter >= _STEPS_IF_HARD
        if optima_compete and not in_sweep:
            best = self._with_second_start(best)
        if not expect.raw[1].is_exact:
            shares = expect.n_observed / expect.n
            of_all_rows = StreamedLikelihood(expect.rows, expect.origin, expect.unit, shares)
            n_iter = best.n_iter
            best = self._climb(of_all_rows, best.mean, best.model)
            best = replace(best, n_iter=n_iter + best.n_iter)
        return self._fit_at(best, first)

    def _climb(
        self, likelihood: Likelihood, mean: Array, model: FactorModel, max_iter: int | None = None
    ) -> Maximum:
        """The maximum of ``likelihood`` that lies uphill of a start."""
        return maximize(
            likelihood,
            mean,
            model,
            min_uniqueness=max(self.options.min_uniqueness, _MIN_DIRECT_UNIQUENESS),
            center=self.rows.corr_options.center,
            tol=self.options.tol,
            max_iter=max_iter or self.max_iter,
            label=self.label,
        )

    def _with_second_start(self, best: Maximum) -> Maximum:
        """The better of ``best`` and the maximum from a fit to the pairwise correlations."""
        rows = at_pairwise(self.rows)
        if np.array_equal(rows.cov, self.rows.cov):
            return best
        start = fit_sample(rows.sample(rows.mean, rows.cov), self.n_factors, self.options)
        trial = self._climb(self.of_pilot, rows.mean, self._model_of(start), _TRIAL_STEPS)
        if trial.value > best.value - _MIN_GAIN:
            return best
        other = self._climb(self.of_pilot, trial.mean, trial.model)
        if not other.converged or other.value > best.value - _MIN_GAIN:
            return best
        return replace(other, n_iter=trial.n_iter + other.n_iter)

    def _model_of(self, fit: Fit) -> FactorModel:
        """A fit's loadings and uniquenesses, in the units of the likelihood."""
        scale = fit.sample.ml_scale / self.rows.expect.unit
        uniquenesses = np.maximum(fit.solution.uniquenesses, _MIN_DIRECT_UNIQUENESS)
        return FactorModel(fit.solution.loadings * scale[:, None], uniquenesses * scale**2)

    def _fit_at(self, maximum: Maximum, first: Fit) -> Fit:
        """The fit at a maximum: standardized, and turned so that ``L' Psi^-1 L`` is diagonal."""
        expect = self.rows.expect
        loadings, raw_uniquenesses = maximum.model
        vectors, roots, _ = np.linalg.svd(loadings / np.sqrt(raw_uniquenesses)[:, None], False)
        bound = max(self.options.min_uniqueness, _MIN_DIRECT_UNIQUENESS)
        uniquenesses = np.where(maximum.at_bound, bound, raw_uniquenesses / maximum.variances)
        solution = replace(
            first.solution,
            loadings=scaled_vectors(roots**2, vectors, 1 / uniquenesses, self.n_factors),
            uniquenesses=uniquenesses,
            heywood=maximum.at_bound,
            weights=1 / uniquenesses,
            reduction=uniquenesses,
            n_iter=maximum.n_iter,
            converged=maximum.converged,
        )
        # Only the means and scales of this sample are used.
        sample = self.rows.sample(maximum.mean, np.diag(maximum.variances))
        return Fit(sample, solution, -expect.n * maximum.value - expect.loglik_constant / 2)
