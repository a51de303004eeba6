"""How one fitted and rotated solution scores its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.covariance import FactorCovariance, proper_form
from skfactor._extraction.fit import Fit
from skfactor._moments.correlation import Correlation
from skfactor._scoring.score_weights import (
    ScoreBasis,
    component_weights,
    mixing_matrix,
    score_basis,
)

_ROOM = 1.25


@dataclass(frozen=True)
class Scoring:
    """The score weights of a fit under a rotation matrix, derived when first read."""

    fit: Fit
    rotation: Array
    method: str

    @property
    def noise(self) -> Array:
        """The variance that ordinal categories add to each standardized variable."""
        sample = self.fit.sample
        if sample.coding is None:
            return np.zeros(len(sample.corr))
        return (sample.coding.coarsening_variance / sample.scale**2)[sample.analysed]

    @cached_property
    def row_uniquenesses(self) -> Array:
        """The unique variances of the standardized rows that are scored."""
        return self.fit.solution.uniquenesses + self.noise

    @cached_property
    def row_corr(self) -> Correlation:
        """The covariances of those rows."""
        corr, codes = self.fit.sample.corr, self.fit.sample.code_cov
        if not self.noise.any():
            return corr
        return Correlation(
            corr.columns, corr.matrix + np.diag(self.noise) if codes is None else codes
        )

    @cached_property
    def model_covariance(self) -> FactorCovariance:
        """Their covariances as the model has them. A negative uniqueness may count as 0."""
        loadings, uniquenesses = self.fit.solution.loadings, self.row_uniquenesses
        return FactorCovariance(*proper_form(loadings, uniquenesses) or (loadings, uniquenesses))

    @property
    def is_modal(self) -> bool:
        """Whether the scores are posterior modes, which for ordinal items are not linear."""
        return self.method == "ebm" and bool(self.noise.any())

    @property
    def is_exact(self) -> bool:
        """Whether the factors are principal components of the rows, which need no inverse."""
        return self.fit.method.has_exact_scores and not self.noise.any()

    @cached_property
    def observed_weights(self) -> Array | None:
        """The vendors' regression weights ``R^-1 A``, where ``R`` has an inverse."""
        if not self.row_corr.is_definite:
            return None
        return np.linalg.solve(self.row_corr.matrix, self.fit.solution.loadings)

    @cached_property
    def excess(self) -> float:
        """The largest variance that those weights give a score. Above 1 they are unsound.

        Correlations that were pieced together are not those of the rows, so the rows' scores are
        also judged by the model's correlations, with room for its misfit.
        """
        weights, loadings = self.observed_weights, self.fit.solution.loadings
        if weights is None:
            return 0.0
        largest = np.linalg.eigvalsh(weights.T @ loadings)[-1]
        if self._pieced_together:
            common, unique = weights.T @ loadings, np.maximum(self.row_uniquenesses, 0)
            fitted = common @ common.T + (weights.T * unique) @ weights
            largest = max(largest, np.linalg.eigvalsh(fitted)[-1] / _ROOM)
        return float(largest)

    @property
    def trusts_weights(self) -> bool:
        """Whether the observed weights are used, and not the model's ``Sigma^-1 A``."""
        return self.observed_weights is not None and self.excess <= 1 + 1e-6

    @cached_property
    def trusts_corr(self) -> bool:
        """Whether ``R`` may also predict a row's gaps from its answers."""
        if not self.trusts_weights or not self._pieced_together:
            return self.trusts_weights
        root = np.linalg.cholesky(self.row_corr.matrix)
        return bool(np.linalg.eigvalsh(root.T @ self.model_covariance.solve(root))[0] > 0.1)

    @property
    def _pieced_together(self) -> bool:
        sample = self.fit.sample
        if sample.n_observed is None:
            return bool(self.noise.any()) and sample.code_cov is None
        return sample.reference_logliks is None or np.isnan(sample.reference_logliks.saturated)

    @property
    def notes(self) -> tuple[Note, ...]:
        """Say where the weights are not the vendors'. ML's two kinds of weight are the same."""
        uses_them = self.method in ("regression", "ten_berge", "ebm") and not self.is_exact
        uses_them &= not self.is_modal
        if not uses_them or self.fit.method.maximizes_likelihood or self.excess <= 1 + 1e-6:
            return ()
        message = (
            "Score weights from the observed correlations would give a score a variance of "
            f"{self.excess:.3g} or more, where at most 1 is possible, as happens with nearly "
            "singular correlations or a Heywood case. The weights come from the fitted "
            'correlations instead, and so differ from other programs\'. method="ml" avoids this.'
        )
        solution = self.fit.solution  # No other program has these weights for DWLS.
        news = (
            self.excess > _ROOM
            and not solution.heywood.any()
            and not self.fit.method.weights_correlations
        )
        return (Note("model" if news else "remark", message),)

    @cached_property
    def basis(self) -> ScoreBasis:
        """The score weights before mixing."""
        return self.basis_of(self.method)

    def basis_of(self, method: str) -> ScoreBasis:
        """The same for any score method."""
        loadings, uniquenesses = self.fit.solution.loadings, self.row_uniquenesses
        if method == "least_squares":
            return ScoreBasis(np.linalg.pinv(loadings).T, np.eye(loadings.shape[1]))
        if method in ("bartlett", "anderson_rubin"):
            weights = self.model_covariance.solve(loadings)
        elif self.is_exact:
            weights = component_weights(loadings, self.fit.solution.weights)
        elif self.trusts_weights and self.observed_weights is not None:
            weights = self.observed_weights
        else:
            weights = self.model_covariance.solve(loadings)
        return score_basis(method, weights, loadings, uniquenesses, self.row_corr)

    @cached_property
    def mixing(self) -> Array:
        """The matrix from basis scores to this model's scores."""
        return mixing_matrix(self.method, self.basis.core, self.rotation)

    @cached_property
    def weights(self) -> Array:
        """The weights on standardized rows."""
        return self.basis.weights @ self.mixing
