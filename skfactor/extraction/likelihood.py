"""The likelihood as a function of the log-uniquenesses alone (Joreskog, 1967).

Let ``theta, V`` be the eigenpairs of ``Psi^(-1/2) R Psi^(-1/2)``. The best loadings are
``Psi^(1/2) V sqrt(theta - 1)`` on the top k pairs, and there

    ln|Sigma| + tr(Sigma^-1 R) = sum(ln psi + 1/psi) + sum_top(ln theta - theta + 1).

No inverse of ``R`` appears, so singular and wide data have a fit.
"""

import numpy as np

from skfactor._linalg import eigh_descending
from skfactor._typing import Array
from skfactor.extraction.base import scaled_vectors
from skfactor.extraction.newton import coupling, newton_step
from skfactor.moments.correlation import SMALL, Correlation

_NEAR = 0.1
"""Below this gradient the exact Hessian takes over from the scoring Hessian."""


class LikelihoodPoint:
    """The profiled likelihood at ``x = ln psi``.

    With many variables the eigensolver starts from the last point's vectors, or else from
    ``guess``, the leading eigenvectors of ``R``.
    """

    def __init__(
        self,
        corr: Correlation,
        n_factors: int,
        guess: Array | None,
        x: Array,
        last: "LikelihoodPoint | None",
    ) -> None:
        self.x, self.n_factors = x, n_factors
        self.weights = np.exp(-x)
        self.values: Array
        self.vectors: Array
        if len(corr) <= SMALL:
            scale = np.sqrt(self.weights)
            self.values, self.vectors = eigh_descending(corr.matrix * scale * scale[:, None])
        else:
            # The loadings move far less than the eigenvectors do, so rescale the start. The
            # next gradient is near the square of this step, and needs no more digits than that.
            start, step = (guess, x) if last is None else (last.vectors, x - last.x)
            start = None if start is None else start * np.exp(-step / 2)[:, None]
            tol = 1e-3 if last is None else np.clip(1e-2 * np.abs(step).max() ** 2, 1e-11, 1e-3)
            self.values, self.vectors = corr.leading(self.weights, n_factors, start, float(tol))
        self.kept = int(np.count_nonzero(self.values[:n_factors] > 1))
        top, total = self.values[: self.kept], self.weights.sum()
        self.value = float(x.sum() + total + (np.log(top) - top + 1).sum())
        self.gradient = 1 - self.weights + self.vectors[:, : self.kept] ** 2 @ (top - 1)
        self.noise = float(1e-14 * total)
        self.rival = float(self.values[n_factors:].max(initial=1))

    @property
    def uniquenesses(self) -> Array:
        """``psi``."""
        return 1 / self.weights

    @property
    def loadings(self) -> Array:
        """The best loadings for these uniquenesses."""
        return scaled_vectors(self.values - 1, self.vectors, self.weights, self.n_factors)

    def step(self, free: Array) -> Array:
        """Fisher scoring, or the exact Newton step where it is near and affordable."""
        top = self.vectors[:, : self.kept]
        if len(self.x) > SMALL:
            return _scoring_step(top[free], self.gradient[free])
        rest, low = self.vectors[:, self.kept :], self.values[self.kept :]
        projector = rest @ rest.T
        if np.abs(self.gradient[free]).max() > _NEAR:
            return newton_step(projector**2, self.gradient, free)
        # Jennrich and Robinson (1969).
        high, low = self.values[: self.kept], low[:, None]
        hessian = ((rest * low.T) @ rest.T) * projector
        hessian += coupling(rest, top, (low - 1) * (low + high), low - high)
        return newton_step(hessian, self.gradient, free)


def _scoring_step(top: Array, gradient: Array) -> Array:
    """Solve ``((I - VV') ** 2) d = -g`` by conjugate gradients, in O(pk^2) a product."""
    leverage = np.einsum("ij,ij->i", top, top)
    damping = 1e-2 * np.abs(gradient).max() + 1e-13
    direct, diagonal = 1 - 2 * leverage + damping, (1 - leverage) ** 2 + damping
    step, residual = np.zeros_like(gradient), -gradient
    search = residual / diagonal
    size = residual @ search
    goal = 1e-8 * size
    for _ in range(50):
        image = direct * search + np.einsum("ij,ij->i", top @ ((top.T * search) @ top), top)
        length = size / (search @ image)
        step, residual = step + length * search, residual - length * image
        last, size = size, residual @ (residual / diagonal)
        if size <= goal:
            break
        search = residual / diagonal + size / last * search
    return step
