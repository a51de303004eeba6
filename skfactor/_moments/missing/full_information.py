"""A sample from rows with gaps, by full information."""

from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.column_stats import Tally, unseen_note
from skfactor._moments.missing.em import Expectation, saturated_moments
from skfactor._moments.pearson import Moments
from skfactor._moments.sample import Gaps, Recipe, Sample
from skfactor._moments.standardize import divisor_of, from_moments


@dataclass(frozen=True)
class Incomplete:
    """The rows' E-step over the ``usable`` columns, and the saturated moments in its units."""

    expect: Expectation
    usable: Array
    constants: Array
    columns: Columns
    recipe: Recipe
    mean: Array
    cov: Array

    def sample(self, mean: Array, cov: Array) -> Sample:
        """The sample that complete rows with these standardized moments would give."""
        n, unit = self.expect.n, self.expect.unit
        moments = Moments(n, self.expect.origin + unit * mean, n * cov * unit * unit[:, None])
        return from_moments(moments.embed(self.usable, self.constants), self.columns, self.recipe)

    @property
    def given_loglik(self) -> float:
        """The log-likelihood of the partialled columns, which a conditional one leaves out."""
        given = np.isin(self.usable, self.recipe.partial)
        unit = self.expect.unit[given]
        log_det = np.linalg.slogdet(self.cov[np.ix_(given, given)] * unit * unit[:, None])[1]
        return float(-0.5 * self.expect.n * (given.sum() * np.log(2 * np.pi * np.e) + log_det))


def estimate(
    expect: Expectation,
    together: Array,
    tally: Tally,
    columns: Columns,
    recipe: Recipe,
    verbose: bool,
) -> tuple[Sample, Incomplete]:
    """Run EM. ``together`` counts the rows in which each pair of usable columns is seen."""
    divisor_of(expect.n, recipe)
    usable = np.flatnonzero(tally.varies)
    if not recipe.center and (remote := np.abs(expect.origin) > 1e4 * expect.unit).any():
        raise ValueError(
            f"The mean of {columns[usable[remote]]} dwarfs the spread, so with center=False EM has "
            'no digits left to fill the gaps. Use center=True, or missing="listwise".'
        )
    notes: list[Note] = []
    if (settled := _plain_em(expect, recipe.center, verbose)) is not None:
        mean, cov, loglik = settled
    else:
        mean, cov, _, converged = saturated_moments(expect, 1, recipe.center, verbose)
        message = (
            "Too few values are observed together to determine every correlation, so the EM "
            "correlations are steadied by one uncorrelated pseudo-row and the tests are withheld. "
            "Drop the columns with the most gaps."
        )
        loglik = np.nan
        notes.append(("data", message))
        if not converged:
            notes.append(("convergence", "EM did not converge. Drop the columns with most gaps."))
    if (together == 0).any():
        loglik = np.nan
        notes.append(unseen_note(together == 0, columns[usable]))
    incomplete = Incomplete(expect, usable, tally.mean, columns, recipe, mean, cov)
    counts = tally.count[usable]
    squares = tally.squares[usable] + (not recipe.center) * counts * tally.mean[usable] ** 2
    independent = float(-0.5 * counts @ np.log(2 * np.pi * np.e * squares / counts))
    gaps = Gaps(loglik - incomplete.given_loglik, np.nan if len(recipe.partial) else independent)
    sample = replace(incomplete.sample(mean, cov), counts=tally.count, gaps=gaps)
    return sample.with_notes(*notes), incomplete


def _plain_em(
    expect: Expectation, center: bool, verbose: bool
) -> tuple[Array, Array, float] | None:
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
