"""Prior communalities."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.correlation import Correlation

PRIORS = ("smc", "asmc", "max", "one", "random")


def prior_communalities(corr: Correlation, options: ExtractionOptions) -> Array:
    """The priors that ``options`` asks for; one column per start if they are 2-D.

    The default is the squared multiple correlations. An indefinite matrix has none, and
    gets each variable's largest absolute correlation.
    """
    priors = options.priors
    if priors is None:
        priors = "max" if corr.is_indefinite else "smc"
    if not isinstance(priors, str):
        return priors
    if priors == "one":
        return np.ones(len(corr))
    if priors == "random":
        return np.random.default_rng(options.seed).uniform(size=len(corr))
    if priors == "max":
        return _largest_correlations(corr)
    if corr.is_indefinite:
        raise ValueError(
            f'{corr.defect()} It has no squared multiple correlations: use priors="max" or "one".'
        )
    if priors == "smc" or not corr.smc.any():
        return corr.smc
    # Cureton (1968). A value above 1 is no communality, and is cut to 1.
    return np.minimum(corr.smc * _largest_correlations(corr).sum() / corr.smc.sum(), 1)


def _largest_correlations(corr: Correlation) -> Array:
    return np.abs(corr.matrix - np.eye(len(corr))).max(axis=1)
