"""Scores of rows with missing values, each by the weights of its own observed variables.

``rows`` is (n, p), standardized, with zeros where the mask ``missing`` is true. ``A`` holds the
unrotated loadings and ``Psi`` the uniquenesses. The subscripts o and m select the observed and
the missing variables of a row ``z``. All scores here are (n, k), before mixing.
"""

from collections.abc import Iterator

import numpy as np

from skfactor._base.linalg import polar, transpose
from skfactor._base.typing import Array
from skfactor._moments.missing.conditional import fill_missing, group_by_missing
from skfactor._scoring.row_systems import Downdated, Explicit
from skfactor._scoring.score_weights import UNIQUENESS_FLOOR
from skfactor._scoring.scoring import Scoring

_ANDERSON_RUBIN_FLOOR = 1e-4
"""The root of ``UNIQUENESS_FLOOR``, since the covariance that is whitened has ``Psi^-2``."""

_MAX_STANDARD_ERROR = 3
"""An unbiased score with a larger standard error says little of a factor of unit variance.
``test_few_answers_get_no_wild_score`` guards it."""

_STACK_CELLS = 2_000_000
"""The most entries in a stack of the rows' own p x k weights, which bounds the memory."""

_MIN_FACTORS_TO_DOWNDATE = 16
"""With fewer factors, k x k systems cost less than grouping the rows by what they miss."""

_MAX_CONDITION_TO_DOWNDATE = 1e7
"""A downdate subtracts, and so loses as many digits as the complete row's matrix has spread."""

_DOWNDATE_SHARE = 0.6
_TEN_BERGE_SHARE = 0.45
_ANDERSON_RUBIN_SHARE = 0.25
"""A row is downdated if it misses at most these shares of k values, past which that is no faster.
Whitening takes a dozen systems in the place of one, and Anderson-Rubin's have twice the rank."""

Systems = Iterator[tuple[Array, Explicit | Downdated]]
"""The positions of some rows with their matrices, in parts that together cover all rows."""


def information_systems(
    loadings: Array, uniquenesses: Array, missing: Array, prior: Array
) -> Systems:
    """Each row's information on its factors, ``A_o' Psi_o^-1 A_o``, plus a k x k ``prior``."""
    whitened = loadings / np.sqrt(uniquenesses)[:, None]
    values, axes = np.linalg.eigh(whitened.T @ whitened + prior)
    groups, rest = _split_for_downdates(missing, values, _DOWNDATE_SHARE)
    directions = whitened @ axes
    for rows, columns in groups:
        m = columns.shape[1]
        cores = np.broadcast_to(np.eye(m), (len(rows), m, m))
        yield rows, Downdated(values, axes, directions[columns], cores)
    if len(rest):
        yield rest, Explicit(_information(loadings, uniquenesses, missing[rest]) + prior)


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


def _split_for_downdates(
    missing: Array, values: Array, share: float
) -> tuple[list[tuple[Array, Array]], Array]:
    """Groups of rows that miss equally few values, with those columns, (n, m); and the other rows.

    ``values`` are the ascending eigenvalues of a complete row's k x k matrix.
    """
    n_missing = missing.sum(axis=1)
    is_few = (n_missing > 0) & (n_missing <= share * len(values))
    is_stable = values[-1] < _MAX_CONDITION_TO_DOWNDATE * values[0]
    if len(values) < _MIN_FACTORS_TO_DOWNDATE or not is_stable:
        is_few[:] = False
    groups = []
    for m in np.unique(n_missing[is_few]):
        rows = np.flatnonzero(n_missing == m)
        groups.append((rows, np.nonzero(missing[rows])[1].reshape(-1, m)))
    return groups, np.flatnonzero(~is_few)


def _information(loadings: Array, uniquenesses: Array, missing: Array) -> Array:
    """Each row's ``A_o' Psi_o^-1 A_o``, (n, k, k)."""
    p, k = loadings.shape
    weighted = loadings / uniquenesses[:, None]
    outer_products = (weighted[:, :, None] * loadings[:, None, :]).reshape(p, k * k)
    return (~missing @ outer_products).reshape(-1, k, k)


def _blocks(matrix: Array, columns: Array) -> Array:
    """The m x m block of a p x p matrix at each row's missing ``columns``, (n, m, m)."""
    return matrix[columns[:, :, None], columns[:, None, :]]


def _floored_uniquenesses(scoring: Scoring, floor: float = UNIQUENESS_FLOOR) -> Array:
    """The rows' uniquenesses, kept far enough from 0 to divide by."""
    return np.maximum(scoring.row_uniquenesses, floor)


def _expected_factors(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """The factors' means under the model, given the observed entries: its regression scores."""
    loadings = scoring.fit.solution.loadings
    uniquenesses = _floored_uniquenesses(scoring)
    factors = rows @ (loadings / uniquenesses[:, None])
    prior = np.eye(loadings.shape[1])
    for part, systems in information_systems(loadings, uniquenesses, missing, prior):
        factors[part] = systems.solve(factors[part])
    return factors


def _expected_rows(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """The rows with ``E(z_m | z_o)`` filled in, by the observed correlations or by the model."""
    if scoring.trusts_corr:
        filled = rows.copy()
        fill_missing(filled, group_by_missing(missing), scoring.row_corr.inverse)
        return filled
    factors = _expected_factors(scoring, rows, missing)
    return rows + missing * (factors @ scoring.fit.solution.loadings.T)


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
    weighted = loadings / uniquenesses[:, None]

    # The worst standard error is 1 / sqrt(least eigenvalue). Where even complete rows measure a
    # factor poorly, half of their information is enough.
    of_complete_row = np.linalg.eigvalsh(weighted.T @ loadings + empty_factors)[0]
    needed = min(_MAX_STANDARD_ERROR**-2, of_complete_row / 2)

    scores = rows @ weighted
    is_wild = np.zeros(len(rows), bool)
    for part, systems in information_systems(loadings, uniquenesses, missing, empty_factors):
        enough = systems.exceeds(needed)
        scores[part[enough]] = systems.subset(enough).solve(scores[part[enough]])
        is_wild[part] = ~enough
    expected = _expected_rows(scoring, rows[is_wild], missing[is_wild])
    scores[is_wild] = expected @ scoring.basis.weights
    return scores


def _ten_berge_scores(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """Each row's regression scores, whitened by their covariance given what the row lacks."""
    if scoring.observed_weights is not None and scoring.trusts_corr:
        scores = _expected_rows(scoring, rows, missing) @ scoring.observed_weights
    else:
        scores = _expected_factors(scoring, rows, missing)
    for part, covariances in _regression_covariances(scoring, missing):
        scores[part] = covariances.whiten(scores[part])
    return scores


def _regression_covariances(scoring: Scoring, missing: Array) -> Systems:
    """The covariance of each row's regression scores.

    With the weights ``W``, missing values take ``W_m' Cov(z_m | z_o) W_m`` from that of a complete
    row. ``Cov(z_m | z_o)`` is the inverse of the m x m block of the inverse correlations.
    """
    loadings = scoring.fit.solution.loadings
    identity = np.eye(loadings.shape[1])
    uniquenesses = _floored_uniquenesses(scoring)
    weighted = loadings / uniquenesses[:, None]
    weights = scoring.observed_weights if scoring.trusts_corr else None
    by_model = weights is None
    if weights is None:
        weights = weighted @ np.linalg.inv(identity + loadings.T @ weighted)

    def precision_blocks(columns: Array) -> Array:
        if not by_model:
            return _blocks(scoring.row_corr.inverse, columns)
        unique = np.eye(columns.shape[1]) / uniquenesses[columns][:, None]
        return unique - weights[columns] @ transpose(weighted[columns])

    of_complete_row = weights.T @ loadings
    values, axes = np.linalg.eigh(of_complete_row)
    groups, rest = _split_for_downdates(missing, values, _TEN_BERGE_SHARE)
    directions = weights @ axes
    for part, columns in groups:
        yield part, Downdated(values, axes, directions[columns], precision_blocks(columns))
    if by_model:
        information = _information(loadings, uniquenesses, missing[rest])
        yield rest, Explicit(information @ np.linalg.inv(information + identity))
        return
    covariances = np.tile(of_complete_row, (len(rest), 1, 1))
    for group in group_by_missing(missing[rest]):
        of_missing = weights[group.patterns]
        lost = transpose(of_missing) @ np.linalg.solve(precision_blocks(group.patterns), of_missing)
        covariances[group.rows] -= lost[group.pattern_of_row]
    yield rest, Explicit(covariances)


def _anderson_rubin_scores(scoring: Scoring, rows: Array, missing: Array) -> Array:
    """Each row's ``A_o' Psi_o^-1 z_o``, whitened, and turned to suit the complete rows' mixing."""
    uniquenesses = _floored_uniquenesses(scoring, _ANDERSON_RUBIN_FLOOR)
    scores = rows @ (scoring.fit.solution.loadings / uniquenesses[:, None])
    for part, covariances in _weighted_sum_covariances(scoring, uniquenesses, missing):
        scores[part] = covariances.whiten(scores[part])
    return scores @ polar(scoring.basis.core).T


def _weighted_sum_covariances(scoring: Scoring, uniquenesses: Array, missing: Array) -> Systems:
    """The covariance ``W_o' R_oo W_o`` of each row's weighted sums, with ``W = Psi^-1 A``.

    With ``G = R W``, missing values take ``W_m' G_m + G_m' W_m - W_m' R_mm W_m`` from that of a
    complete row. That is ``U' K^-1 U`` for ``U = [W_m; G_m]`` and ``K = [0, I; I, R_mm]``.
    """
    loadings = scoring.fit.solution.loadings
    weights = loadings / uniquenesses[:, None]
    of_complete_row = loadings.T @ weights
    corr = scoring.row_corr.matrix if scoring.trusts_corr else None
    products = loadings @ of_complete_row + loadings if corr is None else corr @ weights

    values, axes = np.linalg.eigh(weights.T @ products)
    groups, rest = _split_for_downdates(missing, values, _ANDERSON_RUBIN_SHARE)
    highest = 0.0  # Under the model, a row's covariance is below a complete row's.
    if corr is not None:
        # It is at most the norm of Psi^(-1/2) R Psi^(-1/2) times that of the information.
        weighted_norm = np.sqrt((1 / uniquenesses) @ corr**2 @ (1 / uniquenesses))
        highest = weighted_norm * np.linalg.eigvalsh(of_complete_row)[-1]
    directions = np.array([weights @ axes, products @ axes])
    for part, columns in groups:
        m = columns.shape[1]
        cores = np.tile(np.eye(2 * m, k=m) + np.eye(2 * m, k=-m), (len(part), 1, 1))
        if corr is None:
            cores[:, m:, m:] = loadings[columns] @ transpose(loadings[columns])
            cores[:, m:, m:] += np.eye(m) * uniquenesses[columns][:, None]
        else:
            cores[:, m:, m:] = _blocks(corr, columns)
        stacked = np.concatenate(directions[:, columns], axis=1)
        yield part, Downdated(values, axes, stacked, cores, n_negative=m, highest=highest)

    if corr is None:
        information = _information(loadings, uniquenesses, missing[rest])
        yield rest, Explicit(information + information @ information)
        return
    for batch in np.array_split(rest, 1 + len(rest) * loadings.size // _STACK_CELLS):
        of_observed = ~missing[batch, :, None] * weights
        yield batch, Explicit(transpose(of_observed) @ (corr @ of_observed))
