"""A sample from rows with gaps, by full information."""

from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.column_stats import ColumnStats, unseen_note
from skfactor._moments.missing.em import EStep, saturated_moments
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import CorrelationOptions, ReferenceLogliks, Sample
from skfactor._moments.standardize import divisor_of, from_moments


@dataclass(frozen=True)
class IncompleteRows:
    """The rows' E-step over the ``usable`` columns, and the saturated moments in its units."""

    expect: EStep
    usable: Array
    constants: Array
    columns: Columns
    corr_options: CorrelationOptions
    mean: Array
    cov: Array

    def sample(self, mean: Array, cov: Array) -> Sample:
        """The sample that complete rows with these standardized moments would give."""
        n, unit = self.expect.n, self.expect.unit
        moments = Moments(n, self.expect.origin + unit * mean, n * cov * unit * unit[:, None])
        return from_moments(
            moments.embed(self.usable, self.constants), self.columns, self.corr_options
        )

    @property
    def given_loglik(self) -> float:
        """The log-likelihood of the partialled columns, which a conditional one leaves out."""
        given = np.isin(self.usable, self.corr_options.partial)
        unit = self.expect.unit[given]
        log_det = np.linalg.slogdet(self.cov[np.ix_(given, given)] * unit * unit[:, None])[1]
        return float(-0.5 * self.expect.n * (given.sum() * np.log(2 * np.pi * np.e) + log_det))


def estimate(
    expect: EStep,
    together: Array,
    stats: ColumnStats,
    columns: Columns,
    corr_options: CorrelationOptions,
    verbose: bool,
) -> tuple[Sample, IncompleteRows]:
    """Run EM. ``together`` counts the rows in which each pair of usable columns is seen."""
    divisor_of(expect.n, corr_options)
    usable = np.flatnonzero(stats.varies)
    if not corr_options.center and (remote := np.abs(expect.origin) > 1e4 * expect.unit).any():
        raise ValueError(
            f"The mean of {columns[usable[remote]]} dwarfs the spread, so with center=False EM has "
            'no digits left to fill the gaps. Use center=True, or missing="listwise".'
        )
    notes: list[Note] = []
    if (settled := _plain_em(expect, corr_options.center, verbose)) is not None:
        mean, cov, loglik = settled
    else:
        mean, cov, _, converged = saturated_moments(expect, 1, corr_options.center, verbose)
        message = (
            "Too few values are observed together to determine every correlation, so the EM "
            "correlations are steadied by one uncorrelated pseudo-row and the tests are withheld. "
            "Drop the columns with the most gaps."
        )
        loglik = np.nan
        notes.append(Note("data", message))
        if not converged:
            notes.append(
                Note("convergence", "EM did not converge. Drop the columns with most gaps.")
            )
    if (together == 0).any():
        loglik = np.nan
        notes.append(unseen_note(together == 0, columns[usable]))
    incomplete = IncompleteRows(expect, usable, stats.mean, columns, corr_options, mean, cov)
    counts = stats.n_observed[usable]
    squares = stats.squares[usable] + (not corr_options.center) * counts * stats.mean[usable] ** 2
    independent = float(-0.5 * counts @ np.log(2 * np.pi * np.e * squares / counts))
    logliks = ReferenceLogliks(
        loglik - incomplete.given_loglik,
        np.nan if len(corr_options.partial) else independent,
        bool((stats.incomplete & stats.varies)[corr_options.partial].any()),
    )
    sample = replace(
        incomplete.sample(mean, cov), n_observed=stats.n_observed, reference_logliks=logliks
    )
    return sample.with_notes(*notes), incomplete


def _plain_em(expect: EStep, center: bool, verbose: bool) -> tuple[Array, Array, float] | None:
    """The mean, covariance and log-likelihood, or None if the likelihood has no maximum."""
    p = len(expect.unit)
    if expect.n <= p:
        return None
    try:
        mean, cov, loglik, converged = saturated_moments(expect, 1e-10 * expect.n, center, verbose)
    except np.linalg.LinAlgError:
        return None
    # With fewer complete rows than columns, a singular limit is the gaps' doing.
    sound = expect.complete.n > p or np.linalg.eigvalsh(cov)[0] > 1e-6
    return (mean, cov, loglik) if converged and sound else None
