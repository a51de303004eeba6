"""Whether a correlation matrix is worth factoring."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from skfactor._base.linalg import unit_diagonal
from skfactor._base.typing import Array
from skfactor._moments.correlation import Correlation
from skfactor._moments.sample import Sample

_KAISER_LABELS = ("unacceptable", "miserable", "mediocre", "middling", "meritorious", "marvelous")


class ChiSquareTest(NamedTuple):
    """A chi-square statistic, its degrees of freedom and its p-value; NaN where withheld.

    Parameters
    ----------
    statistic : float
        The statistic.
    df : int
        Its degrees of freedom.
    pvalue : float
        The chance of a larger one if the hypothesis holds.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> statistic, df, pvalue = FactorAnalyzer(3).fit(X).chi2_test_
    >>> round(statistic, 2), df, round(pvalue, 3)
    (22.38, 12, 0.034)
    """

    statistic: float
    df: int
    pvalue: float


ChiSquareTest.__module__ = "skfactor.diagnostics"


def chi_square(statistic: float, df: int) -> ChiSquareTest:
    """The upper-tail test. With no degrees of freedom there is no p-value."""
    return ChiSquareTest(float(statistic), df, float(chdtrc(df, statistic)) if df > 0 else np.nan)


def anti_image_covariance(corr: Correlation) -> Array:
    """``S^2 R^-1 S^2``: the covariance of each variable's residual on all the others."""
    if not corr.is_definite:
        return np.full((len(corr),) * 2, np.nan)
    unique = 1 / corr.inverse.diagonal()
    return corr.inverse * unique * unique[:, None]


def anti_image_correlation(corr: Correlation) -> Array:
    """The same, scaled to a unit diagonal."""
    return unit_diagonal(anti_image_covariance(corr))


def partial_correlation(corr: Correlation) -> Array:
    """Each pair's correlation given all other variables."""
    return 2 * np.eye(len(corr)) - anti_image_correlation(corr)


def sampling_adequacy(corr: Correlation) -> tuple[float, Array]:
    """Kaiser, Meyer and Olkin's measure, overall and per variable."""
    if not corr.is_definite:
        return np.nan, np.full(len(corr), np.nan)
    off = 1 - np.eye(len(corr))
    plain = (corr.matrix**2 * off).sum(axis=0)
    both = plain + (anti_image_correlation(corr) ** 2 * off).sum(axis=0)
    return float(plain.sum() / (both.sum() or np.nan)), plain / np.where(both > 0, both, np.nan)


def kmo_label(value: float) -> str:
    """Kaiser's (1974) word for a value of KMO.

    Parameters
    ----------
    value : float
        The measure.

    Returns
    -------
    label : str
        From "unacceptable", below 0.5, by tenths to "marvelous"; "undefined" for NaN.

    Examples
    --------
    >>> from skfactor.diagnostics import kmo_label
    >>> kmo_label(0.85)
    'meritorious'
    """
    if np.isnan(value):
        return "undefined"
    return _KAISER_LABELS[np.searchsorted([0.5, 0.6, 0.7, 0.8, 0.9], value, side="right")]


def sphericity_test(sample: Sample, extra_rows: int = 0) -> ChiSquareTest:
    """Bartlett's test that the variables are uncorrelated. Stata counts one row more."""
    p = len(sample.corr)
    multiplier = sample.effective_dof - (2 * p + 5) / 6
    holds = multiplier > 0 and sample.why_no_test is None
    statistic = (multiplier + extra_rows) * sample.discrepancy if holds else np.nan
    return chi_square(statistic, p * (p - 1) // 2)
