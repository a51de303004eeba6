"""The likelihood of groups that share their loadings, and nothing else.

Group g has the covariance ``A Phi_g A' + Psi_g`` and its own means. With gaps, the gradient of the
observed likelihood is that of the expected complete one, so an E-step gives both.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._moments.statistics import SampleStatistics


def equal_loadings_misfit(
    groups: Sequence[SampleStatistics], pooled: Fit, lower: float
) -> tuple[float, bool]:
    """The likelihood ratio against unrestricted covariances, and whether the search converged."""
    p, k = pooled.solution.loadings.shape
    total = sum(group.sample.n for group in groups)
    unit = np.sqrt(sum(g.sample.n / total * g.sample.ml_scale**2 for g in groups))

    def objective(x: Array) -> tuple[float, Array]:
        loadings, value, gradient = x[: p * k].reshape(p, k), 0.0, np.zeros_like(x)
        for group, own, slopes in zip(
            groups, *(v[p * k :].reshape(len(groups), -1) for v in (x, gradient)), strict=True
        ):
            root, unique, shift = own[: k * k].reshape(k, k), own[k * k : -p], own[-p:]
            common = loadings @ root
            misfit, by_cov, by_mean = _misfit(
                group, unit, shift, common @ common.T + np.diag(unique)
            )
            pull = 2 * by_cov @ common
            gradient[: p * k] += (pull @ root.T).ravel()
            slopes[:] = np.concatenate([(loadings.T @ pull).ravel(), by_cov.diagonal(), by_mean])
            value += misfit
        return value / total, gradient / total

    start, bounds = [pooled.solution.loadings.ravel()], [np.full(p * k, -np.inf)]
    for group in groups:
        variance = (group.sample.ml_scale / unit) ** 2
        start += [
            np.eye(k).ravel(),
            np.maximum(pooled.solution.uniquenesses, 0.05) * variance,
            np.zeros(p),
        ]
        bounds += [np.full(k * k, -np.inf), max(lower, 1e-6) * variance, np.full(p, -np.inf)]
    found = minimize(
        objective,
        np.concatenate(start),
        jac=True,
        method="L-BFGS-B",
        bounds=[(low, None) for low in np.concatenate(bounds)],
        options={"maxiter": 5000, "ftol": 1e-14, "gtol": 1e-7, "maxcor": 30},
    )
    return float(found.fun * total), found.status != 1


def _misfit(
    group: SampleStatistics, unit: Array, shift: Array, cov: Array
) -> tuple[float, Array, Array]:
    """Twice the lost log-likelihood, and its slopes in the covariance and in the means."""
    sample, precision = group.sample, np.linalg.inv(cov)
    source, logliks = group.incomplete, sample.reference_logliks
    if source is None or logliks is None:
        ratio = sample.ml_scale / unit
        gap, moments = -shift, sample.corr.matrix * ratio * ratio[:, None]
        relative = precision @ moments
        value = sample.n * (
            relative.trace() - np.linalg.slogdet(relative)[1] - len(cov) + gap @ precision @ gap
        )
    else:
        ratio = unit / source.expect.unit
        mean = source.mean + shift * ratio
        found, expected, loglik = source.expect(mean, cov * ratio * ratio[:, None])
        gap, moments = (found - mean) / ratio, expected / ratio / ratio[:, None]
        value = 2 * (logliks.saturated - loglik)
    by_cov = precision - precision @ (moments + np.outer(gap, gap)) @ precision
    return value, sample.n * by_cov, -2 * sample.n * precision @ gap
