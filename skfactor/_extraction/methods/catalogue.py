"""The table of extraction methods."""

from collections.abc import Callable
from dataclasses import dataclass

from skfactor._extraction.methods import dwls, iterated, least_squares, ml, principal
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._moments.correlation import Correlation


@dataclass(frozen=True)
class Method:
    """An extraction method and what it can take."""

    solve: Callable[[Correlation, int, ExtractionOptions], UnrotatedSolution]
    title: str
    takes_weights: bool = False
    """Whether the solution depends on the variables' scales or weights."""
    extracts_components: bool = False
    """Whether the factors are exact combinations of the variables."""
    multistart: bool = False
    fixed_priors: str | None = None
    iterates: bool = False
    """Whether it iterates, and so has a bound on the uniquenesses."""


METHODS = {
    "ml": Method(ml.maximum_likelihood, "maximum likelihood", multistart=True, iterates=True),
    "uls": Method(
        least_squares.unweighted_least_squares,
        "unweighted least squares",
        takes_weights=True,
        multistart=True,
        iterates=True,
    ),
    "gls": Method(
        least_squares.generalized_least_squares,
        "generalized least squares",
        multistart=True,
        iterates=True,
    ),
    "dwls": Method(
        dwls.diagonally_weighted_least_squares,
        "diagonally weighted least squares",
        multistart=True,
        iterates=True,
    ),
    "principal_components": Method(
        principal.principal_components,
        "principal components",
        takes_weights=True,
        extracts_components=True,
        fixed_priors="one",
    ),
    "principal_factors": Method(
        principal.principal_factors, "principal factors", takes_weights=True
    ),
    "iterated_principal_factors": Method(
        iterated.iterated_principal_factors,
        "iterated principal factors",
        takes_weights=True,
        iterates=True,
    ),
    "alpha": Method(iterated.alpha, "alpha factoring", iterates=True),
    "image": Method(
        principal.image,
        "image components",
        takes_weights=True,
        extracts_components=True,
        fixed_priors="smc",
    ),
    "harris": Method(
        principal.harris, "Harris components", extracts_components=True, fixed_priors="smc"
    ),
}

ALIASES = {"minres": "uls"}


def extract(corr: Correlation, n_factors: int, options: ExtractionOptions) -> UnrotatedSolution:
    """Run the method that ``options`` names."""
    return METHODS[options.method].solve(corr, n_factors, options)
