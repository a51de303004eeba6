"""FactorAnalyzer's fitted attributes for the solution. Each is a view of the fitted model."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction import spectrum
from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._model.model import Model
from skfactor._moments.sample import Sample
from skfactor.rotation import _engine as engine

MAX_WIDE_DIAGNOSTICS = 2000
"""With more columns than rows, p x p attributes are given up to this many columns."""


class HasModel:
    """Access to the parts of the model."""

    @property
    def _model(self) -> Model:
        raise NotImplementedError

    @property
    def _sample(self) -> Sample:
        return self._model.fit.sample

    @property
    def _solution(self) -> UnrotatedSolution:
        return self._model.fit.solution

    @property
    def _unit(self) -> Array:
        """For ranks and ordinal items, the latent variable takes the raw column's spread."""
        sample = self._sample
        return sample.ml_scale if sample.coding is None else sample.coding.scale[sample.analysed]

    def _require_square(self, name: str) -> None:
        corr = self._sample.corr
        if corr.wide_rows is not None and len(corr) > MAX_WIDE_DIAGNOSTICS:
            raise AttributeError(
                f"{name} needs a {len(corr)} x {len(corr)} matrix. With more columns than rows "
                f"it is available up to {MAX_WIDE_DIAGNOSTICS} columns."
            )


class SolutionAttributes(HasModel):
    """Variables are rows and factors columns, in the standardized metric, unless noted."""

    @property
    def components_(self) -> Array:
        """The pattern in the data's units (divisor n), of shape (n_factors, n_features)."""
        return self._sample.expand(self._model.loadings * self._unit[:, None]).T

    @property
    def noise_variance_(self) -> Array:
        """The unique variances in the data's units (divisor n)."""
        return self._sample.expand(self._solution.uniquenesses * self._unit**2)

    @property
    def mean_(self) -> Array:
        """The training means; zeros with ``center=False``."""
        return (self._sample.coding or self._sample).mean

    @property
    def scale_(self) -> Array:
        """The training standard deviations (divisor n - ddof); 1 for a constant column."""
        return (self._sample.coding or self._sample).scale

    @property
    def n_factors_(self) -> int:
        """The number of factors."""
        return self._model.fit.n_factors

    @property
    def loadings_(self) -> Array:
        """The pattern, ``unrotated_loadings_ @ rotation_matrix_``."""
        return self._sample.expand(self._model.loadings)

    @property
    def unrotated_loadings_(self) -> Array:
        """The loadings as extracted."""
        return self._sample.expand(self._solution.loadings)

    @property
    def rotation_matrix_(self) -> Array:
        """``T``, after sorting and reflection. Stata prints ``inv(T).T``."""
        return self._model.rotation

    @property
    def phi_(self) -> Array:
        """The factor correlations, ``inv(T.T @ T)``."""
        return self._model.phi

    @property
    def structure_(self) -> Array:
        """The correlations of variables with factors, ``loadings_ @ phi_``."""
        return self.loadings_ @ self.phi_

    @property
    def reference_structure_(self) -> Array:
        """The correlations of variables with each factor, the other factors taken out of it."""
        return engine.reference_structure(self.loadings_, self.phi_)

    @property
    def reference_corr_(self) -> Array:
        """The correlations of the reference axes."""
        return engine.reference_correlations(self.phi_)

    @property
    def communalities_(self) -> Array:
        """The share of each variable's variance that the factors explain."""
        return self._sample.expand(self._solution.communalities)

    @property
    def uniquenesses_(self) -> Array:
        """The share that they leave; 1 for a column that is not analysed."""
        return self._sample.expand(self._solution.uniquenesses, 1)

    @property
    def priors_(self) -> Array:
        """The prior communalities."""
        return self._sample.expand(self._solution.priors)

    @property
    def feature_weights_(self) -> Array:
        """The variables' weights in the factored matrix: for ML, 1 / uniqueness."""
        return self._sample.expand(self._solution.weights)

    @property
    def score_weights_(self) -> Array:
        """The coefficients that turn standardized rows into factor scores."""
        return self._sample.expand(self._model.score_weights)

    @property
    def explained_variance_(self) -> Array:
        """The diagonal of ``phi_ @ loadings_.T @ loadings_``. No rotation changes its total."""
        return engine.explained_variance(self._model.loadings, self.phi_)

    @property
    def explained_variance_ratio_(self) -> Array:
        """``explained_variance_`` over the number of analysed variables."""
        return self.explained_variance_ / len(self._sample.corr)

    @property
    def corr_eigenvalues_(self) -> Array:
        """The eigenvalues of the correlation matrix, largest first."""
        return self._sample.corr.eigenvalues

    @property
    def eigenvalues_(self) -> Array:
        """The eigenvalues of the matrix that the method factors, at the solution."""
        return spectrum.final_eigenvalues(self._sample.corr, self._solution)

    @property
    def initial_eigenvalues_(self) -> Array:
        """The same at the priors: SAS's preliminary eigenvalues."""
        solution = self._solution
        if solution.method not in METHODS:
            return self.eigenvalues_
        weights = solution.weights if METHODS[solution.method].weighted else None
        options = ExtractionOptions(solution.method, solution.priors, weights=weights)
        return spectrum.initial_eigenvalues(self._sample.corr, options)

    @property
    def eigenvectors_(self) -> Array:
        """The eigenvectors of ``eigenvalues_``, as columns; for wide data, the retained ones."""
        return self._sample.expand(spectrum.final_eigenvectors(self._sample.corr, self._solution))

    @property
    def n_samples_(self) -> float:
        """The number of rows used, or their total weight; NaN if it was not given."""
        n = float(self._sample.n)
        return int(n) if n.is_integer() else n

    @property
    def n_observed_(self) -> Array:
        """The same for each column, without its gaps."""
        sample = self._sample
        return np.full(len(sample.columns), sample.n) if sample.counts is None else sample.counts

    @property
    def ordinal_(self) -> Array:
        """Which columns were taken as ordinal items."""
        coding = self._sample.coding
        return np.zeros(len(self._sample.columns), bool) if coding is None else coding.noise > 0

    @property
    def n_iter_(self) -> int:
        """The iterations of the best start; 1 for a method that does not iterate."""
        return self._solution.n_iter

    @property
    def n_init_(self) -> int:
        """The number of starts that were run."""
        return self._solution.n_starts

    @property
    def converged_(self) -> bool:
        """Whether the extraction converged. The rotation has ``rotator_.converged_``."""
        return self._solution.converged

    @property
    def heywood_(self) -> Array:
        """Which variables have a uniqueness at or below its bound."""
        return self._sample.expand(self._solution.heywood, False)

    @property
    def selection_(self) -> dict[str, Array] | None:
        """The evidence for the count, as columns of equal length; None for a given count."""
        return self._model.selection
