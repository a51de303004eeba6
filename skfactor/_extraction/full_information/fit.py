"""Fits to rows with gaps."""

from dataclasses import replace
from functools import partial

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions, WarmStart
from skfactor._moments.missing.em import converge
from skfactor._moments.missing.saturated import IncompleteRows
from skfactor._moments.sample import Sample

_SWEEP_TOL = 1e-4
_QUICK = 20
"""Where so few steps reach the sweep's tolerance, two more digits cost little."""


def fit_incomplete(
    rows: IncompleteRows,
    sample: Sample,
    n_factors: int,
    options: ExtractionOptions,
    warm_start: WarmStart | None = None,
) -> Fit:
    """Factor the EM moments; for ML, go on to the maximum of the observed-data likelihood.

    That is EM again, with a warm-started Newton fit as each M-step, as exact as the last move.
    """
    first = fit_sample(sample, n_factors, options, warm_start)
    if not first.method.maximizes_likelihood:
        loglik = rows.expect.loglik(rows.mean, _joint_covariance(rows, rows.cov, first))
        return replace(first, observed_loglik=loglik - rows.given_loglik)
    fit, p = first, len(rows.mean)
    # A count in a sweep needs only its likelihood, whose error is the square of the moments'.
    in_sweep = warm_start is not None and warm_start.is_neighbour
    tol = max(options.tol, _SWEEP_TOL if in_sweep else 1e-10)
    step = replace(options, n_init=1)
    moved = 1.0

    def update(point: Array) -> tuple[Array, float]:
        nonlocal fit, moved
        mean, cov = point[:p], point[p:].reshape(p, p)
        np.linalg.cholesky(cov + 1e-9 * np.eye(p))  # An extrapolation may be no covariance.
        expected = rows.sample(mean, cov)
        priors = np.clip(1 - fit.solution.uniquenesses, 0, 1)
        accuracy = max(options.tol, min(moved, 1e-3))
        fit = fit_sample(expected, n_factors, replace(step, priors=priors, tol=accuracy))
        if fit.solution.uniquenesses.min() < 0:
            names = expected.corr.columns[fit.solution.uniquenesses < 0]
            raise ValueError(
                f"The uniqueness of {names} goes negative, where the likelihood of rows with gaps "
                'has no maximum. Use heywood="warn" with min_uniqueness=0, or missing="pairwise".'
            )
        new_mean, new_cov, loglik = rows.expect(mean, _joint_covariance(rows, cov, fit))
        fit = replace(fit, observed_loglik=loglik - rows.given_loglik)
        if not rows.corr_options.center:
            new_mean, new_cov = mean, new_cov + np.outer(new_mean - mean, new_mean - mean)
        moved = np.abs(new_cov - cov).max()
        return np.append(new_mean, new_cov), loglik

    start, label = np.append(rows.mean, rows.cov), f"FIML, {n_factors} factors" * options.verbose
    run = partial(converge, rows.expect, update, max_iter=options.max_iter or 1000, label=label)
    point, n_iter, converged = run(start, tol)
    if tol == _SWEEP_TOL and n_iter < _QUICK:
        converged = run(point, max(options.tol, tol / 100))[2]
    solution = replace(
        fit.solution,
        priors=first.solution.priors,
        n_starts=first.solution.n_starts,
        n_iter=n_iter,
        converged=converged and fit.solution.converged,
    )
    # The model's own means and scales go with its loadings; the correlations stay saturated.
    own = replace(sample, mean=fit.sample.mean, scale=fit.sample.scale, slopes=fit.sample.slopes)
    return Fit(own, solution, fit.observed_loglik)


def _joint_covariance(rows: IncompleteRows, cov: Array, fit: Fit) -> Array:
    """The model's covariance, plus the part of ``cov`` that any partialled columns explain."""
    sample = fit.sample
    at = np.searchsorted(rows.usable, sample.analysed)
    scale = sample.ml_scale / rows.expect.unit[at]
    loadings, uniquenesses = fit.proper or (fit.solution.loadings, fit.solution.uniquenesses)
    model = loadings @ loadings.T + np.diag(np.maximum(uniquenesses, 1e-9))
    joint = np.zeros_like(cov)
    joint[np.ix_(at, at)] = model * scale * scale[:, None]
    if len(at) < len(cov):
        given = np.isin(rows.usable, rows.corr_options.partial)
        joint += (
            cov[:, given] @ np.linalg.pinv(cov[np.ix_(given, given)], hermitian=True) @ cov[given]
        )
        joint += 1e-10 * np.diag(cov.diagonal())
    return joint
