"""The one pass that parts the complete rows from the partly observed ones."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.missing.e_step import EStep
from skfactor._moments.missing.incomplete_rows import IncompleteRows
from skfactor._moments.missing.pairwise import PairSums, block_pairs
from skfactor._moments.missing.pilot import Pilot
from skfactor._moments.pearson import Moments, block_moments, complete_rows
from skfactor._moments.sample import CorrelationOptions


@dataclass(frozen=True, eq=False)
class SplitRows:
    """Rows in two parts, the complete and the partly observed. Empty rows are in neither."""

    complete: Moments
    pilot: Pilot
    """The partly observed rows, if they are kept for EM."""
    n: float
    """The weight of both parts."""
    n_partly_observed: int
    """The number of partly observed rows, whatever their weights."""
    pairs: PairSums | None
    """The pair sums of the partly observed rows, if they are kept for EM."""

    @classmethod
    def of(cls, block: Array, weights: Array | None, *, keep: bool) -> "SplitRows":
        """Split one block of rows. Without ``keep``, the partly observed are only counted."""
        complete = block_moments(*complete_rows(block, weights))
        missing = np.isnan(block)
        partly_observed = missing.any(axis=1) & ~missing.all(axis=1)
        weights = np.ones(partly_observed.sum()) if weights is None else weights[partly_observed]
        n = complete.n + float(weights.sum())
        if not keep:
            return cls(complete, Pilot(np.empty((0, block.shape[1])), np.empty(0)), n, 0, None)
        values = block[partly_observed]
        return cls(
            complete, Pilot.of(values, weights), n, len(values), block_pairs(values, weights)
        )

    def merge(self, other: "SplitRows") -> "SplitRows":
        """The split of two sets of rows together."""
        return SplitRows(
            complete=self.complete.merge(other.complete),
            pilot=self.pilot.merge(other.pilot),
            n=self.n + other.n,
            n_partly_observed=self.n_partly_observed + other.n_partly_observed,
            pairs=self.pairs.merge(other.pairs) if self.pairs and other.pairs else None,
        )

    def for_em(
        self, rows: Rows, stats: ColumnStats, columns: Columns, corr_options: CorrelationOptions
    ) -> IncompleteRows:
        """What EM needs of ``rows``, the split ones, which have only the columns that vary."""
        assert self.pairs is not None
        usable = np.flatnonzero(stats.varies)
        expect = EStep(
            rows,
            complete=self.complete,
            pilot=self.pilot.compressed(),
            n_observed=stats.n_observed[usable],
            origin=stats.mean[usable],
            unit=stats.spread(0)[usable],
            n=self.n,
        )
        return IncompleteRows(
            expect=expect,
            stats=stats,
            pairs=self.pairs.merge(PairSums.from_moments(self.complete)),
            columns=columns,
            corr_options=corr_options,
            mean=np.zeros(len(usable)),
            cov=np.eye(len(usable)),
        )
