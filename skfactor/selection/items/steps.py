"""Items as step functions of normal latent variables, and the correlations that result.

Expanded in Hermite polynomials, two standardized items whose latent variables correlate at ``rho``
have the correlation ``sum_m a_m b_m rho^m`` (Mehler's formula). A step of height ``s`` at the
threshold ``t`` adds ``s phi(t) He_(m-1)(t) / sqrt(m!)`` to an item's ``a_m``. A continuous column
has ``a_1 = 1`` and no other term.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from skfactor._base.typing import Array
from skfactor._moments.ordinal.bivariate import OUTER_THRESHOLD
from skfactor._moments.ordinal.hermite import hermite_coefficients
from skfactor._moments.ordinal.latent import maximize

_N_TERMS = 50
"""The series of two yes/no items is then off by 0.001 at a latent 0.95, and by 1e-4 at 0.9."""


@dataclass(frozen=True, eq=False)
class ItemSteps:
    """Where each column's value rises with its latent variable, and by how much.

    Both arrays have a row for each column, and are padded with steps of height 0.
    """

    thresholds: Array
    heights: Array
    is_item: Array
    """False for a continuous column, which is its latent variable."""

    @classmethod
    def of(cls, thresholds: list[Array], scores: list[Array]) -> "ItemSteps":
        """The steps of columns with these scores for their levels. A continuous one has none."""
        n_steps = np.array([len(column) for column in thresholds])
        padded = np.full((len(n_steps), max(n_steps.max(), 1)), OUTER_THRESHOLD)
        heights = np.zeros_like(padded)
        for j in np.flatnonzero(n_steps):
            padded[j, : n_steps[j]] = thresholds[j]
            heights[j, : n_steps[j]] = np.diff(scores[j]) / np.ptp(scores[j])
        return cls(padded, heights, n_steps > 0)

    @cached_property
    def shares(self) -> Array:
        """The share of the rows at each level."""
        return np.diff(ndtr(self.thresholds), prepend=0, append=1, axis=1)

    @property
    def minority_shares(self) -> Array:
        """Each column's share of values that differ from its most common one."""
        return np.where(self.is_item, 1 - self.shares.max(axis=1), 1)

    @property
    def difficulties(self) -> Array:
        """A yes/no item's threshold, a like mean of another's, and 0 for a continuous column."""
        return np.sqrt(2) * self._coefficients[1] / self._coefficients[0]

    def answer(self, latent: Array) -> tuple[Array, "ItemSteps"]:
        """The values for rows of latent variables, and the steps that their shares would give.

        A NaN in ``latent`` is a missing value, and stays one.
        """
        values = latent * ~self.is_item
        n_observed = np.maximum(np.count_nonzero(~np.isnan(latent), axis=0), 1)
        shares_above = np.empty_like(self.thresholds)
        for step in range(self.thresholds.shape[1]):
            is_above = latent > self.thresholds[:, step]
            values += is_above * self.heights[:, step]
            shares_above[:, step] = np.count_nonzero(is_above, axis=0) / n_observed
        thresholds = np.clip(-ndtri(shares_above), -OUTER_THRESHOLD, OUTER_THRESHOLD)
        return values, replace(self, thresholds=thresholds)

    def observed_corr(self, latent_corr: Array) -> Array:
        """The correlations of the values, given those of the latent variables."""
        corr = np.zeros_like(latent_corr)
        for term in self._coefficients[::-1]:
            corr = (corr + np.outer(term, term)) * latent_corr
        np.fill_diagonal(corr, 1)
        return corr

    def sensitivity(self, latent_corr: Array) -> Array:
        """The slope of each pair's correlation in its latent one, over that slope at zero."""
        slope = np.zeros_like(latent_corr)
        for order in range(_N_TERMS, 0, -1):
            relative = self._coefficients[order - 1] / self._coefficients[0]
            slope = slope * latent_corr + order * np.outer(relative, relative)
        return slope

    def latent_corr(self, observed_corr: Array) -> Array:
        """The correlations of the latent variables, given those of the values."""
        left, right = np.triu_indices(len(observed_corr), 1)
        observed = observed_corr[left, right]
        products = self._coefficients[:, left] * self._coefficients[:, right]
        orders = np.arange(1, _N_TERMS + 1)[:, None]

        def shortfall_and_slope(rho: Array, which: Array) -> tuple[Array, Array]:
            powers = np.vander(rho, _N_TERMS, increasing=True).T
            terms = products[:, which] * powers
            return observed[which] - rho * terms.sum(axis=0), -(orders * terms).sum(axis=0)

        # The series rises with rho, so its root is the maximum of a function with this slope.
        start = observed / np.where(products[0] > 0, products[0], 1)
        corr = np.eye(len(observed_corr))
        corr[left, right] = corr[right, left] = maximize(shortfall_and_slope, start)
        return corr

    @cached_property
    def _coefficients(self) -> Array:
        """The standardized columns' ``a_m``, with a row for each order from 1."""
        coefficients = hermite_coefficients(self.thresholds, self.heights, _N_TERMS)
        scores = np.cumsum(np.pad(self.heights, ((0, 0), (1, 0))), axis=1)
        deviations = scores - (self.shares * scores).sum(axis=1, keepdims=True)
        spread = np.sqrt((self.shares * deviations**2).sum(axis=1))
        coefficients /= np.where(spread > 0, spread, np.inf)
        coefficients[0, ~self.is_item] = 1
        return coefficients
