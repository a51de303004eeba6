"""How each method's eigenvalues and eigenvectors are found. The catalogue gives a method one."""

import numpy as np

from skfactor._base.linalg import eigh_descending
from skfactor._base.typing import Array
from skfactor._extraction.methods.principal import harris_eigenpairs, image_covariance
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.solution import ExtractionOptions, UnrotatedSolution
from skfactor._moments.correlation import Correlation


class Spectrum:
    """Spectrum of the reduced matrix ``W^(1/2) (R - diag(reduction)) W^(1/2)``.

    Most methods factor that matrix. A subclass overrides what differs, or has a cheaper way.
    Eigenvalues come largest first.
    """

    def initial_eigenvalues(self, corr: Correlation, options: ExtractionOptions) -> Array:
        """All p eigenvalues at the prior communalities, before any iteration."""
        priors = _first_priors(corr, options)
        weights = self._initial_weights(priors, options)
        return np.linalg.eigvalsh(self._factored_matrix(corr, weights, 1 - priors))[::-1]

    def eigenvalues(self, corr: Correlation, solution: UnrotatedSolution) -> Array:
        """All p eigenvalues at the solution."""
        return self.eigenpairs(corr, solution)[0]

    def eigenpairs(self, corr: Correlation, solution: UnrotatedSolution) -> tuple[Array, Array]:
        """All eigenvalues (p,) and eigenvectors (p, p) at the solution, with arbitrary signs."""
        weights = solution.weights
        if weights.min() < 0:  # A negative uniqueness has no real square root.
            n_variables = len(corr)
            return np.full(n_variables, np.nan), np.full((n_variables, n_variables), np.nan)
        if np.isinf(weights).any():
            return _eigenpairs_at_zero_uniqueness(corr.matrix, weights)
        return eigh_descending(self._factored_matrix(corr, weights, solution.reduction))

    def _initial_weights(self, priors: Array, options: ExtractionOptions) -> Array:
        """Diagonal of ``W`` before any iteration."""
        return options.variable_weights(len(priors))

    def _unweighted_matrix(self, corr: Correlation, reduction: Array) -> Array:
        """Matrix that the method factors where all weights are 1."""
        return corr.matrix - np.diag(reduction)

    def _factored_matrix(self, corr: Correlation, weights: Array, reduction: Array) -> Array:
        """Matrix that the method factors, with ``W^(1/2)`` on both sides."""
        scale = np.sqrt(weights)
        return self._unweighted_matrix(corr, reduction) * scale * scale[:, None]


class ComponentSpectrum(Spectrum):
    """Spectrum of ``W^(1/2) R W^(1/2)``, whose eigenvalues need no p x p matrix for wide data."""

    def initial_eigenvalues(self, corr: Correlation, options: ExtractionOptions) -> Array:
        return corr.weighted_eigenvalues(options.variable_weights(len(corr)))

    def eigenvalues(self, corr: Correlation, solution: UnrotatedSolution) -> Array:
        return corr.weighted_eigenvalues(solution.weights)


class CanonicalSpectrum(Spectrum):
    """Spectrum of ``Psi^(-1/2) R Psi^(-1/2) - I``, the reduced matrix where ``W = Psi^-1``."""

    def initial_eigenvalues(self, corr: Correlation, options: ExtractionOptions) -> Array:
        # A prior of 1 would have an infinite weight.
        uniquenesses = np.maximum(1 - _first_priors(corr, options), 1e-8)
        return corr.weighted_eigenvalues(1 / uniquenesses) - 1

    def eigenvalues(self, corr: Correlation, solution: UnrotatedSolution) -> Array:
        if solution.uniquenesses.min() > 0:
            return corr.weighted_eigenvalues(solution.weights) - 1
        return super().eigenvalues(corr, solution)


class ImageSpectrum(Spectrum):
    """Spectrum of the weighted image covariance matrix."""

    def _unweighted_matrix(self, corr: Correlation, reduction: Array) -> Array:
        return image_covariance(corr)


class HarrisSpectrum(Spectrum):
    """Spectrum of ``S^-1 R S^-1`` with ``S^2 = 1 - SMC``, which no prior or solution changes.

    The eigenvalues are copied, because the correlations cache them.
    """

    def initial_eigenvalues(self, corr: Correlation, options: ExtractionOptions) -> Array:
        return harris_eigenpairs(corr)[0].copy()

    def eigenpairs(self, corr: Correlation, solution: UnrotatedSolution) -> tuple[Array, Array]:
        values, vectors = harris_eigenpairs(corr)
        return values.copy(), vectors


def _first_priors(corr: Correlation, options: ExtractionOptions) -> Array:
    """Prior communalities of the first start, (p,)."""
    return prior_communalities(corr, options).reshape(len(corr), -1)[:, 0]


def _eigenpairs_at_zero_uniqueness(corr: Array, weights: Array) -> tuple[Array, Array]:
    """Limit of the eigenpairs of ``Psi^(-1/2) R Psi^(-1/2) - I`` where some weights are infinite.

    A variable with no uniqueness is a factor with an infinite eigenvalue. The finite eigenvalues
    are those of the other variables, with it partialled out.
    """
    exact = np.isinf(weights)
    others = ~exact
    n_exact = int(exact.sum())
    cross = corr[others][:, exact]
    partialled = corr[others][:, others] - cross @ np.linalg.solve(corr[exact][:, exact], cross.T)
    scale = np.sqrt(weights[others])
    finite_values, finite_vectors = eigh_descending(partialled * scale * scale[:, None])
    vectors = np.zeros(corr.shape)
    vectors[exact, :n_exact] = np.eye(n_exact)
    vectors[others, n_exact:] = finite_vectors
    return np.concatenate([np.full(n_exact, np.inf), finite_values - 1]), vectors
