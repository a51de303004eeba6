"""Correlations from the rows in which each pair is observed."""

from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.linalg import unit_diagonal
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments import constant
from skfactor._moments.column_stats import block_column_stats, unseen_note
from skfactor._moments.correlation import SINGULAR
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.standardize import divisor_of, from_covariance

_REPAIRED = 1e-3
"""The smallest eigenvalue of a repaired matrix."""


@dataclass(frozen=True)
class PairSums:
    """Entry i, j sums over the rows that have both columns, with ``d = x - pivot``."""

    n: float
    """The weight of the rows with anything observed."""
    pivot: Array
    n_together: Array
    first: Array
    """Of ``d_i``."""
    second: Array
    """Of ``d_i^2``."""
    cross: Array
    """Of ``d_i d_j``."""

    @classmethod
    def from_moments(cls, moments: Moments) -> "PairSums":
        """The sums of complete rows."""
        ones, scatter = np.ones_like(moments.scatter), moments.scatter
        second = scatter.diagonal()[:, None] * ones
        return cls(moments.n, moments.mean, moments.n * ones, 0 * ones, second, scatter)

    def about(self, pivot: Array) -> "PairSums":
        """The same rows around another pivot."""
        move = (self.pivot - pivot)[:, None]
        first = self.first + move * self.n_together
        second = self.second + move * (self.first + first)
        cross = self.cross + move * self.first.T + move.T * first
        return PairSums(self.n, pivot, self.n_together, first, second, cross)

    def merge(self, other: "PairSums") -> "PairSums":
        """Pool two sets of rows."""
        pivot = np.where(self.n_together.diagonal() > 0, self.pivot, other.pivot)
        a, b = self.about(pivot), other.about(pivot)
        sums = (
            a.n_together + b.n_together,
            a.first + b.first,
            a.second + b.second,
            a.cross + b.cross,
        )
        return PairSums(a.n + b.n, pivot, *sums)

    def statistics(self, corr_options: CorrelationOptions) -> tuple[Array, Array, Array]:
        """Means, standard deviations, and correlations that are NaN where undefined."""
        sums = self if corr_options.center else self.about(np.zeros_like(self.pivot))
        means = corr_options.center * sums.first / np.where(sums.n_together > 0, sums.n_together, 1)
        squares = sums.second - means * sums.first
        squares[squares <= 1e-13 * sums.second] = 0
        product = np.sqrt(squares) * np.sqrt(squares.T)
        corr = (sums.cross - means * sums.first.T) / np.where(product > 0, product, np.nan)
        counts, lost = sums.n_together.diagonal(), corr_options.ddof + len(corr_options.partial)
        spread = np.sqrt(squares.diagonal() / np.where(counts > lost, counts - lost, 1))
        spread *= constant.varies(self.second.diagonal())
        return sums.pivot + means.diagonal(), spread, np.clip((corr + corr.T) / 2, -1, 1)


def block_pairs(block: Array, weights: Array | None) -> PairSums:
    """The sums of one block."""
    pivot, seen = block_column_stats(block, weights).mean, ~np.isnan(block)
    weights = np.ones(len(block)) if weights is None else weights
    deviations, weighted = np.where(seen, block - pivot, 0), seen * weights[:, None]
    return PairSums(
        float(weights @ seen.any(axis=1)),
        pivot,
        weighted.T @ seen.astype(float),
        deviations.T @ weighted,
        (deviations**2).T @ weighted,
        deviations.T @ (deviations * weighted),
    )


def from_pairs(sums: PairSums, columns: Columns, corr_options: CorrelationOptions) -> Sample:
    """The sample of pairwise Pearson correlations."""
    return from_estimates(*sums.statistics(corr_options), sums, columns, corr_options)


def from_estimates(
    mean: Array,
    spread: Array,
    corr: Array,
    sums: PairSums,
    columns: Columns,
    corr_options: CorrelationOptions,
) -> Sample:
    """The sample of correlations that were estimated pair by pair, and may not fit together."""
    divisor_of(sums.n, corr_options)
    varies, cov = spread > 0, np.zeros_like(corr)
    block = np.ix_(varies, varies)
    cov[block], notes = _repair(corr[block], columns[varies], corr_options.repair)
    sample = from_covariance(cov * spread * spread[:, None], sums.n, mean, columns, corr_options)
    if sums.n_together[block].min() >= sums.n * (1 - 1e-13):
        return sample.with_notes(*notes)
    inflation = missing_inflation(sums.n_together[np.ix_(sample.analysed, sample.analysed)], sums.n)
    return replace(
        sample.with_notes(*notes), n_observed=sums.n_together.diagonal().copy(), inflation=inflation
    )


def missing_inflation(together: Array, n: float) -> Array:
    """How much noisier each correlation is for resting on fewer than n rows."""
    inflation = np.sqrt(np.where(together > 1, n, 0) / np.maximum(together, 1))
    np.fill_diagonal(inflation, 1)
    return inflation


def _repair(corr: Array, columns: Columns, lift: bool) -> tuple[Array, list[Note]]:
    """Fill in undefined correlations, then lift negative eigenvalues."""
    unknown, notes = np.isnan(corr), []
    known = np.nan_to_num(corr)
    if unknown.any():
        notes.append(unseen_note(unknown, columns))
        corr = known.copy()
        # Take each such pair as uncorrelated given the columns that are seen with both.
        for i, j in np.argwhere(np.triu(unknown)):
            links = ~unknown[i] & ~unknown[j]
            ridged = known[np.ix_(links, links)] + 0.1 * np.eye(links.sum())
            slopes = np.linalg.lstsq(ridged, known[links, j], rcond=None)[0]
            corr[i, j] = corr[j, i] = np.clip(known[i, links] @ slopes, -1, 1)
    values, vectors = np.linalg.eigh(corr)
    if values.min(initial=0) >= -SINGULAR or not lift:
        return corr, notes
    repaired = unit_diagonal((vectors * np.maximum(values, _REPAIRED)) @ vectors.T)
    change = np.abs(repaired - corr)
    worst = columns[list(np.unravel_index(change.argmax(), change.shape))]
    message = (
        "The pairwise correlations are not positive definite (smallest eigenvalue "
        f"{values[0]:.3g}), and were repaired. The largest change is {change.max():.3g}, for "
        f"{worst}. More rows, fewer gaps or merged rare categories would avoid this."
    )
    return repaired, [*notes, Note("data", message)]
