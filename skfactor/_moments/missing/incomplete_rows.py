"""What a full-information fit holds of rows with missing values."""

import math
from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.missing.e_step import EStep
from skfactor._moments.missing.pairwise import PairSums, missing_inflation
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import CorrelationOptions, ReferenceLogliks, Sample
from skfactor._moments.standardize import from_moments


@dataclass(frozen=True, eq=False)
class IncompleteRows:
    """The E-step of rows with missing values, and the best estimate so far of their moments."""

    expect: EStep
    stats: ColumnStats
    """The statistics of the observed values of every input column."""
    pairs: PairSums
    """The sums over each pair of the ``usable`` columns."""
    columns: Columns
    corr_options: CorrelationOptions
    mean: Array
    """The estimated mean, in the standardized units of ``expect``."""
    cov: Array
    """The estimated covariance with divisor n, in the standardized units of ``expect``."""

    @property
    def usable(self) -> Array:
        """The positions of the columns that vary, which are those that ``expect`` works on."""
        return np.flatnonzero(self.stats.varies)

    def sample(self, mean: Array, cov: Array) -> Sample:
        """The sample that complete rows with these standardized moments would give."""
        n = self.expect.n
        unit = self.expect.unit
        moments = Moments(n, self.expect.origin + unit * mean, n * cov * unit * unit[:, None])
        return from_moments(
            moments.embed(self.usable, self.stats.mean), self.columns, self.corr_options
        )

    def own_sample(self, loglik: float, notes: list[Note]) -> Sample:
        """The sample of the estimated moments. ``loglik`` is NaN unless they are the maximum."""
        sample = self.sample(self.mean, self.cov)
        stats = self.stats
        logliks = ReferenceLogliks(
            saturated=loglik - self.given_loglik,
            independent=self._independence_loglik(),
            shifted=bool((stats.incomplete & stats.varies)[self.corr_options.partial].any()),
        )
        analysed = np.searchsorted(self.usable, sample.analysed)
        n_together = self.pairs.n_together[np.ix_(analysed, analysed)]
        return replace(
            sample.with_notes(*notes),
            n_observed=stats.n_observed,
            reference_logliks=logliks,
            inflation=missing_inflation(n_together, self.expect.n),
        )

    @property
    def given_loglik(self) -> float:
        """The log-likelihood of the partialled columns, which a conditional one leaves out."""
        if not len(self.corr_options.partial):
            return 0.0
        given = np.isin(self.usable, self.corr_options.partial)
        unit = self.expect.unit[given]
        log_det = np.linalg.slogdet(self.cov[np.ix_(given, given)] * unit * unit[:, None])[1]
        return float(-0.5 * self.expect.n * (given.sum() * np.log(2 * np.pi * math.e) + log_det))

    def detached(self, read_again: bool) -> "IncompleteRows":
        """A copy that does not refer to the user's data, which may change after the fit.

        With ``read_again`` it can still pass over all rows. Unless the pilot stands for them
        exactly, that takes a copy of the partly observed ones.
        """
        pilot = self.expect.raw[1]
        rows = Rows(pilot.values, pilot.weights)
        if read_again and not pilot.is_exact:
            blocks = self.expect.rows.reduce(_partly_observed, square=False)
            values, weights = zip(*blocks, strict=True)
            rows = Rows(np.vstack(values), np.concatenate(weights))
        return replace(self, expect=self.expect.reading(rows))

    def _independence_loglik(self) -> float:
        """The highest log-likelihood of uncorrelated columns, or NaN if some are partialled out.

        Each column contributes ``-n_j / 2 * ln(2 pi e variance_j)`` from its observed values.
        """
        if len(self.corr_options.partial):
            return np.nan
        stats = self.stats
        n_observed = stats.n_observed[stats.varies]
        squares = stats.squares[stats.varies]
        if not self.corr_options.center:
            squares = squares + n_observed * stats.mean[stats.varies] ** 2
        return float(-0.5 * n_observed @ np.log(2 * np.pi * math.e * squares / n_observed))


def _partly_observed(block: Array, weights: Array | None) -> list[tuple[Array, Array]]:
    """A block's partly observed rows and their weights, in a list that adds to other blocks'."""
    missing = np.isnan(block)
    kept = missing.any(axis=1) & ~missing.all(axis=1)
    return [(block[kept], np.ones(kept.sum()) if weights is None else weights[kept])]
