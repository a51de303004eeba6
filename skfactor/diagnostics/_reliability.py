"""Alpha and omega of sums of items (Cronbach, 1951; McDonald, 1999)."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.sample import Sample

_TERMS = 400


def alpha(cov: Array) -> float:
    """Of items that are keyed alike; NaN for one item."""
    m, total = len(cov), cov.sum()
    return float(m / (m - 1) * (1 - cov.trace() / total)) if m > 1 and total > 0 else np.nan


@dataclass(frozen=True)
class Responses:
    """How covariances of the analysed variables show in the values that are summed.

    Ordinal values are functions of normal variables, and by Mehler's formula those have the
    covariance ``sum_m b_im b_jm r^m``. That gives the omega of Green and Yang (2009).
    """

    terms: Array
    variances: Array

    @classmethod
    def standardized(cls, p: int) -> "Responses":
        """The analysed variables themselves."""
        return cls(np.ones((p, 1)), np.ones(p))

    @classmethod
    def answers(cls, sample: Sample) -> "Responses":
        """Ordinal items by the values of their answers."""
        coding, p = sample.coding, len(sample.corr)
        assert coding is not None
        terms, variances = np.zeros((p, _TERMS)), coding.scale[sample.analysed] ** 2
        terms[:, 0] = np.sqrt(variances)
        for i, j in enumerate(sample.analysed):
            if len(cuts := coding.thresholds[j]):
                steps = np.diff(coding.levels[j]) * np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
                before, hermite = 0 * cuts, np.ones_like(cuts)
                for m in range(1, _TERMS + 1):
                    terms[i, m - 1] = steps @ hermite / np.sqrt(m)
                    before, hermite = (
                        hermite,
                        (cuts * hermite - np.sqrt(m - 1) * before) / np.sqrt(m),
                    )
        return cls(terms, variances)

    def variance(self, cov: Array, keys: Array, whole: bool = False) -> float:
        """Of the keyed sum's part with these covariances. ``whole`` ones have a unit diagonal."""
        at = np.flatnonzero(keys)
        part, terms = np.clip(cov[np.ix_(at, at)], -1, 1), self.terms[at] * keys[at, None]
        if whole:
            np.fill_diagonal(part, 0)
        power, total = np.ones_like(part), float(whole * self.variances[at].sum())
        for term in terms.T:
            power *= part
            total += term @ power @ term
        return total


def omegas(corr: Array, hierarchy: Array, keys: Array, responses: Responses) -> list[float]:
    """The shares of a sum's variance that are not unique, general, and of its own group factor.

    ``hierarchy`` has the loadings on the general factor, and then those on the group factors.
    """
    general, groups = hierarchy[:, :1], hierarchy[:, 1:]
    own = groups[:, np.argsort(-np.abs(keys @ groups))[:1]]
    parts = corr - np.diag(1 - (hierarchy**2).sum(axis=1)), general @ general.T, own @ own.T
    total = responses.variance(corr, keys, whole=True)
    return [responses.variance(part, keys) / total for part in parts]
