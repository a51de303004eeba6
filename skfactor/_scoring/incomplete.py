"""Scores of rows with gaps, each by the weights of its own pattern of answers."""

import numpy as np

from skfactor._base.linalg import polar, transpose
from skfactor._base.typing import Array
from skfactor._moments.missing.conditional import fill_missing, group_by_missing
from skfactor._scoring.scoring import Scoring

FLOOR = 1e-8
"""The smallest uniqueness in the k x k systems of rows with gaps."""

_MOST_ERROR = 3
"""An unbiased score with a larger standard error says little of a factor of unit variance."""

_STACK_CELLS = 2_000_000


def row_systems(loadings: Array, rows: Array, seen: Array, noise: Array) -> tuple[Array, Array]:
    """``A_o' N^-1 A_o`` and ``A_o' N^-1 z_o`` for each row's observed entries."""
    weighted, k = loadings / noise[:, None], loadings.shape[1]
    products = (weighted[:, :, None] * loadings[:, None, :]).reshape(len(noise), k * k)
    return (seen @ products).reshape(-1, k, k), rows @ weighted


def basis_scores(scoring: Scoring, rows: Array, gaps: Array) -> Array:
    """The scores before mixing, of standardized rows with zeros at their gaps."""
    if scoring.method in ("bartlett", "least_squares"):
        return _unbiased(scoring, rows, gaps)
    if scoring.method == "anderson_rubin":
        return _anderson_rubin(scoring, rows, gaps)
    if scoring.method == "ten_berge":
        return _ten_berge(scoring, rows, gaps)
    # Weighting the expected complete row gives exactly the regression on the observed entries.
    return _expected_rows(scoring, rows, gaps) @ scoring.basis.weights


def _noise(scoring: Scoring, floor: float = FLOOR) -> Array:
    return np.maximum(scoring.row_uniquenesses, floor)


def _expected_rows(scoring: Scoring, rows: Array, gaps: Array) -> Array:
    loadings = scoring.fit.solution.loadings
    if scoring.trusts_corr:
        filled = rows.copy()
        fill_missing(filled, group_by_missing(gaps), scoring.row_corr.inverse)
        return filled
    information, pull = row_systems(loadings, rows, ~gaps, _noise(scoring))
    factors = np.linalg.solve(information + np.eye(pull.shape[1]), pull[..., None])
    return rows + gaps * (factors[..., 0] @ loadings.T)


def _unbiased(scoring: Scoring, rows: Array, gaps: Array) -> Array:
    """Bartlett's or least squares. Where a factor is barely measured, the expected row's."""
    loadings, noise = scoring.fit.solution.loadings, _noise(scoring)
    noise = noise if scoring.method == "bartlett" else np.full_like(noise, noise.mean())
    empty = np.diag(~loadings.any(axis=0))  # An empty factor scores 0.
    information, pull = row_systems(loadings, rows, ~gaps, noise)
    information += empty
    spectrum = np.linalg.eigvalsh(information)
    complete = np.linalg.eigvalsh((loadings.T / noise) @ loadings + empty)[0]
    enough = spectrum[:, 0] > np.maximum(
        min(_MOST_ERROR**-2, complete / 2), 1e-11 * spectrum[:, -1]
    )
    scores = np.empty_like(pull)
    scores[enough] = np.linalg.solve(information[enough], pull[enough, :, None])[..., 0]
    scores[~enough] = _expected_rows(scoring, rows[~enough], gaps[~enough]) @ scoring.basis.weights
    return scores


def _ten_berge(scoring: Scoring, rows: Array, gaps: Array) -> Array:
    """Each row's regression scores, whitened by their covariance under its pattern."""
    loadings, weights = scoring.fit.solution.loadings, scoring.observed_weights
    if weights is None or not scoring.trusts_corr:
        information, pull = row_systems(loadings, rows, ~gaps, _noise(scoring))
        posterior = np.linalg.inv(information + np.eye(pull.shape[1]))
        return _whiten(np.einsum("nij,nj->ni", posterior, pull), information @ posterior)
    # The gaps take W_m' Cov(z_m | z_o) W_m from the covariance of complete rows' scores.
    covariance, precision = (
        np.tile(weights.T @ loadings, (len(rows), 1, 1)),
        scoring.row_corr.inverse,
    )
    for group in group_by_missing(gaps):
        at, lost = group.patterns, weights[group.patterns]
        lost = transpose(lost) @ np.linalg.solve(precision[at[:, :, None], at[:, None, :]], lost)
        covariance[group.rows] -= lost[group.pattern_of_row]
    return _whiten(_expected_rows(scoring, rows, gaps) @ weights, covariance)


def _anderson_rubin(scoring: Scoring, rows: Array, gaps: Array) -> Array:
    """``A_o' Psi^-1 z_o`` whitened, and turned so that the complete rows' mixing applies."""
    loadings, noise = scoring.fit.solution.loadings, _noise(scoring, 1e-4)
    information, pull = row_systems(loadings, rows, ~gaps, noise)
    covariance = information + information @ information
    if scoring.trusts_corr:
        for part in np.array_split(
            np.arange(len(rows)), 1 + len(rows) * loadings.size // _STACK_CELLS
        ):
            weights = ~gaps[part, :, None] * (loadings / noise[:, None])
            covariance[part] = transpose(weights) @ (scoring.row_corr.matrix @ weights)
    return _whiten(pull, covariance) @ polar(scoring.basis.core).T


def _whiten(scores: Array, covariance: Array) -> Array:
    """``C^(-1/2) s`` for each row, with 0 along what its answers leave undetermined."""
    values, vectors = np.linalg.eigh(covariance)
    real = values > 1e-13 * np.maximum(values[:, -1:], 1)
    along = np.einsum("nij,ni->nj", vectors, scores) * real / np.sqrt(np.where(real, values, 1))
    return np.einsum("nij,nj->ni", vectors, along)
