"""Inference for maximum likelihood: normal theory, and MLR (Yuan and Bentler, 2000).

With information ``A`` and the scores' covariance ``B``, a model spends ``tr A^-1 B`` where normal
theory counts its parameters. A likelihood ratio is divided by the difference in what two models
spend, per degree of freedom (Satorra and Bentler, 2001).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._extraction.uncertainty import Uncertainty
from skfactor._inference.fisher_information import (
    SINGULAR,
    inverse_root,
    oriented,
    pivoted_cholesky,
    standardized,
)
from skfactor._inference.normal import FactorNormal, Normal
from skfactor._moments.column_stats import ColumnStats, block_column_stats
from skfactor._moments.influence.design import Observations
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import Sample


def normal_covariance_root(fit: Fit, observations: Observations | None = None) -> Array | None:
    """The root of the loadings' covariance. Only rows with gaps need to be read for it."""
    information = _information(_factor_model(fit), fit, observations)
    if (root := inverse_root(oriented(information, fit.solution.loadings))) is None:
        return None
    root *= np.sqrt(fit.sample.n / fit.divisor)
    return standardized(root, fit.solution.loadings, fit.solution.uniquenesses)


def mlr_uncertainty(
    fit: Fit, smaller: Fit | None, observations: Observations, informative: Observations
) -> Uncertainty:
    """``smaller`` has one factor fewer. ``informative`` rows have the information of all."""
    sample, p, solution = observations.sample, len(fit.sample.corr), fit.solution

    def sandwich(model: Normal) -> tuple[Array, Array]:
        information = _information(model, fit, informative)
        if isinstance(model, FactorNormal):
            oriented(information, model.loadings)
        return information, observations.scatter(model.scores, _width(model, sample)).matrix

    def spent(model: Normal) -> float:
        return float(np.linalg.solve(*sandwich(model)).trace())

    def scaled(discrepancy: float, df: int, cost: float, k: int = fit.n_factors) -> float:
        return fit.multiplier_for(k) * discrepancy * df / cost if cost > 0 else np.nan

    saturated = Normal(sample.mean[sample.analysed], sample.ml_scale, sample.corr.inverse)
    whole = _complete_cost(saturated, observations) if not sample.has_missing else spent(saturated)
    stats = observations.reduce(block_column_stats, ColumnStats.merge)
    baseline = FactorNormal(stats.mean, stats.spread(0), np.eye(p), np.empty((p, 0)))
    apart, pairs = spent(baseline), p * (p - 1) // 2
    found = Uncertainty(baseline=scaled(sample.discrepancy, pairs, whole - apart, 0))
    information, meat = sandwich(_factor_model(fit))
    try:
        bread = np.linalg.inv(information)
        fewer = apart if smaller is None else spent(_factor_model(smaller))
    except np.linalg.LinAlgError:
        return replace(found, why_no_test=SINGULAR, why_no_errors=SINGULAR)
    own, gain = float(np.vdot(bread, meat)), (smaller or sample).discrepancy - fit.discrepancy
    found = replace(
        found,
        statistic=scaled(fit.discrepancy, fit.df, whole - own) if fit.df else 0.0,
        difference=scaled(max(gain, 0), p - fit.n_factors + 1, own - fewer),
    )
    if np.isnan(found.statistic):
        found = replace(found, why_no_test="its scaling factor is not positive; use fewer factors")
    if inverse_root(information) is None:
        return replace(found, why_no_errors=SINGULAR)
    influence = standardized(bread, solution.loadings, solution.uniquenesses).reshape(len(meat), -1)
    root = pivoted_cholesky(influence.T @ meat @ influence * (sample.n / fit.divisor))
    return replace(found, covariance_root=root.reshape(-1, *solution.loadings.shape))


def _factor_model(fit: Fit) -> FactorNormal:
    sample = fit.sample
    mean, precision = sample.mean[sample.analysed], fit.covariance.precision()
    return FactorNormal(mean, sample.ml_scale, precision, fit.solution.loadings)


def _width(model: Normal, sample: Sample) -> int:
    return model.size if not sample.has_missing else max(model.size, model.precision.size)


def _information(model: Normal, fit: Fit, observations: Observations | None) -> Array:
    sample, kind = fit.sample, fit.inference.information
    plain = not sample.has_missing and not fit.inference.is_robust
    information = partial(model.information, kind == "observed" or (kind == "auto" and not plain))
    if sample.has_missing:
        assert observations is not None
        return observations.reduce(information, width=model.precision.size // 2)
    rows, weights = Moments(sample.n, 0 * model.mean, sample.n * sample.corr.matrix).pseudo_rows()
    return information(model.mean + rows * model.scale, weights)


def _complete_cost(saturated: Normal, observations: Observations) -> float:
    """Complete rows can be whitened, after which the information is n times the identity."""
    whitener, p = np.linalg.cholesky(saturated.precision), len(saturated.mean)
    i, j = np.triu_indices(p) if observations.design.clusters is not None else (None, None)

    def influence(block: Array) -> Array:
        z = (block - saturated.mean) / saturated.scale @ whitener
        if i is None:  # Only the length counts, which has a closed form.
            return np.sqrt(((z * z).sum(axis=1, keepdims=True) ** 2 + p) / 2)
        return np.hstack([z, (z[:, i] * z[:, j] - (i == j)) / np.sqrt(1 + (i == j))])

    scatter = observations.scatter(influence, p if i is None else saturated.size)
    return float(scatter.diagonal.sum() / observations.sample.n)
