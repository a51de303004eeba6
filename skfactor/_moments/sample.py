"""Everything that a fit keeps of the data."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.column_stats import Tally
from skfactor._moments.correlation import SINGULAR, Correlation
from skfactor._moments.ordinal.coding import Coding
from skfactor._moments.pearson import Moments
from skfactor._moments.wide import Root


@dataclass(frozen=True)
class Recipe:
    """How rows become correlations."""

    correlation: str = "pearson"
    missing: str = "fiml"
    center: bool = True
    ddof: float = 1
    partial: Array = field(default_factory=lambda: np.empty(0, int))
    """The positions of the columns to partial out."""


@dataclass(frozen=True)
class Gaps:
    """What the likelihood of incomplete data needs to be compared with."""

    saturated: float
    """The log-likelihood with no restriction on the covariances; NaN if not identified."""
    independent: float
    """The log-likelihood of uncorrelated columns."""


@dataclass(frozen=True)
class Sample:
    """Correlations of the analysed columns, and the way there from a row of input.

    Constant, empty and partialled columns are not analysed. The vectors here have one
    entry per input column.
    """

    columns: Columns
    corr: Correlation
    n: float
    """The total weight of the rows used; NaN for a matrix given without it."""
    mean: Array
    scale: Array
    """Standard deviations after partialling, with the recipe's divisor; 1 if not analysed."""
    recipe: Recipe
    slopes: Array
    """Coefficients of the analysed columns on the partialled ones."""
    notes: tuple[Note, ...] = ()
    has_mean: bool = True
    has_corr: bool = True
    """False for a model given without its correlations, whose fitted ones stand in."""
    counts: Array | None = None
    """The observed weight of each column, where the rows used have gaps."""
    gaps: Gaps | None = None
    inflation: Array | None = None
    """Each correlation's standard error under independence, over Pearson's on all rows."""
    coding: Coding | None = None
    """For ranks and ordinal items, the map from their values to the scale of ``corr``."""
    code_cov: Array | None = None
    """The covariances of ordinal items' standardized codes, which the scores are made from."""

    @property
    def active(self) -> Array:
        """The positions of the analysed columns."""
        return self.corr.columns.positions

    @property
    def dof(self) -> float:
        """The degrees of freedom of the correlations: n - 1 in the usual case."""
        return self.n - self.recipe.center - len(self.recipe.partial)

    @property
    def ml_scale(self) -> Array:
        """The analysed columns' standard deviations with divisor n, as a likelihood has them."""
        lost = self.recipe.ddof + len(self.recipe.partial)
        return self.scale[self.active] * np.sqrt(1 if np.isnan(self.n) else 1 - lost / self.n)

    @property
    def why_no_likelihood(self) -> str | None:
        """The reason why normal theory does not apply, if it does not."""
        if not self.has_corr:
            return "the model was given without its correlations"
        if np.isnan(self.n):
            return "n_samples was not given"
        if self.coding is not None:
            return f"normal theory does not hold for {self.recipe.correlation} correlations"
        if self.counts is not None and self.gaps is None:
            return 'pairwise correlations have no single sample size (missing="fiml" has)'
        return None

    @property
    def why_no_test(self) -> str | None:
        """The reason why no model can be tested against the saturated one, if none can."""
        if self.why_no_likelihood is not None:
            return self.why_no_likelihood
        if self.dof < len(self.corr):
            return "there are too few rows for the number of columns"
        if not self.corr.is_definite:
            return "the correlation matrix is singular or not positive definite"
        if self.gaps is not None and np.isnan(self.gaps.saturated):
            return "the gaps leave some correlations undetermined"
        return None

    def expand(self, values: Array, fill: float = 0, square: bool = False) -> Array:
        """Give an array over the analysed columns a row for every input column."""
        p = len(self.columns)
        whole = np.full((p, p) if square else (p, *values.shape[1:]), fill, dtype=values.dtype)
        whole[np.ix_(self.active, self.active) if square else self.active] = values
        return whole

    def with_notes(self, *notes: Note) -> "Sample":
        """This sample, with more to say."""
        return replace(self, notes=(*notes, *self.notes))


def from_moments(moments: Moments, columns: Columns, recipe: Recipe) -> Sample:
    """Partial out, standardize, and set aside the columns that do not vary."""
    divisor = divisor_of(moments.n, recipe)
    scatter, mean = moments.scatter, moments.mean
    if not recipe.center:
        mean = mean * (scatter.diagonal() > 0)  # A constant column stays out.
        scatter, mean = scatter + np.outer(mean, moments.n * mean), np.zeros_like(mean)
    return from_covariance(scatter / divisor, moments.n, mean, columns, recipe)


def from_covariance(cov: Array, n: float, mean: Array, columns: Columns, recipe: Recipe) -> Sample:
    """The same from a covariance matrix that has the recipe's divisor."""
    scale, varies, notes = _spread(cov.diagonal(), columns, recipe)
    corr = cov / scale
    corr /= scale[:, None]
    given, slopes = recipe.partial, np.empty((0, len(columns)))
    if len(given):
        slopes = np.linalg.pinv(corr[np.ix_(given, given)], SINGULAR, True) @ corr[given]
        corr = corr - corr[given].T @ slopes
        slopes *= scale / scale[given, None]
        left, varies, notes = _after_partialling(corr.diagonal(), varies, notes, columns, given)
        corr, scale = corr / left / left[:, None], np.where(varies, scale * left, 1)
    if not varies.all():
        corr, slopes = corr[np.ix_(varies, varies)], slopes[:, varies]
    np.fill_diagonal(corr, 1)
    return Sample(
        columns, Correlation(columns[varies], corr), n, mean, scale, recipe, slopes, notes
    )


def from_centred_rows(
    n: float, mean: Array, rows: Array, columns: Columns, recipe: Recipe
) -> Sample:
    """The same for more columns than rows, with no p x p matrix. ``rows`` is overwritten."""
    divisor = divisor_of(n, recipe)
    if not recipe.center:
        rows, mean = np.vstack([rows, np.sqrt(n) * mean * rows.any(axis=0)]), np.zeros_like(mean)
    scale, varies, notes = _spread(np.einsum("ij,ij->j", rows, rows) / divisor, columns, recipe)
    rows *= 1 / (scale * np.sqrt(divisor))
    given, slopes = recipe.partial, np.empty((0, len(columns)))
    if len(given):
        slopes = np.linalg.pinv(rows[:, given], np.sqrt(SINGULAR)) @ rows
        rows -= rows[:, given] @ slopes
        slopes *= scale / scale[given, None]
        shares = np.einsum("ij,ij->j", rows, rows)
        left, varies, notes = _after_partialling(shares, varies, notes, columns, given)
        rows /= left
        scale = np.where(varies, scale * left, 1)
    if not varies.all():
        rows, slopes = rows.compress(varies, axis=1), slopes[:, varies]
    corr = Correlation(columns[varies], root=Root(rows))
    return Sample(columns, corr, n, mean, scale, recipe, slopes, notes)


def from_sparse_rows(
    values: Any, weights: Array | None, tally: Tally, columns: Columns, recipe: Recipe
) -> Sample:
    """The same for a wide sparse matrix, which stays sparse: its mean is taken off on use."""
    divisor, mean = divisor_of(tally.n, recipe), tally.mean * recipe.center
    squares = tally.squares + tally.n * (tally.mean - mean) ** 2 * tally.varies
    scale, varies, notes = _spread(squares / divisor, columns, recipe)
    row_scale = np.ones(values.shape[0]) if weights is None else np.sqrt(weights)
    unit = 1 / (scale[varies] * np.sqrt(divisor))
    scaled = sparse.csc_array(sparse.csc_array(values)[:, varies] * row_scale[:, None] * unit)
    root = Root(scaled.data, scaled.indices, scaled.indptr, row_scale, mean[varies] * unit)
    corr, slopes = Correlation(columns[varies], root=root), np.empty((0, varies.sum()))
    return Sample(columns, corr, tally.n, mean, scale, recipe, slopes, notes)


def divisor_of(n: float, recipe: Recipe) -> float:
    """The divisor of the variances, if there are rows enough."""
    lost = len(recipe.partial)
    if n < 2 + lost - 1e-9 or n <= recipe.ddof + lost:
        raise ValueError(
            f"Too few rows: n_samples={n:g}, with ddof={recipe.ddof:g} and {lost} partialled "
            "columns. Any weights are frequencies, so they must not be all zero or scaled to a "
            'sum of 1. With missing="listwise", only complete rows count.'
        )
    return n - recipe.ddof - lost


def _spread(
    variances: Array, columns: Columns, recipe: Recipe
) -> tuple[Array, Array, tuple[Note, ...]]:
    """Standard deviations, with 1 for a constant; the columns that vary; a note on the rest."""
    varies = variances > 0
    if (tiny := varies & (variances < 1e-290)).any():
        raise ValueError(
            f"The values of {columns[tiny]} are too small to square. Multiply them by a power of "
            "ten."
        )
    if not varies.any():
        raise ValueError(
            f"Every column is constant or empty: {columns}. Factor analysis needs data that vary."
        )
    notes: tuple[Note, ...] = ()
    if not varies.all():
        message = (
            f"Constant or empty columns are left out and get loadings of 0: {columns[~varies]}. "
            "Drop them to silence this warning."
        )
        notes = (("data", message),)
    return np.sqrt(np.where(varies, variances, 1)), varies, notes


def _after_partialling(
    shares: Array, varies: Array, notes: tuple[Note, ...], columns: Columns, given: Array
) -> tuple[Array, Array, tuple[Note, ...]]:
    """Like ``_spread``, for the share of each variance that partialling leaves."""
    remains = varies & (shares > SINGULAR)
    absorbed = varies & ~remains
    absorbed[given] = False
    if not remains.any():
        raise ValueError(f"Partialling out {columns[given]} leaves no variance. Partial out less.")
    if absorbed.any():
        message = (
            f"Partialling leaves no variance in {columns[absorbed]}, which are left out and get "
            "loadings of 0. Drop them to silence this warning."
        )
        notes = (*notes, ("data", message))
    return np.sqrt(np.where(remains, shares, 1)), remains, notes
