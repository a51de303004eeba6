"""An approximate inverse of the Fisher information of a factor model with missing values."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._extraction.full_information.likelihood import pack, unpack

_FACTOR_RIDGE = 0.02
"""Added to the factors' strengths, since the loadings of an empty factor have no information."""

_UNIQUENESS_RIDGE = 0.02
"""Added to the log-uniquenesses' information, as a share of its diagonal. That information is
singular where the model is not identified."""

_MIN_INFORMATION = 1e-4
"""Added to the information of each log-uniqueness, which vanishes as the uniqueness nears 0."""


class InverseInformation:
    """Multiplies a gradient by the inverse information of complete rows that are noisier.

    A column that a share ``s`` of the rows observe says about as much of the factors as a complete
    one with uniqueness ``psi / s``. With ``P`` the inverse of that covariance and ``D`` a change of
    its uniquenesses, the information maps ``dL`` to ``P (dL L' + L dL' + D) P L``. Profiling the
    loadings out leaves ``(Omega * Omega) / 2`` for ``D``, with
    ``Omega = P - P L (L' P L)^-1 L' P``.
    """

    def __init__(self, x: Array, shares: Array, free: Array) -> None:
        p = len(shares)
        _, loadings, log_uniquenesses = unpack(x, p)
        means_are_free, _, uniquenesses_are_free = unpack(free, p)
        noise = np.exp(log_uniquenesses) / shares
        identity = np.eye(loadings.shape[1])
        weighted = loadings / noise[:, None]
        self._loadings = loadings.copy()
        self._noise = noise
        self._means_are_free = means_are_free
        self._precision_loadings = weighted @ np.linalg.inv(identity + loadings.T @ weighted)
        self._precision = np.diag(1 / noise) - self._precision_loadings @ weighted.T
        strengths = loadings.T @ self._precision_loadings
        self._inverse_strengths = np.linalg.inv(strengths + _FACTOR_RIDGE * identity)

        spanned = self._precision_loadings @ self._inverse_strengths @ self._precision_loadings.T
        scale = noise * np.sqrt(shares)
        information = (self._precision - spanned) ** 2 * scale * scale[:, None] / 2
        ridge = _UNIQUENESS_RIDGE * information.diagonal() + _MIN_INFORMATION * shares
        movable = np.ix_(uniquenesses_are_free, uniquenesses_are_free)
        self._inverse_profiled = np.zeros((p, p))
        self._inverse_profiled[movable] = np.linalg.inv((information + np.diag(ridge))[movable])
        self._coupling = noise * shares

    def __call__(self, gradient: Array) -> Array:
        """The inverse information times ``gradient``, by block elimination of the loadings."""
        of_mean, of_loadings, of_uniquenesses = unpack(gradient, len(self._noise))
        mean_step = self._noise * of_mean + self._loadings @ (of_mean @ self._loadings)
        alone = self._solve_loadings(of_loadings)
        coupled = self._coupling * ((self._precision @ alone) * self._precision_loadings).sum(
            axis=1
        )
        uniqueness_step = self._inverse_profiled @ (of_uniquenesses - coupled)
        change = (self._coupling * uniqueness_step)[:, None] * self._precision_loadings
        loadings_step = alone - self._solve_loadings(self._precision @ change)
        return pack(mean_step * self._means_are_free, loadings_step, uniqueness_step)

    def _solve_loadings(self, gradient: Array) -> Array:
        """The step in the loadings alone: ``(Sigma - L K L' / 2) G K``, ``K = (L' P L)^-1``."""
        along = self._loadings.T @ gradient
        common = self._loadings @ (along - self._inverse_strengths @ along / 2)
        return (self._noise[:, None] * gradient + common) @ self._inverse_strengths
