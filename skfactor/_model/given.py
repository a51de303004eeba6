"""Samples and models from published tables instead of rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.linalg import matrix_power, row_products, unit_diagonal
from skfactor._base.notes import Note
from skfactor._base.parameters import check_number
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit, heywood_message
from skfactor._extraction.solution import Extraction
from skfactor._input.matrix import read_covariance, read_loadings, row_labels
from skfactor._input.table import read_vector
from skfactor._model.model import Model
from skfactor._model.settings import Settings
from skfactor._moments.correlation import check_square_fits
from skfactor._moments.sample import Recipe, Sample, divisor_of, from_covariance
from skfactor.rotation._geometry import factor_correlations


def matrix_sample(
    cov: Array, columns: Columns, recipe: Recipe, n_samples: Any, mean: Any, scale: Any
) -> Sample:
    """The sample of a checked covariance or correlation matrix."""
    if recipe.correlation != "pearson":
        raise ValueError(
            f'correlation="{recipe.correlation}" is computed from rows. A matrix is analysed as '
            'it is: leave correlation="pearson".'
        )
    if scale is not None:
        scale = read_vector("scale", scale, columns)
        if (scale <= 0).any():
            raise ValueError(f"scale must be positive, and is not for {columns[scale <= 0]}.")
        own = np.sqrt(cov.diagonal())
        if np.allclose(own[own > 0], 1, rtol=1e-3):
            cov = cov * scale * scale[:, None]
        elif not np.allclose(own, scale, rtol=1e-3):
            raise ValueError("scale goes with a correlation matrix. A covariance has its own.")
    n = np.nan if n_samples is None else check_number("n_samples", n_samples, 2)
    centre = np.zeros(len(cov)) if mean is None else read_vector("mean", mean, columns)
    if not recipe.center and centre.any():
        if n_samples is None:
            raise ValueError("Putting the mean back for center=False needs n_samples.")
        cov, centre = cov + np.outer(centre, centre) * n / (n - recipe.ddof), 0 * centre
    if n_samples is not None:
        cov = cov * ((n - recipe.ddof) / divisor_of(n, recipe))
    sample = from_covariance(cov, n, centre, columns, recipe)
    return replace(sample, has_mean=mean is not None or not recipe.center)


def read_variables(
    table: Any, corr: Any, names: Any, what: str
) -> tuple[Array, Array | None, Columns]:
    """A variables x factors table and its correlation matrix, with their rows matched."""
    matrix = read_loadings(table, what)
    labels = row_labels(table) if names is None else np.array(list(map(str, names)), dtype=object)
    if labels is not None and len(set(labels)) != len(matrix):
        raise ValueError(f"{what} have {len(matrix)} rows, and need as many different names.")
    if corr is None:
        return matrix, None, Columns.all(len(matrix), labels)
    cov, columns = read_covariance(corr)
    if len(cov) != len(matrix):
        raise ValueError(f"{what} have {len(matrix)} rows, but corr has {len(cov)}.")
    if labels is None:
        return matrix, cov, columns
    if columns.names is not None and names is None:
        if absent := sorted(set(labels) - set(columns.labels)):
            raise ValueError(f"corr has no column {absent[0]!r}. Give both the same names.")
        order = [columns.labels.index(label) for label in labels]
        cov = cov[np.ix_(order, order)]
    return matrix, cov, Columns.all(len(matrix), labels)


def given_rotation(phi: Any, rotation_matrix: Any, n_factors: int) -> Array:
    """A ``T`` with ``inv(T'T) == phi``."""
    shape = (n_factors, n_factors)
    if phi is not None:
        phi = read_covariance(phi)[0]
        valid = phi.shape == shape and np.allclose(phi.diagonal(), 1, atol=1e-3)
        if not valid or np.linalg.eigvalsh(phi)[0] < 1e-10:
            raise ValueError(
                f"phi must be a positive definite correlation matrix of shape {shape}."
            )
    if rotation_matrix is None:
        return np.eye(n_factors) if phi is None else matrix_power(unit_diagonal(phi), -0.5)
    matrix = np.array(rotation_matrix, dtype=float)
    if matrix.shape != shape or np.linalg.matrix_rank(matrix) < n_factors:
        raise ValueError(f"rotation_matrix must be an invertible matrix of shape {shape}.")
    implied = np.linalg.inv(matrix.T @ matrix)
    if not np.allclose(implied, factor_correlations(matrix) if phi is None else phi, atol=2e-3):
        raise ValueError(
            "inv(T.T @ T) of rotation_matrix must be the factor correlations. Stata prints "
            "inv(T).T: pass its inverse transpose."
        )
    return matrix


def fitted_correlations(loadings: Array, uniquenesses: Array | None) -> Array:
    """What stands in for the correlations of a model that comes without them."""
    check_square_fits(len(loadings), "from_loadings")
    fitted = loadings @ loadings.T
    if uniquenesses is None and fitted.diagonal().max() > 1.5:
        raise ValueError(
            "The loadings imply communalities far above 1. They must be standardized: divide "
            "each row by its variable's standard deviation."
        )
    np.fill_diagonal(fitted, 1)
    return fitted


def model_of_pattern(
    sample: Sample, loadings: Array, uniquenesses: Array | None, rotation: Array, settings: Settings
) -> Model:
    """A model with these unrotated loadings, one row per input column."""
    loadings = loadings[sample.active]
    communalities = row_products(loadings, loadings)
    unique = 1 - communalities if uniquenesses is None else uniquenesses[sample.active]
    unique = np.where(np.abs(unique) < 1e-10, 0, unique)
    ones = np.ones_like(unique)
    solution = Extraction("given", loadings, unique, communalities, unique < 0, ones, unique)
    fit, notes = Fit(sample, solution), list[Note](sample.notes)
    if solution.heywood.any():
        notes.append(("heywood", heywood_message(fit)))
    return Model(fit, rotation, settings.score_method, settings.prefix, None, tuple(notes))


def pattern_of_weights(weights: Array, sample: Sample) -> tuple[Array, Array]:
    """Unrotated loadings and rotation of the components that score weights define."""
    structure = sample.corr.apply(weights[sample.active])
    covariance = weights[sample.active].T @ structure
    if covariance.diagonal().min() <= 0 or np.linalg.eigvalsh(unit_diagonal(covariance))[0] < 1e-10:
        raise ValueError("The score weights give linearly dependent scores. Drop a column of them.")
    rotation = matrix_power(unit_diagonal(covariance), -0.5)
    return sample.expand(structure / np.sqrt(covariance.diagonal()) @ rotation), rotation
