"""The two sets of admissible rotations.

A geometry works on a stack of k x k frames. It turns a frame into a rotation matrix
``T``, so that the pattern is ``A @ T``; gives the criterion's gradient along the set; and
moves a frame without leaving the set.
"""

from typing import Protocol

import numpy as np

from skfactor._base.linalg import diagonal, transpose
from skfactor._base.typing import Array


class Geometry(Protocol):
    """What the optimizer needs."""

    def matrix(self, frame: Array) -> Array:
        """The rotation matrix of a frame."""

    def gradient(self, frame: Array, matrix: Array, moment: Array) -> Array:
        """The gradient along the set, from ``moment = B'G``."""

    def move(self, frame: Array, step: Array) -> Array:
        """The frame after a step."""

    def metric(self, sizes: Array) -> Array:
        """The curvature along each entry of the gradient, roughly, from the factors' sizes."""

    def conditions(self, matrix: Array, moment: Array) -> Array:
        """k x k equations that are zero at a stationary rotation (Jennrich, 1973)."""


class Orthogonal:
    """Orthogonal matrices. Steps are skew-symmetric, and the Cayley transform applies them."""

    def matrix(self, frame: Array) -> Array:
        return frame

    def gradient(self, frame: Array, matrix: Array, moment: Array) -> Array:
        return (moment - transpose(moment)) / 2

    def move(self, frame: Array, step: Array) -> Array:
        return 2 * frame @ np.linalg.inv(np.eye(step.shape[-1]) - step / 2) - frame

    def metric(self, sizes: Array) -> Array:
        # A quartic criterion bends with the square of a pair's size, and a target with the size.
        return ((sizes[..., None, :] + sizes[..., :, None]) / 2) ** 1.5

    def conditions(self, matrix: Array, moment: Array) -> Array:
        return transpose(matrix) @ matrix - np.eye(matrix.shape[-1]) + moment - transpose(moment)


class Oblique:
    """Frames ``M`` with unit columns: ``T = M^-T`` and ``Phi = M'M`` (Jennrich, 2002)."""

    def matrix(self, frame: Array) -> Array:
        return transpose(np.linalg.inv(frame))

    def gradient(self, frame: Array, matrix: Array, moment: Array) -> Array:
        return frame * diagonal(moment)[..., None, :] - matrix @ transpose(moment)

    def move(self, frame: Array, step: Array) -> Array:
        moved = frame + step
        return moved / np.sqrt(np.einsum("...ij,...ij->...j", moved, moved))[..., None, :]

    def metric(self, sizes: Array) -> Array:
        return sizes[..., None, :]

    def conditions(self, matrix: Array, moment: Array) -> Array:
        identity, inverse_phi = np.eye(matrix.shape[-1]), transpose(matrix) @ matrix
        return moment @ inverse_phi * (1 - identity) + (np.linalg.inv(inverse_phi) - 1) * identity


def unit_factors(matrix: Array) -> Array:
    """Rescale the columns of a rotation matrix so that the factors have unit variance."""
    inverse = np.linalg.inv(matrix)
    return matrix * np.sqrt((inverse * inverse).sum(axis=-1))[..., None, :]


def factor_correlations(matrix: Array) -> Array:
    """``Phi = (T'T)^-1``, exactly the identity for an orthogonal rotation."""
    inverse = np.linalg.inv(matrix)
    phi, identity = inverse @ inverse.T, np.eye(len(matrix))
    np.fill_diagonal(phi, 1)
    return identity if np.abs(phi - identity).max() < 1e-11 else phi
