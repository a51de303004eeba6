"""The likelihood as a function of the log-uniquenesses alone (Joreskog, 1967).

Let ``theta, V`` be the eigenpairs of ``Psi^(-1/2) R Psi^(-1/2)``. The best loadings are
``Psi^(1/2) V sqrt(theta - 1)`` on the top k pairs, and there

    ln|Sigma| + tr(Sigma^-1 R) = sum(ln psi + 1/psi) + sum_top(ln theta - theta + 1).

No inverse of ``R`` appears, so singular and wide data have a fit.
"""

import numpy as np

from skfactor._base.linalg import eigh_descending, refined_eigenpairs, row_products
from skfactor._base.typing import Array
from skfactor._extraction.solution import scaled_vectors
from skfactor._extraction.solver.steps import Coupling, conjugate_gradients, newton_step
from skfactor._moments.correlation import MAX_DENSE_COLUMNS, Correlation

_NEAR = 0.07
"""Below this gradient the exact Hessian takes over from the scoring Hessian."""

_REACH = 0.1
"""The most that a Newton step moves a uniqueness. Longer ones overshoot, near saddle points."""

_FALLING = 6
"""A uniqueness below 1 over this may be on its way to the bound."""

_WORTH_REFINING = 60
"""From this many variables, refining the last eigenvectors beats a new decomposition."""


class LikelihoodPoint:
    """The profiled likelihood at ``x = ln psi``, from at least its top k eigenpairs."""

    def __init__(self, n_factors: int, x: Array, values: Array, vectors: Array) -> None:
        self.x, self.n_factors, self.values, self.vectors = x, n_factors, values, vectors
        self.weights = np.exp(-x)
        self.kept = int(np.count_nonzero(values[:n_factors] > 1))
        top, total = values[: self.kept], self.weights.sum()
        self.value = float(x.sum() + total + (np.log(top) - top + 1).sum())
        self.gradient = 1 - self.weights + vectors[:, : self.kept] ** 2 @ (top - 1)
        self.rounding_error = float(1e-14 * total)

    @property
    def strengths(self) -> Array:
        """``theta - 1``."""
        return self.values - 1

    def span(self, width: int) -> Array:
        """The directions of the leading factors."""
        return self.vectors[:, :width] / np.sqrt(self.weights)[:, None]

    @property
    def uniquenesses(self) -> Array:
        """``psi``."""
        return 1 / self.weights

    @property
    def loadings(self) -> Array:
        """The best loadings for these uniquenesses."""
        return scaled_vectors(self.values - 1, self.vectors, self.weights, self.n_factors)

    def step(self, free: Array) -> Array:
        """A descent direction in the free coordinates."""
        raise NotImplementedError


class DensePoint(LikelihoodPoint):
    """With all p eigenpairs, which give the exact Hessian."""

    def __init__(
        self, corr: Correlation, n_factors: int, x: Array, last: "DensePoint | None"
    ) -> None:
        weights, pairs = np.exp(-x), None
        scale = np.sqrt(weights)
        self.matrix = corr.matrix * scale * scale[:, None]  # p x p, even for wide data.
        self.drift = 0.0
        """How far ``x`` has moved since the discarded eigenpairs were exact."""
        if last is None:
            pairs = _first_eigenpairs(corr, weights)
        elif len(corr) >= _WORTH_REFINING and n_factors < len(corr):
            # No eigenvalue has changed by more than the factor exp(drift) (Ostrowski, 1959).
            drift = last.drift + np.abs(x - last.x).max()
            if 10 * drift < 1 - max(last.values[n_factors], 1) / max(last.values[n_factors - 1], 1):
                tol = _accuracy(x - last.x)
                pairs = refined_eigenpairs(self.matrix, last.values, last.vectors, n_factors, tol)
                self.drift = 0.0 if pairs is None else drift
        super().__init__(n_factors, x, *pairs or eigh_descending(self.matrix))

    def step(self, free: Array) -> Array:
        """Fisher scoring, and near the optimum Newton's step (Jennrich and Robinson, 1969)."""
        top, rest = self.vectors[:, : self.kept], self.vectors[:, self.kept :]
        projector, gradient = np.eye(len(top)) - top @ top.T.copy(), self.gradient[free]
        if np.abs(gradient).max() > _NEAR:
            return _bend(newton_step(projector**2, None, self.gradient, free), gradient)
        high, low = self.values[: self.kept], self.values[self.kept :, None]
        base = (self.matrix - (top * high) @ top.T) * projector
        coupling = Coupling.over_gaps(rest, top, (low - 1) * (low + high), low - high)
        # Toward a Heywood case the discrepancy is linear in psi, and steps in its logarithm would
        # only halve it. Those variables take Newton's step in psi itself.
        falling = (self.gradient > 0) & (self.weights > _FALLING) & free
        if not falling.any():
            step = newton_step(base, coupling, self.gradient, free)
            return step / max(np.abs(step / self.weights[free]).max() / _REACH, 1)
        step = newton_step(base - np.diag(self.gradient * falling), coupling, self.gradient, free)
        falling = falling[free]
        step /= max(
            np.abs(step / self.weights[free]).max() / _REACH, -step[falling].min() / 0.86, 1
        )
        bent = np.where(falling, np.log1p(step * falling), step)
        return bent if bent @ gradient < 0 else step


class KrylovPoint(LikelihoodPoint):
    """With the top eigenpairs only, for many variables.

    The eigensolver starts from the last point's vectors, or else from ``guess``, the leading
    eigenvectors of ``R``.
    """

    def __init__(
        self,
        corr: Correlation,
        n_factors: int,
        guess: Array | None,
        x: Array,
        last: LikelihoodPoint | None,
    ) -> None:
        # The loadings move far less than the eigenvectors do, so rescale the start.
        start, step = (guess, x) if last is None else (last.vectors, x - last.x)
        start = None if start is None else start * np.exp(-step / 2)[:, None]
        tol = 1e-3 if last is None else _accuracy(step)
        super().__init__(n_factors, x, *corr.leading(np.exp(-x), n_factors, start, tol))

    def step(self, free: Array) -> Array:
        """Fisher scoring: solve ``((I - VV') ** 2) d = -g``, in O(pk^2) a product."""
        top, gradient = self.vectors[free, : self.kept], self.gradient[free]
        leverage = row_products(top, top)
        step = conjugate_gradients(
            lambda d: (1 - 2 * leverage) * d + row_products(top @ ((top.T * d) @ top), top),
            (1 - leverage) ** 2,
            gradient,
        )
        return _bend(step, gradient)


def _first_eigenpairs(corr: Correlation, weights: Array) -> tuple[Array, Array] | None:
    """The default start is a multiple of 1 - SMC, so all counts share its decomposition."""
    if (
        len(corr) > MAX_DENSE_COLUMNS or not corr.is_definite
    ):  # These start elsewhere, and need no inverse.
        return None
    multiples = weights * (1 - corr.smc)
    if np.ptp(multiples) > 1e-14 * multiples[0]:
        return None
    values, vectors = corr.smc_eigenpairs
    return multiples[0] * values, vectors


def _accuracy(step: Array) -> float:
    """The next gradient is near the square of this step, and needs no more digits than that."""
    return min(max(1e-2 * float(np.abs(step).max()) ** 2, 1e-11), 1e-3)


def _bend(step: Array, gradient: Array) -> Array:
    """Take a scoring step in ``psi`` itself, where it is exact for a variable on its own."""
    bent = np.log1p(np.maximum(step, -0.85))
    return bent if bent @ gradient < 0 else step
