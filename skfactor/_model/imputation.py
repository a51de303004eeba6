"""The normal distribution from which missing values are imputed, and their conditional means.

It is estimated by EM whose M-step is ``(1 - w) C + w T``. ``C`` is the expected covariance, and
``T`` a factor model of it. That adds pseudo-rows from the factor model, so the estimate follows the
data where they are many and the model where they are few.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.threads import limit_threads_for_extraction
from skfactor._base.typing import Array
from skfactor._extraction.fit import fit_sample
from skfactor._extraction.solution import ExtractionOptions
from skfactor._input.finite import check_no_infinity
from skfactor._input.sample_weight import sign_of_sampling_weights
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import weights_with_some_rows
from skfactor._moments.column_stats import ColumnStats
from skfactor._moments.missing.conditional import fill_missing, group_by_missing
from skfactor._moments.missing.incomplete_rows import IncompleteRows
from skfactor._moments.missing.pairwise import missing_inflation
from skfactor._moments.missing.saturated import at_pairwise
from skfactor._moments.missing.shrunk_em import run_em
from skfactor._moments.missing.split import SplitRows
from skfactor._moments.sample import CorrelationOptions
from skfactor._moments.statistics import MAX_EM_COLUMNS
from skfactor.selection._candidates import CandidateFits
from skfactor.selection._rule import Rule

MOMENTS = CorrelationOptions(ddof=0)
"""The imputer's covariances have the divisor n."""

_TARGET_FITS = 2
"""The target is fitted this many times, each after a step of EM. The second fit frees it from the
pairwise start, and four gave the same error on the tables of ``benchmarks.missing``."""

_TARGET_OPTIONS = ExtractionOptions(n_init=1, tol=1e-3)
"""A target for shrinkage needs neither the best of several optima nor many digits."""

_MEAN_WEIGHT_RATIO = 2
"""Sampling weights whose mean is within this factor of 1 have been scaled, if on other rows."""

_MIN_ROWS = 2
"""A covariance needs this many rows."""

_SHRINKAGE_LIMITS = (1e-9, 1 - 1e-9)
"""A little shrinkage keeps dependent columns invertible, and a little data the prior finite."""


@dataclass(frozen=True, eq=False)
class ImputationModel:
    """The mean and covariance of all input columns, in their own units, and how they were found."""

    mean: Array
    cov: Array
    n_factors: int = 0
    n_iter: int = 1
    notes: tuple[Note, ...] = ()


def fit_imputation(
    rows: Rows,
    stats: ColumnStats,
    columns: Columns,
    *,
    n_factors: int | Rule,
    shrinkage: float | None,
    tol: float,
    max_iter: int,
) -> ImputationModel:
    """Estimate the rows' distribution. A ``shrinkage`` of None is ``p / (n + p)``."""
    usable = np.flatnonzero(stats.varies)
    p = len(usable)
    if len(columns) > MAX_EM_COLUMNS:
        raise ValueError(
            f"FactorImputer holds the covariances of at most {MAX_EM_COLUMNS} columns, and X has "
            f"{len(columns)}. Impute groups of related columns apart, in a ColumnTransformer, or "
            "use scikit-learn's SimpleImputer."
        )
    if not stats.n > 0:
        raise ValueError("sample_weight is zero for every row. Give some rows a positive weight.")
    notes = _empty_column_notes(stats, columns)
    mean = np.where(stats.n_observed > 0, stats.mean, 0)
    cov = np.diag(stats.spread(0) ** 2 * stats.varies)
    if p < 2:  # No column can tell of another.
        return ImputationModel(mean, cov, notes=notes)

    if p < len(columns):
        rows = rows.select(usable)
    with limit_threads_for_extraction(p):
        split = rows.reduce(partial(SplitRows.of, keep=True), SplitRows.merge)
        incomplete = at_pairwise(split.for_em(rows, stats, columns, MOMENTS))
        n = split.n
        if n < _MIN_ROWS:
            raise ValueError(
                f"FactorImputer needs two or more rows, and sample_weight counts only {n:g}. The "
                "weights are frequencies: scale sampling weights to a mean of 1."
            )
        if shrinkage is None:
            shrinkage = p / (n + p)
        share = float(np.clip(shrinkage, *_SHRINKAGE_LIMITS))
        incomplete, target, n_chosen = _with_target(incomplete, n_factors, share)
        estimate = run_em(
            incomplete,
            prior_rows=n * share / (1 - share),
            tol=tol,
            max_iter=max_iter,
            target=target,
        )
    if not estimate.converged:
        message = (
            f"The imputer's EM did not converge in {max_iter} steps, as where columns are seldom "
            "observed together. Raise shrinkage, which steadies it, or max_iter."
        )
        notes = (*notes, Note("convergence", message))

    unit = incomplete.expect.unit
    mean[usable] += estimate.rows.mean * unit
    cov[np.ix_(usable, usable)] = estimate.rows.cov * unit * unit[:, None]
    n_iter = min(estimate.n_iter, max_iter)  # A step that EM takes back is evaluated too.
    return ImputationModel(mean, (cov + cov.T) / 2, n_chosen, n_iter, notes)


def doubt_about_scale_of_weights(rows: Rows) -> tuple[Note, ...]:
    """A warning if the weights look like sampling weights that do not sum to the number of rows."""
    weights, some_rows = weights_with_some_rows(rows)
    sign = sign_of_sampling_weights(weights, some_rows)
    if weights is None or sign is None:
        return ()
    mean_weight = weights[weights > 0].mean()
    if 1 / _MEAN_WEIGHT_RATIO < mean_weight < _MEAN_WEIGHT_RATIO:
        return ()
    message = (
        f"sample_weight is taken as frequencies, but {sign}. FactorImputer has no reading for "
        "survey weights, whose sum would set its shrinkage and its number of factors. Divide such "
        "weights by their mean."
    )
    return (Note("data", message),)


def _with_target(
    rows: IncompleteRows, n_factors: int | Rule, shrinkage: float
) -> tuple[IncompleteRows, Array, int]:
    """The rows after the first steps of EM, their factor model, and its number of factors."""
    for _ in range(_TARGET_FITS):
        mean, expected, _ = rows.expect(rows.mean, rows.cov)
        if not rows.expect.is_exact:
            rows.expect.anchor()  # A rule takes the correlations for those of all rows.
            mean, expected, _ = rows.expect(rows.mean, rows.cov)
        sample = rows.sample(mean, expected)
        if isinstance(n_factors, Rule):
            inflation = missing_inflation(rows.pairs.n_together, rows.expect.n)
            candidates = CandidateFits(replace(sample, inflation=inflation), _TARGET_OPTIONS)
            n_factors = n_factors._choose(candidates).n_factors
        scale = np.sqrt(expected.diagonal())
        solution = fit_sample(sample, n_factors, _TARGET_OPTIONS).solution
        target = solution.fitted_corr * scale * scale[:, None]
        rows = replace(rows, mean=mean, cov=(1 - shrinkage) * expected + shrinkage * target)
    assert isinstance(n_factors, int)
    return rows, target, n_factors


def _empty_column_notes(stats: ColumnStats, columns: Columns) -> tuple[Note, ...]:
    """The warning about columns that have no observed value, if there are any."""
    is_empty = stats.n_observed == 0
    if not is_empty.any():
        return ()
    message = (
        f"Columns with no observed value are filled with 0: {columns[is_empty]}. Drop them to "
        "silence this warning."
    )
    return (Note("data", message),)


class RowImputer:
    """Fills the missing values of blocks of rows with their conditional means.

    ``limits`` is None, or (2, p): the least and greatest value to fill in for each column.
    """

    def __init__(self, mean: Array, cov: Array, limits: Array | None, columns: Columns) -> None:
        self.mean = mean
        self.limits = limits
        self.columns = columns
        self.varies = cov.diagonal() > 0
        self.scale = np.sqrt(cov.diagonal()[self.varies])
        corr = cov[np.ix_(self.varies, self.varies)] / self.scale / self.scale[:, None]
        self.precision = np.linalg.inv(corr)

    def __call__(self, block: Array) -> Array:
        """A copy of ``block`` with no missing value. The observed ones are copied as they are."""
        check_no_infinity(block, self.columns)
        missing = np.isnan(block)
        expected = np.tile(self.mean, (len(block), 1))
        holes = missing[:, self.varies]
        if holes.any():
            residuals = np.where(holes, 0, (block - self.mean)[:, self.varies] / self.scale)
            fill_missing(residuals, group_by_missing(holes), self.precision)
            expected[:, self.varies] += residuals * self.scale
        if self.limits is not None:
            np.clip(expected, *self.limits, out=expected)
        return np.where(missing, expected, block)
