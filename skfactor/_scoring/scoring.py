"""The score weights of one fitted and rotated solution.

Regression weights are ``R^-1 A``, for the observed correlations ``R`` and the unrotated loadings
``A``, as in other programs. Where those are unsound, the model's ``Sigma = A A' + Psi`` stands in
for ``R``. tests/scoring/test_hard_rows.py guards that choice and the thresholds below.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.covariance import FactorCovariance, proper_form
from skfactor._extraction.fit import Fit
from skfactor._moments.correlation import Correlation
from skfactor._scoring.catalogue import SCORE_METHODS, ScoreMethod
from skfactor._scoring.score_weights import (
    ScoreBasis,
    component_weights,
    mixing_matrix,
    score_basis,
)

_MAX_SCORE_VARIANCE = 1 + 1e-6
"""A regression score cannot vary more than its factor, whose variance is 1, but for rounding."""

_MISFIT_ALLOWANCE = 1.25
"""A score's variance under ``Sigma`` is divided by this before it is judged. The model only
approximates the rows, so sound weights can exceed 1 there by a little."""

_WARNING_SCORE_VARIANCE = 1.25
"""Replacing weights whose score variance is above this warns. Closer to 1 it is only a remark."""

_MIN_VARIANCE_RATIO = 0.1
"""The least eigenvalue of ``Sigma^-1 R`` at which a pieced-together ``R`` predicts missing values.
Along a direction where ``R`` has far less variance than the rows, ``R^-1`` amplifies errors."""


@dataclass(frozen=True, eq=False)
class Scoring:
    """The score weights of a fit under a rotation matrix, derived when first read."""

    fit: Fit
    rotation: Array
    method: str
    """A name in ``SCORE_METHODS``."""

    @property
    def score_method(self) -> ScoreMethod:
        """The catalogue's entry for the score method."""
        return SCORE_METHODS[self.method]

    @property
    def coarsening_variance(self) -> Array:
        """The variance that ordinal categories add to each standardized variable; 0 for others."""
        sample = self.fit.sample
        if sample.coding is None:
            return np.zeros(len(sample.corr))
        return (sample.coding.coarsening_variance / sample.scale**2)[sample.analysed]

    @property
    def has_ordinal_items(self) -> bool:
        """Whether any analysed variable is ordinal."""
        return bool(self.coarsening_variance.any())

    @cached_property
    def row_uniquenesses(self) -> Array:
        """The unique variances of the standardized rows that are scored."""
        return self.fit.solution.uniquenesses + self.coarsening_variance

    @cached_property
    def row_corr(self) -> Correlation:
        """The covariances of the standardized rows that are scored: ``R``.

        For ordinal items these are the covariances of their codes, and not the polychoric
        correlations. Where the sample has none, the coarsening is added to the diagonal. Where
        missing values left ``R`` rough at the fit, the model's correlations stand in.
        """
        sample = self.fit.sample
        corr = sample.corr
        if sample.is_rough or sample.scores_by_model:
            return Correlation(corr.columns, self.fit.solution.fitted_corr)
        if not self.has_ordinal_items:
            return corr
        if sample.code_cov is not None:
            return Correlation(corr.columns, sample.code_cov)
        return Correlation(corr.columns, corr.matrix + np.diag(self.coarsening_variance))

    @cached_property
    def model_covariance(self) -> FactorCovariance:
        """The model's covariances of the scored rows. A negative uniqueness may count as 0."""
        loadings = self.fit.solution.loadings
        proper = proper_form(loadings, self.row_uniquenesses)
        if proper is None:
            return FactorCovariance(loadings, self.row_uniquenesses)
        return FactorCovariance(*proper)

    @property
    def is_modal(self) -> bool:
        """Whether the scores are posterior modes, which for ordinal items are not linear."""
        return self.score_method.finds_modes and self.has_ordinal_items

    @property
    def is_exact(self) -> bool:
        """Whether the factors are principal components of the rows, which need no inverse."""
        return self.fit.method.has_exact_scores and not self.has_ordinal_items

    @cached_property
    def observed_weights(self) -> Array | None:
        """The regression weights ``R^-1 A`` of other programs; None if ``R`` cannot serve."""
        sample = self.fit.sample
        if sample.is_rough or sample.scores_by_model or not self.row_corr.is_definite:
            return None
        return np.linalg.solve(self.row_corr.matrix, self.fit.solution.loadings)

    @cached_property
    def largest_score_variance(self) -> float:
        """The largest variance that the observed weights ``W`` give a score in any direction.

        It is the largest eigenvalue of ``W' R W = W' A``, and above 1 the weights are unsound.
        Correlations that were pieced together are not those of the rows, so the weights are then
        judged by ``W' Sigma W`` too.
        """
        weights = self.observed_weights
        if weights is None:
            return 0.0
        common = weights.T @ self.fit.solution.loadings
        largest = np.linalg.eigvalsh(common)[-1]
        if self._corr_is_pieced_together:
            uniquenesses = np.maximum(self.row_uniquenesses, 0)
            under_model = common @ common.T + (weights.T * uniquenesses) @ weights
            largest = max(largest, np.linalg.eigvalsh(under_model)[-1] / _MISFIT_ALLOWANCE)
        return float(largest)

    @property
    def trusts_weights(self) -> bool:
        """Whether the observed weights are used, and not the model's ``Sigma^-1 A``."""
        if self.observed_weights is None:
            return False
        return self.largest_score_variance <= _MAX_SCORE_VARIANCE

    @cached_property
    def trusts_corr(self) -> bool:
        """Whether ``R``, and not ``Sigma``, predicts a row's missing values from its others."""
        if not self.trusts_weights:
            return False
        if not self._corr_is_pieced_together:
            return True
        root = np.linalg.cholesky(self.row_corr.matrix)
        variance_ratios = np.linalg.eigvalsh(root.T @ self.model_covariance.solve(root))
        return bool(variance_ratios[0] > _MIN_VARIANCE_RATIO)

    @property
    def _corr_is_pieced_together(self) -> bool:
        """Whether ``R`` was estimated in parts, such as pair by pair, and not from whole rows."""
        sample = self.fit.sample
        if not sample.has_missing:
            return self.has_ordinal_items and sample.code_cov is None
        # With missing values, only a saturated maximum-likelihood fit estimates R as a whole.
        return sample.reference_logliks is None or np.isnan(sample.reference_logliks.saturated)

    @property
    def notes(self) -> tuple[Note, ...]:
        """A note where the model's weights replace the observed ones that other programs use."""
        if not self.score_method.inverts_correlations or self.is_exact or self.is_modal:
            return ()
        if self.fit.method.maximizes_likelihood:  # At its optimum, R^-1 A = Sigma^-1 A.
            return ()
        variance = self.largest_score_variance
        if variance <= _MAX_SCORE_VARIANCE:
            return ()
        message = (
            "Score weights from the observed correlations would give a score a variance of "
            f"{variance:.3g} or more, where at most 1 is possible, as happens with nearly "
            "singular correlations or a Heywood case. The weights come from the fitted "
            'correlations instead, and so differ from other programs\'. method="ml" avoids this.'
        )
        # A Heywood case has its own warning, and no other program has these weights for DWLS.
        is_expected = self.fit.solution.heywood.any() or self.fit.method.weights_correlations
        if variance > _WARNING_SCORE_VARIANCE and not is_expected:
            return (Note("model", message),)
        return (Note("remark", message),)

    @cached_property
    def basis(self) -> ScoreBasis:
        """The score weights before mixing, which do not depend on the rotation."""
        return self.basis_of(self.score_method)

    def basis_of(self, method: ScoreMethod) -> ScoreBasis:
        """The score weights before mixing that ``method`` would give this fit."""
        loadings = self.fit.solution.loadings
        if method.inverts_uniquenesses:
            weights = self.model_covariance.solve(loadings)
        elif method.inverts_correlations:
            weights = self._regression_weights()
        else:
            return ScoreBasis(np.linalg.pinv(loadings).T, core=np.eye(loadings.shape[1]))
        return score_basis(method, weights, loadings, self.row_uniquenesses, self.row_corr)

    def _regression_weights(self) -> Array:
        """The regression weights of the unrotated factors: exact, observed, or the model's."""
        solution = self.fit.solution
        if self.is_exact:
            return component_weights(solution.loadings, solution.weights)
        if self.trusts_weights and self.observed_weights is not None:
            return self.observed_weights
        return self.model_covariance.solve(solution.loadings)

    @cached_property
    def mixing(self) -> Array:
        """The matrix from basis scores to the scores of the rotated factors, (k, k)."""
        return mixing_matrix(self.method, self.basis.core, self.rotation)

    @cached_property
    def weights(self) -> Array:
        """The score weights on standardized rows, (p, k)."""
        return self.basis.weights @ self.mixing
