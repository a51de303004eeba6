"""The two sets of admissible rotations: orthogonal and oblique.

A geometry works on a stack of k x k frames. It turns a frame into a rotation matrix
``T``, so that the pattern is ``A @ T``; gives the criterion's gradient along the set; and
moves a frame without leaving the set.
"""

from typing import Protocol

import numpy as np

from skfactor._base.linalg import diagonal, transpose
from skfactor._base.typing import Array

_ROUNDING = 1e-11
"""Factor correlations below this are the rounding error that an orthogonal search gathers."""


class Geometry(Protocol):
    """A set of admissible rotations, as the optimizer and the standard errors see it."""

    def matrix(self, frame: Array) -> Array:
        """The rotation matrix of a frame."""

    def gradient(self, frame: Array, matrix: Array, moment: Array) -> Array:
        """The gradient along the set, from ``moment = B'G``.

        ``B`` is the pattern, and ``G`` the criterion's gradient with respect to it.
        """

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
        # T'T = I is symmetric and B'G = G'B is skew, so their sum holds both sets of equations.
        return transpose(matrix) @ matrix - np.eye(matrix.shape[-1]) + moment - transpose(moment)


class Oblique:
    """Oblique rotations, as frames ``M`` with unit columns (Jennrich, 2002).

    The rotation matrix is ``T = M^-T``, and the factor correlations are ``Phi = M'M``.
    """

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
        # B'G Phi^-1 is zero off the diagonal, and Phi is 1 on it.
        identity = np.eye(matrix.shape[-1])
        inverse_phi = transpose(matrix) @ matrix
        return moment @ inverse_phi * (1 - identity) + (np.linalg.inv(inverse_phi) - 1) * identity


def unit_factors(matrix: Array) -> Array:
    """Rescale the columns of a rotation matrix so that the factors have unit variance."""
    inverse = np.linalg.inv(matrix)
    return matrix * np.sqrt((inverse * inverse).sum(axis=-1))[..., None, :]


def factor_correlations(matrix: Array) -> Array:
    """The factor correlations ``(T'T)^-1``: exactly the identity for an orthogonal rotation."""
    inverse = np.linalg.inv(matrix)
    phi = inverse @ inverse.T
    np.fill_diagonal(phi, 1)
    identity = np.eye(len(matrix))
    if np.abs(phi - identity).max() < _ROUNDING:
        return identity
    return phi
