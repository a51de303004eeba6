"""Prior communalities: the first guess at each variable's common variance."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.correlation import Correlation

PRIORS = ("smc", "asmc", "max", "one", "random")
"""Names that ``priors`` takes. SMC is a variable's squared multiple correlation with the rest."""


def prior_communalities(corr: Correlation, options: ExtractionOptions) -> Array:
    """Prior communalities that ``options.priors`` asks for, (p,).

    The default is the squared multiple correlations. An indefinite matrix has none, and
    gets each variable's largest absolute correlation. An array of priors is returned as it is,
    and may have a column for each start, (p, n_starts).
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
    if priors == "smc" or not corr.smc.any():  # "asmc" cannot scale SMCs that are all 0.
        return corr.smc
    # "asmc" scales the SMCs to the total of the largest correlations (Cureton, 1968). A value
    # above 1 is no communality, and is cut to 1.
    return np.minimum(corr.smc * _largest_correlations(corr).sum() / corr.smc.sum(), 1)


def _largest_correlations(corr: Correlation) -> Array:
    """Largest absolute correlation of each variable with another."""
    return np.abs(corr.matrix - np.eye(len(corr))).max(axis=1)
