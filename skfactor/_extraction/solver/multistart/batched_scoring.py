"""Cheap steps for many starts at once, under each discrepancy.

Each start holds its uniquenesses and a block of k + 2 rows that span its leading factors. A round
multiplies all blocks by ``R`` in one product, solves a small Nystrom eigenproblem for each, and
takes a scoring step in which every variable moves on its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfactor._base.linalg import transpose
from skfactor._base.typing import Array
from skfactor._moments.correlation import Correlation

_PACE = 0.7
"""The variables' separate steps overlap, so each goes this part of its way."""

_OPTIMISM = 3
"""A start is expected to gain this many times what its next step does."""


@dataclass(frozen=True)
class StartBatch:
    """A stack of starts. Their values are upper bounds, from before their last step."""

    uniquenesses: Array
    blocks: Array
    values: Array
    gains: Array

    @classmethod
    def at(cls, uniquenesses: Array, blocks: Array) -> "StartBatch":
        """Starts that have not moved yet."""
        return cls(uniquenesses, blocks, *np.zeros((2, len(blocks))))

    def __getitem__(self, which: Array | list[int]) -> "StartBatch":
        return StartBatch(*(part[which] for part in vars(self).values()))

    def joined(self, uniquenesses: Array, block: Array) -> "StartBatch":
        """These and one more start."""
        return StartBatch.at(
            np.vstack([self.uniquenesses, uniquenesses]), np.vstack([self.blocks, [block]])
        )

    @property
    def optimistic_value(self) -> Array:
        """The least values that they might reach."""
        return self.values - 4 * _OPTIMISM * self.gains

    @property
    def predicted_value(self) -> Array:
        """The values at which they are expected to end."""
        return self.values - _OPTIMISM * self.gains


@dataclass(frozen=True)
class BatchedScoring:
    """The rounds of maximum likelihood, and the base of the others."""

    corr: Correlation
    n_factors: int
    floor: float

    @property
    def width(self) -> int:
        """The rows of a block. Few variables get exact eigenpairs, which weak factors need."""
        p, k = len(self.corr), self.n_factors
        return p if p <= min(2 * k + 4, 30) else min(k + 2, p)

    def run(self, batch: StartBatch, n_rounds: int) -> StartBatch:
        """The starts after some more rounds."""
        batch = replace(batch, uniquenesses=np.maximum(batch.uniquenesses, self.floor))
        for _ in range(n_rounds):
            batch = self._round(batch.uniquenesses, batch.blocks)
        return batch

    def _times_corr(self, blocks: Array) -> Array:
        rows = blocks.reshape(-1, blocks.shape[-1])
        dense = self.corr.dense
        return (self.corr.apply(rows.T).T if dense is None else rows @ dense).reshape(blocks.shape)

    def _round(self, psi: Array, blocks: Array) -> StartBatch:
        weights = 1 / psi
        if self.width == len(self.corr) and self.corr.dense is not None:
            root = np.sqrt(weights)[:, None]
            theta, turn = np.linalg.eigh(self.corr.dense * root * transpose(root))
            blocks = transpose(turn) * np.sqrt(np.abs(theta))[..., None] / root
        else:
            probes = blocks * weights[:, None]
            theta, blocks = _nystrom(probes, self._times_corr(probes), weights)
        top = np.maximum(theta[:, -self.n_factors :], 1)
        squares = blocks[:, -self.n_factors :] ** 2 * (weights[:, None] / top[..., None])
        value, gradient, slack = self._terms(psi, top, squares)
        step = np.minimum(np.maximum(-gradient / np.maximum(slack**2, 1e-8), -0.9), 2)
        ratio = 1 + _PACE * np.minimum(np.maximum(step, self.floor * weights - 1), weights - 1)
        ratio = np.where(step < self.floor * weights - 1, self.floor * weights, ratio)
        return StartBatch(psi * ratio, blocks, value, -(gradient * np.log(ratio)).sum(axis=1))

    def _terms(self, psi: Array, top: Array, squares: Array) -> tuple[Array, Array, Array]:
        """The discrepancy, its gradient in ``ln psi``, and the root of its curvature there."""
        value = (np.log(psi) + 1 / psi).sum(axis=1) + (np.log(top) - top + 1).sum(axis=1)
        return value, 1 - 1 / psi + _mix(top - 1, squares), 1 - squares.sum(axis=1)


class BatchedGlsScoring(BatchedScoring):
    """GLS: ``tr (R^-1 Psi - I)^2 / 2``, less the leading terms ``(1/theta - 1)^2 / 2``."""

    def _terms(self, psi: Array, top: Array, squares: Array) -> tuple[Array, Array, Array]:
        own, overlap, gamma = self.corr.inverse.diagonal(), psi @ self.corr.inverse**2, 1 / top
        value = (psi * (overlap - 2 * own) + 1).sum(axis=1) - ((gamma - 1) ** 2).sum(axis=1)
        gradient = psi * (overlap - own) - _mix(gamma * (gamma - 1), squares)
        return value / 2, gradient, psi * own - _mix(gamma, squares)


@dataclass(frozen=True)
class BatchedUlsScoring(BatchedScoring):
    """ULS, whose reduced matrix is shifted so that it has no negative eigenvalue."""

    weights: Array

    @cached_property
    def _off_diagonal(self) -> float:
        return float(
            self.weights @ self.corr.matrix**2 @ self.weights - self.weights @ self.weights
        )

    def _round(self, psi: Array, blocks: Array) -> StartBatch:
        weights, corr = self.weights, self.corr
        lift = 1e-3 - (corr.eigenvalues[-1] if corr.is_indefinite else 0)
        shift = ((psi + lift) * weights).max(axis=1, keepdims=True)
        probes = blocks * weights
        images = self._times_corr(probes) + probes * (shift / weights - psi)[:, None]
        theta, blocks = _nystrom(probes, images, weights[None])
        theta = theta[:, -self.n_factors :]
        top = np.maximum(theta - shift, 0)
        squares = blocks[:, -self.n_factors :] ** 2 * weights * ((top > 0) / theta)[..., None]
        diagonal = weights * (1 - psi)
        value = (self._off_diagonal + (diagonal**2).sum(axis=1) - (top**2).sum(axis=1)) / 2
        misfit = diagonal - _mix(top, squares)
        step = _PACE * misfit / weights / np.maximum(1 - squares.sum(axis=1), 1e-4) ** 2
        moved = np.clip(psi + np.clip(step, -0.2, 0.2), self.floor, 1)
        return StartBatch(moved, blocks, value, (misfit * weights * (moved - psi)).sum(axis=1))


def _mix(coefficients: Array, squares: Array) -> Array:
    return (coefficients[:, None] @ squares)[:, 0]


def _nystrom(probes: Array, images: Array, weights: Array) -> tuple[Array, Array]:
    """Rows ``F`` with ``F'F`` near the matrix that gave the images, and ``F W F'`` diagonal.

    That diagonal comes first, in rising order.
    """
    gram = images @ transpose(probes)
    ridge = np.einsum("sii->si", gram)
    ridge += 1e-11 * ridge + 1e-30
    rows = np.linalg.inv(np.linalg.cholesky(gram)) @ images
    theta, turn = np.linalg.eigh((rows * weights[:, None]) @ transpose(rows))
    return theta, transpose(turn) @ rows
