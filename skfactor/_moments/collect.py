"""From rows to a sample: one pass for complete data, and more only where there are gaps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from skfactor._base.columns import Columns
from skfactor._base.limits import check_square_fits
from skfactor._base.typing import Array
from skfactor._input.finite import gaps_refused
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.column_stats import Tally, block_tally
from skfactor._moments.correlation import SMALL
from skfactor._moments.missing.em import Expectation
from skfactor._moments.missing.full_information import Incomplete, estimate
from skfactor._moments.missing.pairwise import PairSums, block_pairs, from_pairs, gap_inflation
from skfactor._moments.ordinal.polychoric import polychoric_sample
from skfactor._moments.ordinal.ranks import rank_coding, thinned
from skfactor._moments.pearson import Moments, block_moments, centre, complete_rows
from skfactor._moments.sample import Recipe, Sample
from skfactor._moments.standardize import from_centred_rows, from_moments, from_sparse_rows

MAX_EM_COLUMNS = 2000
"""EM keeps several p x p matrices and inverts one at each step."""


@dataclass(frozen=True)
class Evidence:
    """What reading the rows yields. Only ``sample`` outlives the fit, so a model keeps no rows."""

    sample: Sample
    incomplete: Incomplete | None = None


def collect(
    rows: Rows, columns: Columns, recipe: Recipe, declared: list[int], verbose: bool = False
) -> Evidence:
    """Read the rows. ``declared`` lists the columns that are ordered categoricals."""
    if recipe.correlation == "pearson":
        return _pearson(rows, columns, recipe, verbose)
    if recipe.correlation == "polychoric":
        check_square_fits(len(columns), "The polychoric correlation")
    tally = checked_tally(rows, columns, recipe)
    if recipe.missing == "listwise" and (tally.incomplete & tally.varies).any():
        rows = rows.then(lambda block, weights: complete_rows(block, weights, tally.varies))
        tally = checked_tally(rows, columns, recipe)
    if recipe.correlation == "polychoric":
        return Evidence(polychoric_sample(rows, tally, columns, recipe, declared))
    coding = rank_coding(rows, tally, columns, recipe)
    ranks = rows.then(lambda block, weights: (coding.encode(block), weights))
    sample = _pearson(ranks, columns, recipe, verbose).sample
    return Evidence(replace(sample, coding=thinned(coding), gaps=None))


def checked_tally(rows: Rows, columns: Columns, recipe: Recipe) -> Tally:
    """Tally the columns, and refuse infinities and unwanted gaps."""
    tally = rows.reduce(block_tally, Tally.merge, square=False)
    tally.check_finite(columns)
    if recipe.missing == "error" and tally.incomplete.any():
        raise gaps_refused(columns[tally.incomplete])
    return tally


def _pearson(rows: Rows, columns: Columns, recipe: Recipe, verbose: bool) -> Evidence:
    # Ranks and residuals of sparse columns are dense, so those go through p x p moments.
    fills_in = sparse.issparse(rows.values) and (rows.steps or len(recipe.partial))
    if rows.is_local and not fills_in and len(columns) > max(rows.values.shape[0], SMALL):
        sample = _wide(rows, columns, recipe)
        if sample is not None:
            return Evidence(sample)
    else:
        check_square_fits(len(columns), "The correlation matrix of these data")
        moments = rows.reduce(block_moments, Moments.merge, label="Moments" * verbose)
        if moments.is_finite:
            return Evidence(from_moments(moments, columns, recipe))
    return _with_gaps(rows, checked_tally(rows, columns, recipe), columns, recipe, verbose)


def _wide(rows: Rows, columns: Columns, recipe: Recipe) -> Sample | None:
    """The sample as standardized rows, or None if the gaps call for p x p moments."""
    if sparse.issparse(rows.values):
        tally = checked_tally(rows, columns, recipe)
        complete = not tally.incomplete.any()
        return (
            from_sparse_rows(rows.values, rows.weights, tally, columns, recipe)
            if complete
            else None
        )
    block, weights = rows.whole()
    with np.errstate(invalid="ignore", over="ignore"):
        n, mean, centred = centre(block, weights)
        if np.isfinite(np.einsum("ij,ij->j", centred, centred)).all():
            return from_centred_rows(n, mean, centred, columns, recipe)
    del centred
    tally = checked_tally(rows, columns, recipe)
    seen = ~np.isnan(block[:, tally.varies])
    whole = seen.all(axis=1)
    if recipe.missing != "listwise" and (seen.any(axis=1) & ~whole).any():
        return None
    block = np.where(tally.varies, block[whole], tally.mean)
    return from_centred_rows(
        *centre(block, None if weights is None else weights[whole]), columns, recipe
    )


def _with_gaps(
    rows: Rows, tally: Tally, columns: Columns, recipe: Recipe, verbose: bool
) -> Evidence:
    usable, p = np.flatnonzero(tally.varies), len(columns)
    if recipe.missing == "fiml" and len(usable) > MAX_EM_COLUMNS:
        raise ValueError(
            f'X has gaps in {columns[tally.incomplete]}, and missing="fiml" is limited to '
            f"{MAX_EM_COLUMNS} columns; X has {p}. Impute the gaps first, as with scikit-learn's "
            'SimpleImputer, or use missing="listwise".'
        )
    check_square_fits(p, "Data with gaps")
    if recipe.missing == "pairwise":
        return Evidence(from_pairs(rows.reduce(block_pairs, PairSums.merge), columns, recipe))
    if len(usable) < p:
        rows = rows.select(usable)
    complete, n, together = rows.reduce(
        _split, lambda a, b: (a[0].merge(b[0]), a[1] + b[1], a[2] + b[2])
    )
    if recipe.missing == "listwise" or complete.n >= n * (1 - 1e-13):
        sample = from_moments(complete.embed(usable, tally.mean), columns, recipe)
        if complete.n < tally.n * (1 - 1e-13):
            message = f"{tally.n - complete.n:g} of {tally.n:g} rows have gaps and were left out."
            sample = sample.with_notes(("remark", message))
        return Evidence(sample)
    origin, unit = tally.mean[usable], tally.spread(0)[usable]
    expect = Expectation(rows, complete, tally.count[usable], origin, unit, n)
    sample, source = estimate(expect, together, tally, columns, recipe, verbose)
    at = np.searchsorted(usable, sample.active)
    return Evidence(replace(sample, inflation=gap_inflation(together[np.ix_(at, at)], n)), source)


def _split(block: Array, weights: Array | None) -> tuple[Moments, float, Array]:
    """The complete rows' moments, the weight of rows that are not empty, and of each pair."""
    complete, gaps = block_moments(*complete_rows(block, weights)), np.isnan(block)
    some = gaps.any(axis=1)
    seen, partial = ~gaps[some], np.ones(some.sum()) if weights is None else weights[some]
    together = complete.n + (seen.T * partial) @ seen.astype(float)
    return complete, complete.n + float(partial @ seen.any(axis=1)), together
