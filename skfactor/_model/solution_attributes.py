"""The fitted attributes of the solution, each a function of the model.

A function's docstring is its attribute's. Variables are rows and factors columns, in the
standardized metric, unless noted.
"""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction import spectrum
from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.solution import ExtractionOptions
from skfactor._model.model import Model
from skfactor.rotation import _engine as engine

MAX_WIDE_DIAGNOSTICS = 2000
"""With more columns than rows, p x p attributes are given up to this many columns."""


def units(model: Model) -> Array:
    """For ranks and ordinal items, the latent variable takes the raw column's spread."""
    sample = model.sample
    return sample.ml_scale if sample.coding is None else sample.coding.scale[sample.analysed]


def require_square(model: Model, name: str) -> None:
    """Refuse a p x p attribute of very wide data."""
    corr = model.sample.corr
    if corr.wide_rows is not None and len(corr) > MAX_WIDE_DIAGNOSTICS:
        raise AttributeError(
            f"{name} needs a {len(corr)} x {len(corr)} matrix. With more columns than rows "
            f"it is available up to {MAX_WIDE_DIAGNOSTICS} columns."
        )


def components(model: Model) -> Array:
    """The pattern in the data's units (divisor n), of shape (n_factors, n_features)."""
    return model.sample.expand(model.loadings * units(model)[:, None]).T


def noise_variance(model: Model) -> Array:
    """The unique variances in the data's units (divisor n)."""
    return model.sample.expand(model.solution.uniquenesses * units(model) ** 2)


def mean(model: Model) -> Array:
    """The training means; zeros with ``center=False``."""
    return model.sample.raw_mean


def scale(model: Model) -> Array:
    """The training standard deviations (divisor n - ddof); 1 for a constant column."""
    return model.sample.raw_scale


def n_factors(model: Model) -> int:
    """The number of factors."""
    return model.fit.n_factors


def loadings(model: Model) -> Array:
    """The pattern, ``unrotated_loadings_ @ rotation_matrix_``."""
    return model.sample.expand(model.loadings)


def unrotated_loadings(model: Model) -> Array:
    """The loadings as extracted."""
    return model.sample.expand(model.solution.loadings)


def rotation_matrix(model: Model) -> Array:
    """``T``, after sorting and reflection. Stata prints ``inv(T).T``."""
    return model.rotation.matrix


def phi(model: Model) -> Array:
    """The factor correlations, ``inv(T.T @ T)``."""
    return model.phi


def structure(model: Model) -> Array:
    """The correlations of variables with factors, ``loadings_ @ phi_``."""
    return loadings(model) @ model.phi


def reference_structure(model: Model) -> Array:
    """The correlations of variables with each factor, the other factors taken out of it."""
    return engine.reference_structure(loadings(model), model.phi)


def reference_corr(model: Model) -> Array:
    """The correlations of the reference axes."""
    return engine.reference_correlations(model.phi)


def communalities(model: Model) -> Array:
    """The share of each variable's variance that the factors explain."""
    return model.sample.expand(model.solution.communalities)


def uniquenesses(model: Model) -> Array:
    """The share that they leave; 1 for a column that is not analysed."""
    return model.sample.expand(model.solution.uniquenesses, 1)


def complexity(model: Model) -> Array:
    """Hofmann's (1978) number of factors that each variable loads on; NaN if on none."""
    squares = loadings(model) ** 2
    fourth = (squares**2).sum(axis=1)
    return squares.sum(axis=1) ** 2 / np.where(fourth > 0, fourth, np.nan)


def priors(model: Model) -> Array:
    """The prior communalities."""
    return model.sample.expand(model.solution.priors)


def feature_weights(model: Model) -> Array:
    """The variables' weights in the factored matrix: for ML, 1 / uniqueness."""
    return model.sample.expand(model.solution.weights)


def score_weights(model: Model) -> Array:
    """The coefficients that turn standardized rows into factor scores."""
    return model.sample.expand(model.scoring.weights)


def explained_variance(model: Model) -> Array:
    """The diagonal of ``phi_ @ loadings_.T @ loadings_``. No rotation changes its total."""
    return engine.explained_variance(model.loadings, model.phi)


def explained_variance_ratio(model: Model) -> Array:
    """``explained_variance_`` over the number of analysed variables."""
    return explained_variance(model) / len(model.sample.corr)


def corr_eigenvalues(model: Model) -> Array:
    """The eigenvalues of the correlation matrix, largest first."""
    return model.sample.corr.eigenvalues


def eigenvalues(model: Model) -> Array:
    """The eigenvalues of the matrix that the method factors, at the solution."""
    return spectrum.final_eigenvalues(model.sample.corr, model.solution)


def initial_eigenvalues(model: Model) -> Array:
    """The same at the priors: SAS's preliminary eigenvalues."""
    solution = model.solution
    if solution.method not in METHODS:
        return eigenvalues(model)
    weights = solution.weights if METHODS[solution.method].takes_weights else None
    options = ExtractionOptions(solution.method, solution.priors, weights=weights)
    return spectrum.initial_eigenvalues(model.sample.corr, options)


def eigenvectors(model: Model) -> Array:
    """The eigenvectors of ``eigenvalues_``, as columns; for wide data, the retained ones."""
    return model.sample.expand(spectrum.final_eigenvectors(model.sample.corr, model.solution))


def n_samples(model: Model) -> float:
    """The number of rows used, or their total weight; NaN if it was not given."""
    n = float(model.sample.n)
    return int(n) if n.is_integer() else n


def n_observed(model: Model) -> Array:
    """The same for each column, without its gaps."""
    sample = model.sample
    return (
        np.full(len(sample.columns), sample.n) if sample.n_observed is None else sample.n_observed
    )


def ordinal(model: Model) -> Array:
    """Which columns were taken as ordinal items."""
    return model.sample.is_ordinal


def thresholds(model: Model) -> Array:
    """Each ordinal item's cuts on its latent normal scale, one row per column, padded with NaN."""
    coding, items = model.sample.coding, np.flatnonzero(ordinal(model))
    cuts = [] if coding is None else [coding.thresholds[j] for j in items]
    table = np.full((len(model.sample.columns), max(map(len, cuts), default=0)), np.nan)
    for j, own in zip(items, cuts, strict=True):
        table[j, : len(own)] = own
    return table


def n_iter(model: Model) -> int:
    """The iterations of the best start; 1 for a method that does not iterate."""
    return model.solution.n_iter


def n_init(model: Model) -> int:
    """The number of starts that were run."""
    return model.solution.n_starts


def converged(model: Model) -> bool:
    """Whether the extraction converged. The rotation has ``rotator_.converged_``."""
    return model.solution.converged


def heywood(model: Model) -> Array:
    """Which variables have a uniqueness at or below its bound."""
    return model.sample.expand(model.solution.heywood, False)


def selection(model: Model) -> dict[str, Array] | None:
    """The evidence for the count, as columns of equal length; None for a given count."""
    return model.selection
