"""The factor model of items' latent variables, from which samples are simulated."""

from dataclasses import replace

import numpy as np

from skfactor._base.linalg import unit_diagonal
from skfactor._base.typing import Array
from skfactor._extraction.fit import fit_sample
from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.correlation import Correlation
from skfactor._moments.sample import Sample
from skfactor.selection.items.steps import ItemSteps

_LEAST_SQUARES = ExtractionOptions("uls", n_init=1, tol=1e-5)
"""Latent correlations are often indefinite or nearly singular, which ML cannot bear."""

_MAX_REFITS = 30
"""Bounds the time. Items that 2% and 98% pass need about a third of these."""

_SETTLED = 0.05
"""Refits stop once no correlation moves by this share of 1 / sqrt(n), which noise would hide."""


def latent_correlations(sample: Sample, steps: ItemSteps) -> Array:
    """The correlations of the normal variables behind the sample's columns."""
    observed = sample.corr.matrix
    if sample.corr_options.correlation == "polychoric":
        return observed
    # An empty cell would give a latent correlation of 1, so move half a row toward none.
    rare = np.minimum(steps.minority_shares, 0.5)
    spread = np.sqrt(rare * (1 - rare))
    half_a_row = 0.5 / sample.n / np.outer(spread, spread)
    return steps.latent_corr(observed - np.clip(observed, -half_a_row, half_a_row))


def latent_model(sample: Sample, steps: ItemSteps, latent: Array, n_factors: int) -> Array:
    """The correlations that ``n_factors`` give, fitted to ``latent`` by weighted least squares.

    Hardly anyone passes a hard item and fails an easy one, whether they correlate at 0.4 or at 0.8.
    The estimate of such a pair is far too low, so each pair counts by how much its answers still
    depend on the correlation. The weights are applied by filling in from the last fit.
    """
    if not n_factors:
        return np.eye(len(latent))
    target = latent
    for _ in range(_MAX_REFITS):
        filled = replace(sample, corr=Correlation(sample.corr.columns, target))
        model = unit_diagonal(fit_sample(filled, n_factors, _LEAST_SQUARES).solution.fitted_corr)
        weights = np.clip(steps.sensitivity(model), 0, 1)
        previous = target
        target = weights * latent + (1 - weights) * model
        if np.abs(target - previous).max() < max(_SETTLED / np.sqrt(sample.n), 1e-4):
            break
    return model
