"""Confidence intervals from standard errors, and SAS's display of what they cover.

An interval has a first axis of length 2, for the lower and the upper limits.
"""

import numpy as np
from scipy.special import expit, logit, ndtri

from skfactor._base.typing import Array

_MIN_PROPORTION = 1e-12
"""How far a proportion is kept from 0 and 1, where its logit is infinite."""


def _margins(error: Array, level: float) -> Array:
    """The two signed margins of a normal interval, ``-z * error`` and ``z * error``."""
    return np.multiply.outer([-1, 1], ndtri((1 + level) / 2) * error)


def correlation_interval(estimate: Array, error: Array, level: float) -> Array:
    """Intervals of correlations or loadings that are symmetric in Fisher's z, as in SAS.

    An oblique loading of size 1 or more has no z, and gets a plainly symmetric interval.
    """
    margins = _margins(error, level)
    has_z = np.abs(estimate) < 1
    bounded = np.where(has_z, estimate, 0)
    through_z = np.tanh(np.arctanh(bounded) + margins / (1 - bounded**2))
    return np.where(has_z, through_z, estimate + margins)


def proportion_interval(estimate: Array, error: Array, level: float) -> Array:
    """Intervals of proportions that are symmetric in the logit, and so stay between 0 and 1."""
    proportion = np.clip(estimate, _MIN_PROPORTION, 1 - _MIN_PROPORTION)
    return expit(logit(proportion) + _margins(error, level) / (proportion * (1 - proportion)))


def coverage_display(estimate: Array, interval: Array, cover: float) -> Array:
    """A string for each estimate that shows where its interval lies, such as ``0[*]``.

    The brackets are the limits, and ``*`` is the salient value ``cover`` with the estimate's sign.
    The marks stand in ascending order. A ``cover`` of 0 has no mark.
    """
    marks = np.array(["[", "0", "*", "]"])
    points = np.stack([interval[0], 0 * estimate, np.copysign(cover, estimate), interval[1]], -1)
    ordered = marks[np.argsort(points, axis=-1, kind="stable")].reshape(-1, 4)
    texts = ["".join(row) for row in ordered]
    if not cover:
        texts = [text.replace("*", "") for text in texts]
    return np.array(texts).reshape(estimate.shape)
