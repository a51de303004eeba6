"""A monotone map from each column's values to the scale on which it was correlated."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array


@dataclass(frozen=True)
class Coding:
    """Piecewise-linear maps, one per input column. A column with no knots is left as it is.

    ``cuts`` are the latent normal thresholds between the knots. ``mean`` and ``scale``
    describe the raw columns. ``noise`` is the variance that coarse categories add to a
    standardized latent variable.
    """

    levels: list[Array]
    codes: list[Array]
    thresholds: list[Array]
    mean: Array
    scale: Array
    coarsening_variance: Array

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
        """``block``, with each coded column replaced by the value that ``latent`` falls on."""
        for j, (knots, cuts) in enumerate(zip(self.levels, self.thresholds, strict=True)):
            if len(knots):
                block[:, j] = knots[np.searchsorted(cuts, latent[:, j])]
        return block


def _interpolate(block: Array, source: list[Array], target: list[Array]) -> Array:
    result = np.array(block, order="F")
    for j, (points, values) in enumerate(zip(source, target, strict=True)):
        if len(points):
            finite = np.isfinite(block[:, j])
            result[finite, j] = np.interp(block[finite, j], points, values)
    return result
