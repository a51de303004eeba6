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

    A row counts fully at the angle to the first factor that a pure variable would have,
    and not at all along that factor or at right angles to it.
    """
    first_factor = loadings[..., :1]
    cosine = first_factor * np.sign(first_factor.real) / row_lengths(loadings)
    angle = np.arccos(np.where(cosine.real < 1, cosine, 1))
    ideal = np.arccos(1 / np.sqrt(loadings.shape[-1]))
    span = np.where(angle.real <= ideal, ideal, np.pi / 2 - ideal)
    return np.cos(np.pi / 2 * (angle - ideal) / span) ** 2
