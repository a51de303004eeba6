"""The likelihood of groups that share their loadings, and nothing else.

Group g has the covariance ``A Phi_g A' + Psi_g`` and its own means. With missing values, the
gradient of the observed likelihood is that of the expected complete one, so an E-step gives both.

The parameter vector holds ``A`` by row, and then for each group a k x k root of ``Phi_g``, the p
uniquenesses, and the p shifts of the means from the group's own. Every variable is measured in
its pooled standard deviation within the groups.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._moments.statistics import SampleStatistics

_MIN_START_UNIQUENESS = 0.05
"""Keeps the start off the bound, near which the likelihood is badly conditioned."""

_MIN_UNIQUENESS = 1e-6
"""Keeps each group's covariance invertible, whatever bound was asked for."""

_MAX_GRADIENT = 1e-4
"""A search has converged if no free entry of the gradient per row is larger.

The curvature is of order 1 or more, so the ratio is then within about 1e-8 per row of its minimum.
"""

_OUT_OF_ITERATIONS = 1
"""L-BFGS-B's status at its limit of iterations."""

_MAX_SEARCHES = 3
"""A stalled search goes on with its memory cleared, which mends a poor estimate of curvature."""


def equal_loadings_misfit(
    groups: Sequence[SampleStatistics], pooled: Fit, lower: float
) -> tuple[float, bool]:
    """The likelihood ratio of equal loadings against unrestricted covariances in each group.

    The search starts from the fit ``pooled``, and ``lower`` bounds the standardized uniquenesses.
    The second result says whether the search converged.
    """
    p, k = pooled.solution.loadings.shape
    n_total = sum(group.sample.n for group in groups)
    pooled_scale = np.sqrt(
        sum(group.sample.n / n_total * group.sample.ml_scale**2 for group in groups)
    )

    def objective(parameters: Array) -> tuple[float, Array]:
        """The likelihood ratio per row, and its gradient."""
        loadings = parameters[: p * k].reshape(p, k)
        group_parameters = parameters[p * k :].reshape(len(groups), -1)
        value = 0.0
        loadings_gradient = np.zeros(p * k)
        group_gradients = []
        for group, vector in zip(groups, group_parameters, strict=True):
            phi_root = vector[: k * k].reshape(k, k)
            uniquenesses = vector[k * k : -p]
            mean_shift = vector[-p:]
            common = loadings @ phi_root
            cov = common @ common.T + np.diag(uniquenesses)
            misfit, by_cov, by_mean = _group_misfit(group, pooled_scale, mean_shift, cov)
            by_common = 2 * by_cov @ common
            loadings_gradient += (by_common @ phi_root.T).ravel()
            group_gradients += [(loadings.T @ by_common).ravel(), by_cov.diagonal(), by_mean]
            value += misfit
        return value / n_total, np.concatenate([loadings_gradient, *group_gradients]) / n_total

    start = [pooled.solution.loadings.ravel()]
    lower_bounds = [np.full(p * k, -np.inf)]
    for group in groups:
        variances = (group.sample.ml_scale / pooled_scale) ** 2
        start += [
            np.eye(k).ravel(),
            np.maximum(pooled.solution.uniquenesses, _MIN_START_UNIQUENESS) * variances,
            np.zeros(p),
        ]
        lower_bounds += [
            np.full(k * k, -np.inf),
            max(lower, _MIN_UNIQUENESS) * variances,
            np.full(p, -np.inf),
        ]
    value, converged = _minimum(objective, np.concatenate(start), np.concatenate(lower_bounds))
    return value * n_total, converged


def _minimum(
    objective: Callable[[Array], tuple[float, Array]], start: Array, lower_bounds: Array
) -> tuple[float, bool]:
    """The least value that L-BFGS-B finds, and whether the gradient vanishes there.

    Its own status does not tell: a line search stalls both at a minimum and far from one.
    """
    for _ in range(_MAX_SEARCHES):
        result = minimize(
            objective,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(bound, None) for bound in lower_bounds],
            options={"maxiter": 5000, "ftol": 1e-14, "gtol": 1e-7, "maxcor": 30},
        )
        start = result.x
        value, gradient = objective(start)
        # A step down the gradient can go no further than the bound.
        projected = np.minimum(gradient, start - lower_bounds)
        converged = bool(np.abs(projected).max() <= _MAX_GRADIENT)
        if converged or result.status == _OUT_OF_ITERATIONS:
            break
    return float(value), converged


def _group_misfit(
    group: SampleStatistics, pooled_scale: Array, mean_shift: Array, cov: Array
) -> tuple[float, Array, Array]:
    """One group's likelihood ratio, and its gradients in the covariance and in the means.

    With ``P = cov^-1``, the group's covariance ``S`` and its mean less the model's ``d``, the
    ratio is ``n (tr PS - ln|PS| - p + d'Pd)``. The gradients are ``n (P - P (S + dd') P)`` and
    ``-2nPd``. With missing values, ``S`` and ``d`` are their expectations under the model.
    """
    sample = group.sample
    incomplete = group.incomplete
    precision = np.linalg.inv(cov)
    if incomplete is None or sample.reference_logliks is None:
        ratio = sample.ml_scale / pooled_scale
        residual = -mean_shift
        sample_cov = sample.corr.matrix * ratio * ratio[:, None]
        relative = precision @ sample_cov
        cov_misfit = relative.trace() - np.linalg.slogdet(relative)[1] - len(cov)
        value = sample.n * (cov_misfit + residual @ precision @ residual)
    else:
        ratio = pooled_scale / incomplete.expect.unit  # The E-step has units of its own.
        mean = incomplete.mean + mean_shift * ratio
        expected_mean, expected_cov, loglik = incomplete.expect(mean, cov * ratio * ratio[:, None])
        residual = (expected_mean - mean) / ratio
        sample_cov = expected_cov / ratio / ratio[:, None]
        value = 2 * (sample.reference_logliks.saturated - loglik)
    by_cov = precision - precision @ (sample_cov + np.outer(residual, residual)) @ precision
    return value, sample.n * by_cov, -2 * sample.n * precision @ residual
