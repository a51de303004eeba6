"""How one fitted and rotated solution scores its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._moments.correlation import Correlation
from skfactor._scoring.weights import ScoreBasis, mixing_matrix, score_basis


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
        return self.basis_of(self.method)

    def basis_of(self, method: str) -> ScoreBasis:
        """The same for any score method."""
        solution = self.fit.solution
        exact = solution.method == "principal_components" and not self.noise.any()
        return score_basis(
            method,
            solution.loadings,
            self.row_uniquenesses,
            self.row_corr,
            solution.weights if exact else None,
        )

    @cached_property
    def mixing(self) -> Array:
        """The matrix from basis scores to this model's scores."""
        return mixing_matrix(self.method, self.basis.core, self.rotation)

    @cached_property
    def weights(self) -> Array:
        """The weights on standardized rows."""
        return self.basis.weights @ self.mixing
