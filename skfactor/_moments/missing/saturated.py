"""The sample of rows with missing values, by full-information maximum likelihood.

The saturated model leaves the means and covariances free, and EM finds its maximum. A step of EM
costs the cube of each row's missing values, and a flat likelihood takes thousands of steps. So a
fit that needs the correlations only for a start and a number of factors takes ``quick_sample``.
"""

from dataclasses import replace

import numpy as np

from skfactor._base.linalg import unit_diagonal
from skfactor._base.notes import Note
from skfactor._moments.missing.incomplete_rows import IncompleteRows
from skfactor._moments.missing.shrunk_em import Estimate, run_em
from skfactor._moments.missing.undetermined import (
    count_notes,
    dependence_notes,
    scarce_columns,
    too_few_rows_note,
    undefined_pairs,
)
from skfactor._moments.sample import Sample
from skfactor._moments.standardize import divisor_of

_TOL = 1e-8
"""EM stops when no standardized mean or covariance moves by more than this."""

_MAX_ITER = 1000

_BUDGET_IF_UNSEEN = 4e7
_MIN_STEPS_IF_UNSEEN = 100
"""Where two columns are never observed together, nothing is tested against the saturated model,
and its correlations can drift for thousands of steps. EM then stops after systems of
``_BUDGET_IF_UNSEEN`` entries, about two seconds, or after this many steps if that is later."""

_TINY_PRIOR = 1e-10
"""Uncorrelated pseudo-rows per row: below ``_TOL``, yet dependent columns stay invertible."""

_MIN_EIGENVALUE = 1e-6
"""A standardized covariance with a smaller eigenvalue is singular, as far as EM can tell."""

_MAX_UNCENTRED_MEAN = 1e4
"""The largest mean, in standard deviations, that EM takes with ``center=False``.

Second moments about 0 grow with its square, so past it their rounding error exceeds ``_TOL``.
"""

_QUICK_STEPS = 100
"""The most steps of a quick sample. Clean data with over half their values missing settle within
them, and most public tables within 30. Those that need more mostly never settle."""

_ROUGH_STEPS = 40
"""The most steps toward rough correlations, which is enough for ``_ROUGH_TOL`` on most tables."""

_BUDGET_PER_VALUE = 25
_MIN_BUDGET = 1e6
"""A quick sample's steps together solve systems of at most ``_MIN_BUDGET`` entries, about 50 ms,
and ``_BUDGET_PER_VALUE`` more for each value of the table, about the cost of the factor model."""

_MAX_BUDGETED_VALUES = 1e6
"""A larger table takes its steps on a pilot of about this size."""

_MIN_STEPS_TO_SETTLE = 15
"""Rows whose steps are so costly that fewer are affordable miss too much to settle within them."""

_ROUGH_TOL = 1e-3
"""A start, and a rule for the number of factors, need correlations to no more digits than this."""

_ROUGH_EIGENVALUE = 0.05
"""Pairwise correlations' eigenvalues are lifted to this, lest their noise pass for a dependence."""


def saturated_sample(rows: IncompleteRows, verbose: bool = False) -> tuple[Sample, IncompleteRows]:
    """Run EM to its end. Returns the sample of its moments, and the rows with those moments."""
    rows = _at_independence(rows)
    notes = count_notes(rows, undefined_pairs(rows))
    has_unseen_pair = (rows.pairs.n_together == 0).any()
    max_iter = _MAX_ITER
    if has_unseen_pair:
        affordable = _BUDGET_IF_UNSEEN / rows.expect.system_cells
        max_iter = int(np.clip(affordable, _MIN_STEPS_IF_UNSEEN, _MAX_ITER))
    estimate = _maximum_likelihood(rows, max_iter, verbose)
    if estimate is not None and estimate.converged:
        loglik = np.nan if has_unseen_pair else estimate.loglik
        return estimate.rows.own_sample(loglik, notes), estimate.rows

    # One uncorrelated pseudo-row gives the likelihood a maximum, but none to test a model against.
    estimate = run_em(rows, prior_rows=1, tol=_TOL, max_iter=max_iter, verbose=verbose)
    rows = estimate.rows
    notes = notes + dependence_notes(rows) or [too_few_rows_note(rows)]
    if not estimate.converged:
        message = "EM was stopped on a nearly flat likelihood, so the correlations are approximate."
        notes.append(Note("remark", message))
    return rows.own_sample(np.nan, notes), rows


def quick_sample(rows: IncompleteRows, verbose: bool = False) -> tuple[Sample, IncompleteRows]:
    """The saturated sample if EM settles within a budget, and else one that ``is_rough``.

    Rough correlations come from the affordable steps of EM, with one uncorrelated pseudo-row to
    steady them. Where those steps are few, they start from the pairwise correlations.
    """
    rows = _at_independence(rows)
    undefined = undefined_pairs(rows)
    n_steps = affordable_steps(rows)
    estimate = None
    if n_steps >= _MIN_STEPS_TO_SETTLE and not undefined.any():
        estimate = _maximum_likelihood(rows, n_steps, verbose)
    if estimate is not None and estimate.converged:
        return estimate.rows.own_sample(estimate.loglik, []), estimate.rows

    if estimate is not None:
        n = rows.expect.n
        rows = replace(estimate.rows, cov=(n * estimate.rows.cov + rows.cov) / (n + 1))
    else:
        if n_steps < _MIN_STEPS_TO_SETTLE:
            rows = at_pairwise(rows)
        n_steps = min(n_steps, _ROUGH_STEPS)
        if n_steps > 0:
            rows = run_em(
                rows, prior_rows=1, tol=_ROUGH_TOL, max_iter=n_steps, verbose=verbose
            ).rows
    notes = count_notes(rows, undefined) + dependence_notes(rows)
    if not notes and rows.expect.n <= len(rows.usable):
        notes = [too_few_rows_note(rows)]
    return replace(rows.own_sample(np.nan, notes), is_rough=True), rows


def affordable_steps(rows: IncompleteRows) -> int:
    """The number of EM steps that a quick sample of these rows may take."""
    n_values = min(rows.expect.n * len(rows.usable), _MAX_BUDGETED_VALUES)
    budget = _MIN_BUDGET + _BUDGET_PER_VALUE * n_values
    return int(min(budget // max(rows.expect.system_cells, 1), _QUICK_STEPS))


def _at_independence(rows: IncompleteRows) -> IncompleteRows:
    """The rows with the moments of uncorrelated columns. Refuses rows that EM cannot take."""
    expect = rows.expect
    divisor_of(expect.n, rows.corr_options)
    p = len(expect.unit)
    if rows.corr_options.center:
        return replace(rows, mean=np.zeros(p), cov=np.eye(p))
    too_far = np.abs(expect.origin) > _MAX_UNCENTRED_MEAN * expect.unit
    if too_far.any():
        raise ValueError(
            f"The mean of {rows.columns[rows.usable[too_far]]} is over {_MAX_UNCENTRED_MEAN:,.0f} "
            "standard deviations from 0, so with center=False rounding error would swamp the "
            'estimates of the missing values. Use center=True, or missing="listwise".'
        )
    return replace(rows, mean=-expect.origin / expect.unit, cov=np.eye(p))


def at_pairwise(rows: IncompleteRows) -> IncompleteRows:
    """The rows with their observed means and their pairwise correlations, made definite."""
    rows = _at_independence(rows)
    corr = np.nan_to_num(rows.pairs.statistics(replace(rows.corr_options, center=True))[2])
    values, vectors = np.linalg.eigh(corr)
    corr = unit_diagonal((vectors * np.maximum(values, _ROUGH_EIGENVALUE)) @ vectors.T)
    # Without centring, the moments are about the data's 0 and not about the observed means.
    return replace(rows, cov=corr + np.outer(rows.mean, rows.mean))


def _maximum_likelihood(rows: IncompleteRows, max_iter: int, verbose: bool) -> Estimate | None:
    """EM's way to the maximum of the likelihood, or None if the likelihood has no maximum."""
    expect = rows.expect
    p = len(expect.unit)
    if expect.n <= p or scarce_columns(rows).any():
        return None
    # With more complete rows than columns, a singular limit is a true dependence. With fewer, it
    # may come from the missing values, which let the likelihood grow without bound.
    min_eigenvalue = 0 if expect.complete.n > p else _MIN_EIGENVALUE
    try:
        estimate = run_em(
            rows,
            prior_rows=_TINY_PRIOR * expect.n,
            tol=_TOL,
            max_iter=max_iter,
            verbose=verbose,
            min_eigenvalue=min_eigenvalue,
        )
    except np.linalg.LinAlgError:
        return None
    return estimate if np.linalg.eigvalsh(estimate.rows.cov)[0] > min_eigenvalue else None
