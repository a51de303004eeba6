"""Models from published loadings or score weights, with no extraction."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.columns import Columns
from skfactor._base.linalg import matrix_power, row_products, unit_diagonal
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._extraction.methods.catalogue import GIVEN
from skfactor._extraction.problems import heywood_message
from skfactor._extraction.solution import UnrotatedSolution
from skfactor._input.matrix import read_covariance
from skfactor._input.table import read_vector
from skfactor._model.fitting import rotated
from skfactor._model.model import Model
from skfactor._model.settings import Settings
from skfactor._moments.given_matrix import matrix_sample
from skfactor._moments.sample import Sample
from skfactor._scoring.row_scorer import min_observed_values
from skfactor._scoring.scoring import Scoring
from skfactor.rotation._engine import Rotation
from skfactor.rotation._geometry import factor_correlations


def model_of_loadings(
    pattern: Array,
    cov: Array | None,
    columns: Columns,
    settings: Settings,
    *,
    phi: Any,
    uniquenesses: Any,
    rotation_matrix: Any,
    **moments: Any,
) -> Model:
    """The model of a pattern. ``moments`` are the ``n_samples``, ``mean`` and ``scale``."""
    matrix = _given_rotation(phi, rotation_matrix, pattern.shape[1])
    unrotated = pattern @ np.linalg.inv(matrix)
    if uniquenesses is not None:
        uniquenesses = read_vector("uniquenesses", uniquenesses, columns)
    known = _fitted_correlations(unrotated, uniquenesses) if cov is None else cov
    sample = matrix_sample(known, columns, settings.corr_options, **moments)
    sample = replace(sample, has_corr=cov is not None)
    return _model_of_pattern(sample, unrotated, uniquenesses, matrix, settings)


def model_of_score_weights(
    weights: Array, cov: Array | None, columns: Columns, settings: Settings, **moments: Any
) -> Model:
    """The model whose factors are these weights' scores."""
    if cov is None:
        raise ValueError("Score weights define no loadings without corr, the correlations.")
    sample = matrix_sample(cov, columns, settings.corr_options, **moments)
    unrotated, matrix = _pattern_of_weights(weights, sample)
    return _model_of_pattern(sample, unrotated, None, matrix, settings)


def _given_rotation(phi: Any, rotation_matrix: Any, n_factors: int) -> Array:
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


def _fitted_correlations(loadings: Array, uniquenesses: Array | None) -> Array:
    """What stands in for the correlations of a model that comes without them."""
    check_square_matrix_fits(len(loadings), "from_loadings")
    fitted = loadings @ loadings.T
    if uniquenesses is None and fitted.diagonal().max() > 1.5:
        raise ValueError(
            "The loadings imply communalities far above 1. They must be standardized: divide "
            "each row by its variable's standard deviation."
        )
    np.fill_diagonal(fitted, 1)
    return fitted


def _model_of_pattern(
    sample: Sample, loadings: Array, uniquenesses: Array | None, rotation: Array, settings: Settings
) -> Model:
    """A model with these unrotated loadings, one row per input column."""
    loadings = loadings[sample.analysed]
    communalities = row_products(loadings, loadings)
    unique = 1 - communalities if uniquenesses is None else uniquenesses[sample.analysed]
    unique = np.where(np.abs(unique) < 1e-10, 0, unique)
    ones = np.ones_like(unique)
    solution = UnrotatedSolution(GIVEN, loadings, unique, communalities, unique < 0, ones, unique)
    fit, notes = Fit(sample, solution), list[Note](sample.notes)
    if solution.heywood.any():
        notes.append(Note("heywood", heywood_message(fit)))
    notes += Scoring(fit, rotation, settings.score_method).notes
    given = Rotation.fixed(rotation)
    needed = min_observed_values(settings.min_observed, len(loadings))
    model = Model(
        fit,
        given,
        settings.score_method,
        settings.prefix,
        None,
        tuple(notes),
        {},
        settings.naming,
        needed,
    )
    return rotated(model, settings.rotation)


def _pattern_of_weights(weights: Array, sample: Sample) -> tuple[Array, Array]:
    """Unrotated loadings and rotation of the components that score weights define."""
    structure = sample.corr.apply(weights[sample.analysed])
    covariance = weights[sample.analysed].T @ structure
    if covariance.diagonal().min() <= 0 or np.linalg.eigvalsh(unit_diagonal(covariance))[0] < 1e-10:
        raise ValueError("The score weights give linearly dependent scores. Drop a column of them.")
    rotation = matrix_power(unit_diagonal(covariance), -0.5)
    return sample.expand(structure / np.sqrt(covariance.diagonal()) @ rotation), rotation
