"""The maximum of the observed-data likelihood by EM, with a Newton fit as each M-step.

EM takes what the direct search does not: partialled columns, uniquenesses near or below 0, and
many factors with few missing values in a row.
"""

from dataclasses import replace

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, fit_sample
from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.missing.em import Stop, converge
from skfactor._moments.missing.incomplete_rows import IncompleteRows

_DEFAULT_MAX_ITER = 300
"""A sound likelihood takes a few dozen steps. On a nearly flat one, thousands gain nothing."""

_FLAT_GAIN = 1e-7
"""The relative gain in the likelihood below which it is flat, about as in the direct search."""

_ROUGHEST_M_STEP = 1e-3
"""An M-step is as exact as the last move of the moments, and at least this exact."""

_TINY_VARIANCE = 1e-9
"""Added to variances, so that a uniqueness of 0 or a dependent column leaves an inverse."""


def fit_by_em(rows: IncompleteRows, start: Fit, options: ExtractionOptions, label: str) -> Fit:
    """The maximum, from the rows' moments and a fit to them. Its sample is the expected one."""
    fit = start
    p = len(rows.mean)
    last_move = 1.0

    def update(point: Array) -> tuple[Array, float]:
        nonlocal fit, last_move
        mean = point[:p]
        cov = point[p:].reshape(p, p)
        np.linalg.cholesky(cov + _TINY_VARIANCE * np.eye(p))  # An extrapolation may be indefinite.
        m_step = replace(
            options,
            n_init=1,
            priors=np.clip(1 - fit.solution.uniquenesses, 0, 1),
            tol=max(options.tol, min(last_move, _ROUGHEST_M_STEP)),
        )
        fit = fit_sample(rows.sample(mean, cov), start.n_factors, m_step)
        _check_no_negative_uniqueness(fit)
        new_mean, new_cov, loglik = rows.expect(mean, joint_covariance(rows, cov, fit))
        fit = replace(fit, observed_loglik=loglik - rows.given_loglik)
        if not rows.corr_options.center:
            new_cov = new_cov + np.outer(new_mean - mean, new_mean - mean)
            new_mean = mean
        last_move = np.abs(new_cov - cov).max()
        return np.append(new_mean, new_cov), loglik

    moments = np.append(rows.mean, rows.cov)
    stop = Stop(options.tol, options.max_iter or _DEFAULT_MAX_ITER, _FLAT_GAIN)
    _, n_iter, converged = converge(rows.expect, update, moments, stop, label)
    solution = replace(fit.solution, n_iter=n_iter, converged=converged and fit.solution.converged)
    return replace(fit, solution=solution)


def joint_covariance(rows: IncompleteRows, cov: Array, fit: Fit) -> Array:
    """The model's covariance, plus the part of ``cov`` that any partialled columns explain."""
    sample = fit.sample
    analysed = np.searchsorted(rows.usable, sample.analysed)
    scale = sample.ml_scale / rows.expect.unit[analysed]
    loadings, uniquenesses = fit.proper or (fit.solution.loadings, fit.solution.uniquenesses)
    model = loadings @ loadings.T + np.diag(np.maximum(uniquenesses, _TINY_VARIANCE))
    joint = np.zeros_like(cov)
    joint[np.ix_(analysed, analysed)] = model * scale * scale[:, None]
    if len(analysed) < len(cov):
        given = np.isin(rows.usable, rows.corr_options.partial)
        slopes = np.linalg.pinv(cov[np.ix_(given, given)], hermitian=True) @ cov[given]
        joint += cov[:, given] @ slopes + _TINY_VARIANCE / 10 * np.diag(cov.diagonal())
    return joint


def _check_no_negative_uniqueness(fit: Fit) -> None:
    """Refuse a negative uniqueness, under which a row's observed entries may have no density."""
    is_negative = fit.solution.uniquenesses < 0
    if is_negative.any():
        raise ValueError(
            f"The uniqueness of {fit.sample.corr.columns[is_negative]} goes negative, where the "
            'likelihood of rows with missing values has no maximum. Use heywood="warn" with '
            'min_uniqueness=0, or missing="pairwise".'
        )
