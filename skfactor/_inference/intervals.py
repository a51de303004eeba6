"""Intervals from standard errors, and SAS's display of what they cover."""

import numpy as np
from scipy.special import expit, logit, ndtri

from skfactor._base.typing import Array


def correlation_interval(estimate: Array, error: Array, level: float) -> Array:
    """Symmetric in Fisher's z, as in SAS; plainly symmetric for a loading of 1 or more."""
    reach = np.multiply.outer([-1, 1], ndtri((1 + level) / 2) * error)
    inside = np.abs(estimate) < 1
    bounded = np.where(inside, estimate, 0)
    return np.where(
        inside, np.tanh(np.arctanh(bounded) + reach / (1 - bounded**2)), estimate + reach
    )


def proportion_interval(estimate: Array, error: Array, level: float) -> Array:
    """Symmetric in the logit, so that it stays between 0 and 1."""
    share = np.clip(estimate, 1e-12, 1 - 1e-12)
    reach = np.multiply.outer([-1, 1], ndtri((1 + level) / 2) * error)
    return expit(logit(share) + reach / (share * (1 - share)))


def coverage_display(estimate: Array, interval: Array, cover: float) -> Array:
    """The limits, zero and the signed ``cover`` as ``[``, ``]``, ``0`` and ``*``, in order."""
    marks = np.array(["[", "0", "*", "]"])
    points = np.stack([interval[0], 0 * estimate, np.copysign(cover, estimate), interval[1]], -1)
    ordered = marks[np.argsort(points, axis=-1, kind="stable")].reshape(-1, 4)
    texts = ["".join(row) if cover else "".join(row).replace("*", "") for row in ordered]
    return np.array(texts).reshape(estimate.shape)
