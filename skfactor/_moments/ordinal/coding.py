"""A monotone map from each column's values to the scale on which it was correlated."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array


@dataclass(frozen=True, eq=False)
class Coding:
    """Piecewise-linear maps from values to ranks or to normal scores, one per input column.

    A column with no levels is left as it is.
    """

    levels: list[Array]
    """Each column's sorted values, between which the map is linear."""
    codes: list[Array]
    """What each level is mapped to."""
    thresholds: list[Array]
    """The values of a standard normal latent variable that separate the levels."""
    mean: Array
    """The mean of each column before it is coded."""
    scale: Array
    """The standard deviation of each column before it is coded."""
    coarsening_variance: Array
    """The variance that an item's categories add to its standardized latent variable, or 0."""

    @property
    def is_ordinal(self) -> Array:
        """Which columns are ordinal items: only their categories add variance."""
        return self.coarsening_variance > 0

    def encode(self, block: Array) -> Array:
        """Map values to codes. One outside the training range takes the nearest end's code."""
        return _interpolate(block, self.levels, self.codes)

    def decode(self, block: Array) -> Array:
        """Map codes back to values."""
        return _interpolate(block, self.codes, self.levels)

    def observe(self, block: Array, latent: Array) -> Array:
        """Overwrite the coded columns of ``block`` with the levels in which ``latent`` falls."""
        for j, (levels, thresholds) in enumerate(zip(self.levels, self.thresholds, strict=True)):
            if len(levels):
                block[:, j] = levels[np.searchsorted(thresholds, latent[:, j])]
        return block


def _interpolate(block: Array, source: list[Array], target: list[Array]) -> Array:
    """A copy of ``block`` with the finite values of each column mapped from source to target."""
    result = np.array(block, order="F")
    for j, (points, values) in enumerate(zip(source, target, strict=True)):
        if len(points):
            finite = np.isfinite(block[:, j])
            result[finite, j] = np.interp(block[finite, j], points, values)
    return result
