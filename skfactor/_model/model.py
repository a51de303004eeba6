"""A fitted model: the unrotated fit, its rotation, and the maps from rows to scores."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._moments.correlation import Correlation
from skfactor._scoring.weights import ScoreBasis, mixing_matrix, score_basis
from skfactor.rotation._geometry import factor_correlations


@dataclass(frozen=True)
class Model:
    """Arrays here cover the analysed columns only. What can be derived is derived when read."""

    fit: Fit
    rotation: Array
    score_method: str
    prefix: str
    selection: dict[str, Array] | None = None
    notes: tuple[Note, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)
    """The settings that leave no other trace in the model, in words, for the report."""

    @cached_property
    def loadings(self) -> Array:
        """The pattern."""
        return self.fit.solution.loadings @ self.rotation

    @cached_property
    def phi(self) -> Array:
        """The factor correlations."""
        return factor_correlations(self.rotation)

    @property
    def noise(self) -> Array:
        """The variance that ordinal categories add to each standardized variable."""
        sample = self.fit.sample
        if sample.coding is None:
            return np.zeros(len(sample.corr))
        return (sample.coding.noise / sample.scale**2)[sample.analysed]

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
    def basis(self) -> ScoreBasis:
        """The score weights before mixing."""
        return self.basis_of(self.score_method)

    def basis_of(self, score_method: str) -> ScoreBasis:
        """The same for any score method."""
        solution = self.fit.solution
        exact = solution.method == "principal_components" and not self.noise.any()
        return score_basis(
            score_method,
            solution.loadings,
            self.row_uniquenesses,
            self.row_corr,
            solution.weights if exact else None,
        )

    @cached_property
    def mixing(self) -> Array:
        """The matrix from basis scores to this model's scores."""
        return mixing_matrix(self.score_method, self.basis.core, self.rotation)

    @cached_property
    def score_weights(self) -> Array:
        """The weights on standardized rows."""
        return self.basis.weights @ self.mixing
