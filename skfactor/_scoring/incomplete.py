"""Scores of rows with missing values, each by the weights of its own observed variables.

``rows`` is (n, p), standardized, with zeros where the mask ``missing`` is true. ``A`` holds the
unrotated loadings and ``Psi`` the uniquenesses. The subscripts o and m select the observed and
the missing variables of a row ``z``. All scores here are (n, k), before mixing.
"""

import numpy as np

from skfactor._base.linalg import polar, transpose
from skfactor._base.typing import Array
from skfactor._moments.missing.conditional import fill_missing, group_by_missing
from skfactor._scoring.score_weights import UNIQUENESS_FLOOR
from skfactor._scoring.scoring import Scoring

_ANDERSON_RUBIN_FLOOR = 1e-4
"""The root of ``UNIQUENESS_FLOOR``, since the covariance that is whitened has ``Psi^-2``."""

_MAX_STANDARD_ERROR = 3
"""An unbiased score with a larger standard error says little of a factor of unit variance.
``test_few_answers_get_no_wild_score`` guards it."""

_SINGULAR_INFORMATION = 1e-11
"""A ratio of smallest to largest eigenvalue below which a solve is mostly rounding error."""

_ZERO_VARIANCE = 1e-13
"""A variance below this share of the largest is rounding error, and is not whitened."""

_STACK_CELLS = 2_000_000
"""The most entries in a stack of the rows' own p x k weights, which bounds the memory."""


def normal_equations(
    loadings: Array, rows: Array, observed: Array, uniquenesses: Array
) -> tuple[Array, Array]:
    """Each row's weighted least-squares equations for its factors.

    Returns the information ``A_o' Psi_o^-1 A_o``, (n, k, k), and the weighted sums
    ``A_o' Psi_o^-1 z_o``, (n, k).
    """
    p, k = loadings.shape
    weighted = loadings / uniquenesses[:, None]
    outer_products = (weighted[:, :, None] * loadings[:, None, :]).reshape(p, k * k)
    return (observed @ outer_products).reshape(-1, k, k), rows @ weighted


def basis_scores(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """The scores before mixing of rows with missing values, by the model's score method."""
    method = scoring.score_method
    if method.is_unbiased:
        return _unbiased_scores(scoring, rows, missing)
    if method.is_uncorrelated:
        return _anderson_rubin_scores(scoring, rows, missing)
    if method.preserves_correlations:
        return _ten_berge_scores(scoring, rows, missing)
    # Weighting the expected complete row gives exactly the regression on the observed entries.
    return _expected_rows(scoring, rows, missing) @ scoring.basis.weights


def _floored_uniquenesses(scoring: Scoring, floor: float = UNIQUENESS_FLOOR) -> Array:
    """The rows' uniquenesses, kept far enough from 0 to divide by."""
    return np.maximum(scoring.row_uniquenesses, floor)


def _expected_rows(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """The rows with ``E(z_m | z_o)`` filled in, by the observed correlations or by the model."""
    if scoring.trusts_corr:
        filled = rows.copy()
        fill_missing(filled, group_by_missing(missing), scoring.row_corr.inverse)
        return filled
    loadings = scoring.fit.solution.loadings
    information, sums = normal_equations(loadings, rows, ~missing, _floored_uniquenesses(scoring))
    factors = np.linalg.solve(information + np.eye(loadings.shape[1]), sums[..., None])
    return rows + missing * (factors[..., 0] @ loadings.T)


def _unbiased_scores(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """Bartlett or least-squares scores, from each row's observed variables.

    Where those barely measure a factor, the unbiased score would be wild. Such a row gets the
    usual weights on its expected complete row.
    """
    loadings = scoring.fit.solution.loadings
    uniquenesses = _floored_uniquenesses(scoring)
    if not scoring.score_method.inverts_uniquenesses:
        uniquenesses = np.full_like(uniquenesses, uniquenesses.mean())
    empty_factors = np.diag(~loadings.any(axis=0))  # With an information of 1, they score 0.
    information, sums = normal_equations(loadings, rows, ~missing, uniquenesses)
    information += empty_factors

    # The worst standard error is 1 / sqrt(least eigenvalue). Where even complete rows measure a
    # factor poorly, half of their information is enough.
    eigenvalues = np.linalg.eigvalsh(information)
    of_complete_row = np.linalg.eigvalsh((loadings.T / uniquenesses) @ loadings + empty_factors)[0]
    needed = min(_MAX_STANDARD_ERROR**-2, of_complete_row / 2)
    enough = eigenvalues[:, 0] > np.maximum(needed, _SINGULAR_INFORMATION * eigenvalues[:, -1])

    scores = np.empty_like(sums)
    scores[enough] = np.linalg.solve(information[enough], sums[enough, :, None])[..., 0]
    expected = _expected_rows(scoring, rows[~enough], missing[~enough])
    scores[~enough] = expected @ scoring.basis.weights
    return scores


def _ten_berge_scores(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """Each row's regression scores, whitened by their covariance given what the row lacks."""
    loadings = scoring.fit.solution.loadings
    weights = scoring.observed_weights
    if weights is None or not scoring.trusts_corr:
        uniquenesses = _floored_uniquenesses(scoring)
        information, sums = normal_equations(loadings, rows, ~missing, uniquenesses)
        posterior_covariance = np.linalg.inv(information + np.eye(loadings.shape[1]))
        regression_scores = np.einsum("nij,nj->ni", posterior_covariance, sums)
        return _whiten(regression_scores, information @ posterior_covariance)

    # Missing values take W_m' Cov(z_m | z_o) W_m from the covariance of complete rows' scores,
    # and Cov(z_m | z_o) is the inverse of the m x m block of R^-1.
    covariance = np.tile(weights.T @ loadings, (len(rows), 1, 1))
    precision = scoring.row_corr.inverse
    for group in group_by_missing(missing):
        columns = group.patterns
        missing_weights = weights[columns]
        missing_precision = precision[columns[:, :, None], columns[:, None, :]]
        lost = transpose(missing_weights) @ np.linalg.solve(missing_precision, missing_weights)
        covariance[group.rows] -= lost[group.pattern_of_row]
    return _whiten(_expected_rows(scoring, rows, missing) @ weights, covariance)


def _anderson_rubin_scores(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """Each row's ``A_o' Psi_o^-1 z_o``, whitened, and turned to suit the complete rows' mixing."""
    loadings = scoring.fit.solution.loadings
    uniquenesses = _floored_uniquenesses(scoring, _ANDERSON_RUBIN_FLOOR)
    information, sums = normal_equations(loadings, rows, ~missing, uniquenesses)
    covariance = information + information @ information  # Of the sums, under the model.
    if scoring.trusts_corr:
        n_batches = 1 + len(rows) * loadings.size // _STACK_CELLS
        for batch in np.array_split(np.arange(len(rows)), n_batches):
            weights = ~missing[batch, :, None] * (loadings / uniquenesses[:, None])
            covariance[batch] = transpose(weights) @ (scoring.row_corr.matrix @ weights)
    return _whiten(sums, covariance) @ polar(scoring.basis.core).T


def _whiten(scores: Array, covariance: Array) -> Array:
    """``C^(-1/2) s`` for each row's scores and covariance, with 0 where ``C`` has no variance."""
    variances, axes = np.linalg.eigh(covariance)
    varies = variances > _ZERO_VARIANCE * np.maximum(variances[:, -1:], 1)
    along_axes = np.einsum("nij,ni->nj", axes, scores)
    whitened = along_axes * varies / np.sqrt(np.where(varies, variances, 1))
    return np.einsum("nij,nj->ni", axes, whitened)
