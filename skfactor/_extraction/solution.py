"""What every extraction method takes and returns."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.linalg import column_signs, row_products
from skfactor._base.typing import Array


@dataclass(frozen=True, eq=False)
class ExtractionOptions:
    """The choices that steer an extraction."""

    method: str = "ml"
    """A key of ``METHODS`` in the catalogue."""
    priors: str | Array | None = None
    """Prior communalities, by name or as an array; None for the method's default."""
    min_uniqueness: float = 0.005
    """The bound on the uniquenesses; -inf lets communalities pass 1."""
    weights: Array | None = None
    """Weights on the variables, for the methods that depend on their scale."""
    n_init: int | None = None
    """The number of starts; None adds starts only where local optima are likely."""
    tol: float = 1e-8
    max_iter: int | None = None
    """The limit on the iterations; None for the method's default."""
    seed: int = 0
    n_jobs: int | None = None
    verbose: bool = False
    pair_weights: Array | None = None
    """For DWLS, the weight of each correlation."""

    def variable_weights(self, n_variables: int) -> Array:
        """Weight of each variable, which is 1 if no weights were given."""
        return np.ones(n_variables) if self.weights is None else self.weights


@dataclass(frozen=True, eq=False)
class WarmStart:
    """The uniquenesses of an earlier ML fit, from which a sweep over numbers of factors goes on."""

    uniquenesses: Array
    is_neighbour: bool
    """True if that fit had one factor more or fewer; it then stands in for the extra starts.

    False if it is an optimum of this very model, against which the extra starts are raced.
    """


@dataclass(frozen=True, eq=False)
class UnrotatedSolution:
    """An unrotated solution in the standardized metric.

    The matrix that was factored is ``W^(1/2) (R - diag(reduction)) W^(1/2)``, where ``W``
    is ``diag(weights)``. Image analysis puts the image covariance in the place of ``R``.
    """

    method: str
    loadings: Array
    """Unrotated loadings ``A``, (p, k)."""
    uniquenesses: Array
    """Unique variances, the diagonal of ``Psi``, (p,)."""
    priors: Array
    """Prior communalities that the method started from, (p,)."""
    heywood: Array
    """Mask of the variables whose uniqueness is at its bound or negative, (p,)."""
    weights: Array
    """Weight of each variable in the factored matrix, (p,). For ML and GLS it is 1 / uniqueness."""
    reduction: Array
    """Amount taken off each diagonal entry of ``R`` before it was factored, (p,)."""
    n_iter: int = 1
    converged: bool = True
    n_starts: int = 1

    @property
    def fitted_corr(self) -> Array:
        """Correlations that the model implies, ``A A' + Psi``."""
        return self.loadings @ self.loadings.T + np.diag(self.uniquenesses)

    @property
    def communalities(self) -> Array:
        """The rows' sums of squared loadings, held below the bound in a Heywood case."""
        squares = row_products(self.loadings, self.loadings)
        return np.where(self.heywood, np.minimum(squares, 1 - self.uniquenesses), squares)


def scaled_vectors(values: Array, vectors: Array, weights: Array, n_factors: int) -> Array:
    """Loadings ``W^(-1/2) V sqrt(values)``, each column summing to a positive number.

    A factor whose eigenvalue is not positive has zero loadings.
    """
    values = values[:n_factors]
    # The weights give the scale of rounding error where even the first eigenvalue is near 0.
    rounding_error = 1e-12 * max(values[0], 1e-2 * weights.min())
    values = np.where(values > rounding_error, values, 0)
    loadings = vectors[:, :n_factors] * np.sqrt(values) / np.sqrt(weights)[:, None]
    return loadings * column_signs(loadings)


def degrees_of_freedom(n_variables: int, n_factors: int) -> int:
    """Degrees of freedom of k factors for p variables: ``((p - k)^2 - p - k) / 2``."""
    return ((n_variables - n_factors) ** 2 - n_variables - n_factors) // 2


def max_identified_factors(n_variables: int) -> int:
    """Largest number of factors whose degrees of freedom are not negative (Ledermann's bound)."""
    return int((2 * n_variables + 1 - np.sqrt(8 * n_variables + 1)) / 2 + 1e-9)
