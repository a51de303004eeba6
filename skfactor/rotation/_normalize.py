"""Row weights that are applied before a rotation is chosen.

The functions take a stack of loadings, (..., p, k), which may be complex for the sake of the
standard errors. So they use no ``abs``, and compare real parts only.
"""

import numpy as np

from skfactor._base.typing import Array

NORMALIZATIONS = ("kaiser", "cureton_mulaik", "covariance")


def row_lengths(loadings: Array) -> Array:
    """The length of each row, which is the root of its communality, (..., p, 1)."""
    return np.sqrt((loadings * loadings).sum(axis=-1, keepdims=True))


def row_weights(loadings: Array, normalize: str | None, scale: Array) -> Array:
    """Each row's weight under a normalization, as a column. ``scale`` has standard deviations."""
    if normalize is None:
        return np.ones((loadings.shape[-2], 1))
    if normalize == "covariance":
        return scale[:, None]
    kaiser_weights = 1 / row_lengths(loadings)
    if normalize == "cureton_mulaik":
        return kaiser_weights * cureton_mulaik(loadings)
    return kaiser_weights


def cureton_mulaik(loadings: Array) -> Array:
    """Cureton and Mulaik's (1975) weights, as SAS has them, with no added 0.001.

    A row counts fully at the angle to the first principal axis that a pure variable would have,
    and not at all along that axis or at right angles to it.
    """
    on_axis = loadings @ _first_principal_axis(loadings)
    cosine = on_axis * np.sign(on_axis.real) / row_lengths(loadings)
    angle = np.arccos(np.where(cosine.real < 1, cosine, 1))
    ideal = np.arccos(1 / np.sqrt(loadings.shape[-1]))
    span = np.where(angle.real <= ideal, ideal, np.pi / 2 - ideal)
    return np.cos(np.pi / 2 * (angle - ideal) / span) ** 2


def _first_principal_axis(loadings: Array) -> Array:
    """The unit direction along which the loadings have the largest sum of squares, (..., k, 1).

    It is the first factor of a principal method, but not that of ML or of a rotated solution.
    """
    products = loadings.swapaxes(-1, -2) @ loadings
    values, vectors = np.linalg.eigh(products.real)
    axis = vectors[..., -1:]
    if not np.iscomplexobj(loadings):
        return axis
    # A complex step turns the axis towards the others, by first-order perturbation theory.
    others = vectors[..., :-1]
    distances = values[..., -1:] - values[..., :-1]
    turns = others.swapaxes(-1, -2) @ products.imag @ axis / distances[..., None]
    return axis + 1j * others @ turns
