"""The sample of rows with missing values, by full-information maximum likelihood.

The saturated model leaves the means and covariances free. EM finds its maximum.
"""

from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.column_stats import ColumnStats, unseen_note
from skfactor._moments.missing.e_step import EStep
from skfactor._moments.missing.em import converge
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import CorrelationOptions, ReferenceLogliks, Sample
from skfactor._moments.standardize import divisor_of, from_moments

_TOL = 1e-8
"""EM stops when no standardized mean or covariance moves by more than this."""

_MAX_ITER = 1000

_TINY_PRIOR = 1e-10
"""Uncorrelated pseudo-rows per row: below ``_TOL``, yet dependent columns stay invertible."""

_MIN_EIGENVALUE = 1e-6
"""A standardized covariance with a smaller eigenvalue is singular, as far as EM can tell."""

_MAX_UNCENTRED_MEAN = 1e4
"""The largest mean, in standard deviations, that EM takes with ``center=False``.

Second moments about 0 grow with its square, so past it their rounding error exceeds ``_TOL``.
"""


@dataclass(frozen=True, eq=False)
class IncompleteRows:
    """What a full-information fit needs of the rows: their E-step and saturated moments."""

    expect: EStep
    usable: Array
    """The positions of the columns that vary, which are those that ``expect`` works on."""
    constants: Array
    """The observed mean of every input column, which is the value of a constant one."""
    columns: Columns
    corr_options: CorrelationOptions
    mean: Array
    """The saturated mean, in the standardized units of ``expect``."""
    cov: Array
    """The saturated covariance with divisor n, in the standardized units of ``expect``."""

    def sample(self, mean: Array, cov: Array) -> Sample:
        """The sample that complete rows with these standardized moments would give."""
        n = self.expect.n
        unit = self.expect.unit
        moments = Moments(n, self.expect.origin + unit * mean, n * cov * unit * unit[:, None])
        return from_moments(
            moments.embed(self.usable, self.constants), self.columns, self.corr_options
        )

    @property
    def given_loglik(self) -> float:
        """The log-likelihood of the partialled columns, which a conditional one leaves out."""
        given = np.isin(self.usable, self.corr_options.partial)
        unit = self.expect.unit[given]
        log_det = np.linalg.slogdet(self.cov[np.ix_(given, given)] * unit * unit[:, None])[1]
        return float(-0.5 * self.expect.n * (given.sum() * np.log(2 * np.pi * np.e) + log_det))


@dataclass(frozen=True, eq=False)
class _Estimate:
    """The standardized mean and covariance at which EM stopped, and their log-likelihood."""

    mean: Array
    cov: Array
    loglik: float
    converged: bool


def saturated_sample(
    expect: EStep,
    n_together: Array,
    stats: ColumnStats,
    columns: Columns,
    corr_options: CorrelationOptions,
    verbose: bool,
) -> tuple[Sample, IncompleteRows]:
    """Run EM, and return the sample of its moments with what later fits need of the rows.

    ``n_together`` is the weight of the rows that observe each pair of the columns that vary.
    """
    divisor_of(expect.n, corr_options)  # Refuses too few rows before EM starts.
    usable = np.flatnonzero(stats.varies)
    if not corr_options.center:
        _check_means_near_zero(expect, columns[usable])

    notes: list[Note] = []
    estimate = _maximum_likelihood(expect, corr_options.center, verbose)
    if estimate is None:
        estimate, notes = _regularized(expect, corr_options.center, verbose)
    loglik = estimate.loglik
    never_together = n_together == 0
    if never_together.any():
        loglik = np.nan
        notes.append(unseen_note(never_together, columns[usable]))

    incomplete = IncompleteRows(
        expect=expect,
        usable=usable,
        constants=stats.mean,
        columns=columns,
        corr_options=corr_options,
        mean=estimate.mean,
        cov=estimate.cov,
    )
    logliks = ReferenceLogliks(
        saturated=loglik - incomplete.given_loglik,
        independent=_independence_loglik(stats, corr_options),
        shifted=bool((stats.incomplete & stats.varies)[corr_options.partial].any()),
    )
    sample = incomplete.sample(estimate.mean, estimate.cov)
    sample = replace(sample, n_observed=stats.n_observed, reference_logliks=logliks)
    return sample.with_notes(*notes), incomplete


def _check_means_near_zero(expect: EStep, columns: Columns) -> None:
    """Refuse columns whose uncentred moments would lose their variance to rounding."""
    too_far = np.abs(expect.origin) > _MAX_UNCENTRED_MEAN * expect.unit
    if too_far.any():
        raise ValueError(
            f"The mean of {columns[too_far]} is over {_MAX_UNCENTRED_MEAN:,.0f} standard "
            "deviations from 0, so with center=False rounding error would swamp the estimates of "
            'the missing values. Use center=True, or missing="listwise".'
        )


def _maximum_likelihood(expect: EStep, center: bool, verbose: bool) -> _Estimate | None:
    """The maximum-likelihood moments, or None if the likelihood has no maximum that EM finds."""
    p = len(expect.unit)
    if expect.n <= p:
        return None
    try:
        estimate = _run_em(expect, _TINY_PRIOR * expect.n, center, verbose)
    except np.linalg.LinAlgError:
        return None
    # With more complete rows than columns, a singular limit is a true dependence. With fewer, it
    # comes from the missing values, which let the likelihood grow without bound.
    is_sound = expect.complete.n > p or np.linalg.eigvalsh(estimate.cov)[0] > _MIN_EIGENVALUE
    if estimate.converged and is_sound:
        return estimate
    return None


def _regularized(expect: EStep, center: bool, verbose: bool) -> tuple[_Estimate, list[Note]]:
    """The moments with one uncorrelated pseudo-row added, and the notes that say so.

    Their log-likelihood is NaN, since it is no maximum to test a model against.
    """
    estimate = _run_em(expect, 1, center, verbose)
    remedy = "Drop the columns with the most missing values."
    message = (
        "Too few values are observed together to determine every correlation, so the EM "
        "correlations are steadied by one uncorrelated pseudo-row and the tests are withheld."
    )
    notes = [Note("data", f"{message} {remedy}")]
    if not estimate.converged:
        notes.append(Note("convergence", f"EM did not converge. {remedy}"))
    return replace(estimate, loglik=np.nan), notes


def _run_em(expect: EStep, prior_rows: float, center: bool, verbose: bool) -> _Estimate:
    """Maximize ``loglik - prior_rows / 2 * (ln|cov| + tr(cov^-1))`` over the mean and ``cov``.

    The penalty acts as that many uncorrelated pseudo-rows. Without ``center`` the mean is held at
    the data's 0. A point of the iteration is the mean followed by the flattened covariance.
    """
    p = len(expect.unit)
    prior_share = prior_rows / (expect.n + prior_rows)
    start_mean = np.zeros(p) if center else -expect.origin / expect.unit
    loglik = np.nan

    def update(point: Array) -> tuple[Array, float]:
        nonlocal loglik
        cov = point[p:].reshape(p, p)
        new_mean, new_cov, loglik = expect(point[:p], cov)
        if not center:
            new_cov = new_cov + np.outer(new_mean - start_mean, new_mean - start_mean)
            new_mean = start_mean
        new_cov = (1 - prior_share) * new_cov + prior_share * np.eye(p)
        penalty = prior_rows / 2 * (np.linalg.slogdet(cov)[1] + np.linalg.inv(cov).trace())
        return np.append(new_mean, new_cov), loglik - penalty

    start = np.append(start_mean, np.eye(p))
    label = "EM" if verbose else ""
    point, _, converged = converge(expect, update, start, _TOL, _MAX_ITER, label)
    return _Estimate(point[:p], point[p:].reshape(p, p), loglik, converged)


def _independence_loglik(stats: ColumnStats, corr_options: CorrelationOptions) -> float:
    """The highest log-likelihood of uncorrelated columns, or NaN if some are partialled out.

    Each column contributes ``-n_j / 2 * ln(2 pi e variance_j)`` from its observed values.
    """
    if len(corr_options.partial):
        return np.nan
    n_observed = stats.n_observed[stats.varies]
    squares = stats.squares[stats.varies]
    if not corr_options.center:
        squares = squares + n_observed * stats.mean[stats.varies] ** 2
    return float(-0.5 * n_observed @ np.log(2 * np.pi * np.e * squares / n_observed))
