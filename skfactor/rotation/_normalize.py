"""Row weights that are applied before a rotation is chosen."""

import numpy as np

from skfactor._base.typing import Array

NORMALIZATIONS = ("kaiser", "cureton_mulaik", "covariance")


def row_lengths(loadings: Array) -> Array:
    """Each row's length, as a column."""
    return np.sqrt((loadings * loadings).sum(axis=-1, keepdims=True))


def row_weights(loadings: Array, normalize: str | None, scale: Array) -> Array:
    """The column that multiplies the rows. ``scale`` holds the standard deviations."""
    if normalize is None:
        return np.ones((loadings.shape[-2], 1))
    if normalize == "covariance":
        return scale[:, None]
    weights = 1 / row_lengths(loadings)
    return weights * cureton_mulaik(loadings) if normalize == "cureton_mulaik" else weights


def cureton_mulaik(loadings: Array) -> Array:
    """Cureton and Mulaik's (1975) weights, as SAS has them, with no added 0.001.

    A row counts fully at the angle to the first factor that a pure variable would have,
    and not at all along that factor or at right angles to it.
    """
    first = loadings[..., :1]
    cosine = first * np.sign(first.real) / row_lengths(loadings)
    angle = np.arccos(np.where(cosine.real < 1, cosine, 1))
    ideal = np.arccos(1 / np.sqrt(loadings.shape[-1]))
    span = np.where(angle.real <= ideal, ideal, np.pi / 2 - ideal)
    return np.cos(np.pi / 2 * (angle - ideal) / span) ** 2
