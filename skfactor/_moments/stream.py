"""Moments that grow a chunk at a time."""

from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.missing.pairwise import PairSums, block_pairs, from_pairs
from skfactor._moments.pearson import Moments, block_moments, complete_rows
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._moments.standardize import from_moments
from skfactor._moments.statistics import checked_column_stats


def why_no_stream(correlation: str) -> str | None:
    """Ranks and ordinal items need more than one pass."""
    if correlation not in ("spearman", "polychoric"):
        return None
    return (
        f'correlation="{correlation}" cannot stream, as it needs each column\'s whole distribution '
        'first. Use correlation="pearson", or fit, which also takes memory-mapped and Dask data.'
    )


@dataclass(frozen=True)
class Stream:
    """The rows so far: their moments while all are complete, and after that their pair sums."""

    columns: Columns
    moments: Moments | None = None
    pairs: PairSums | None = None

    def add(self, rows: Rows, corr_options: CorrelationOptions) -> "Stream":
        """A stream with these rows too. This one is left as it is."""
        check_square_matrix_fits(len(self.columns), "partial_fit")
        new = rows.reduce(block_moments, Moments.merge)
        if not new.is_finite:
            stats = checked_column_stats(rows, self.columns, corr_options)
            if corr_options.missing == "pairwise":
                return self._with_pairs(rows.reduce(block_pairs, PairSums.merge))
            new = rows.then(complete_rows).reduce(block_moments, Moments.merge)
            if corr_options.missing == "fiml" and new.n < stats.n_observed.max() * (1 - 1e-13):
                raise ValueError(
                    f'This chunk has gaps in {self.columns[stats.incomplete]}, and missing="fiml" '
                    "cannot stream, as it reads the rows many times. The earlier chunks are "
                    'kept. Use missing="pairwise" or "listwise", or fit on all rows.'
                )
        if self.pairs is not None:
            return self._with_pairs(PairSums.from_moments(new))
        return replace(self, moments=new if self.moments is None else self.moments.merge(new))

    def _with_pairs(self, new: PairSums) -> "Stream":
        old = self.pairs if self.moments is None else PairSums.from_moments(self.moments)
        return Stream(self.columns, None, new if old is None else old.merge(new))

    @property
    def margins(self) -> tuple[float, Array, Array]:
        """The number of rows, and each column's mean and sum of squares."""
        if self.moments is not None:
            return self.moments.n, self.moments.mean, self.moments.scatter.diagonal()
        assert self.pairs is not None
        mean, spread, _ = self.pairs.statistics(CorrelationOptions())
        return self.pairs.n, mean, self.pairs.n * spread**2

    def sample(self, corr_options: CorrelationOptions) -> Sample:
        """What one fit on all the rows would have read."""
        if self.pairs is not None:
            return from_pairs(self.pairs, self.columns, corr_options)
        assert self.moments is not None
        return from_moments(self.moments, self.columns, corr_options)

    @classmethod
    def resume(cls, sample: Sample) -> "Stream":
        """Recover the moments behind an ordinary fit."""
        corr_options = sample.corr_options
        plain = not sample.has_missing and not len(corr_options.partial)
        if not (plain and corr_options.center and sample.has_mean and not sample.why_no_likelihood):
            raise ValueError(
                "partial_fit can continue an earlier fit only if that had centred Pearson moments "
                "of complete rows, with a known mean and size and no partialled column. Give "
                "every chunk to partial_fit, starting from a clone."
            )
        check_square_matrix_fits(len(sample.columns), "partial_fit")
        root = sample.scale[sample.analysed] * np.sqrt(sample.n - corr_options.ddof)
        scatter = sample.expand(sample.corr.matrix * root * root[:, None], square=True)
        return cls(sample.columns, Moments(sample.n, sample.mean, scatter))
