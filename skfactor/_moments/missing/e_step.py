"""The E-step for normal rows with missing values (Dempster, Laird and Rubin, 1977)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.missing.conditional import Group, fill_missing, group_by_missing
from skfactor._moments.missing.pilot import Pilot
from skfactor._moments.pearson import Moments

_MAX_VARIANCE = 1e8
"""A standardized variance beyond this comes from an extrapolation that would go on to overflow."""


@dataclass(frozen=True, eq=False)
class _FilledSums:
    """Weighted sums over incomplete rows, of residuals ``r`` whose missing values are filled in."""

    first: Array
    """The sum of ``r``, (p,)."""
    second: Array
    """The sum of ``r r'``, (p, p)."""
    conditional_cov: Array
    """The sum of the missing values' covariances given the observed ones, (p, p)."""
    log_det: float
    """The sum of ``ln|P_mm|``, the block of the inverse covariance at a row's missing columns."""

    def merge(self, other: "_FilledSums") -> "_FilledSums":
        """The sums of two sets of rows together."""
        return _FilledSums(
            self.first + other.first,
            self.second + other.second,
            self.conditional_cov + other.conditional_cov,
            self.log_det + other.log_det,
        )


@dataclass(frozen=True, eq=False)
class _PreparedRows:
    """Partly observed rows, standardized and grouped, with 0 where a value is missing."""

    values: Array
    observed: Array
    weights: Array
    groups: list[Group]

    @classmethod
    def of(cls, block: Array, weights: Array | None, origin: Array, unit: Array) -> "_PreparedRows":
        """Prepare the rows of a block that are neither complete nor empty."""
        missing = np.isnan(block)
        n_missing = missing.sum(axis=1)
        partly_observed = (n_missing > 0) & (n_missing < block.shape[1])
        missing = missing[partly_observed]
        values = (block[partly_observed] - origin) / unit
        values[missing] = 0
        weights = np.ones(len(values)) if weights is None else weights[partly_observed]
        return cls(values, ~missing, weights, group_by_missing(missing))

    def filled_sums(self, mean: Array, precision: Array) -> _FilledSums:
        """Sum the residuals from ``mean``, with conditional means for the missing values."""
        residuals = (self.values - mean) * self.observed
        conditional_cov, log_det = fill_missing(residuals, self.groups, precision, self.weights)
        first = self.weights @ residuals
        residuals *= np.sqrt(self.weights)[:, None]
        return _FilledSums(first, residuals.T @ residuals, conditional_cov, log_det)


class _Expectation(NamedTuple):
    """Expected moments about 0, ``E[x]`` and ``E[x x']``, and the observed-data log-likelihood."""

    first: Array
    second: Array
    loglik: float


class EStep:
    """The E-step: expected complete-data moments, and the likelihood of what was observed.

    Means and covariances are those of ``(x - origin) / unit``. The complete rows enter through
    their moments, and the incomplete ones through the pilot. Where the pilot is only a sample, a
    constant corrects its moments to those of all rows at the last ``anchor``. That adds a linear
    term to the likelihood, so the steps between two passes are still those of an EM algorithm.

    ``n_observed`` is the observed weight of each column, and ``n`` the weight of the rows with
    any observed value. ``raw`` keeps the complete rows' moments and the pilot in the data's units.
    ``is_exact`` says whether a call gives the moments of all rows with no need for ``anchor``.
    The pilot has ``n_patterns`` patterns of missing values. One with m of them takes an m x m
    system, and ``system_cells``, the sum of ``m^2``, measures the cost of a call.
    """

    def __init__(
        self,
        rows: Rows,
        *,
        complete: Moments,
        pilot: Pilot,
        n_observed: Array,
        origin: Array,
        unit: Array,
        n: float,
    ) -> None:
        self.origin = origin
        self.unit = unit
        self.n = n
        self.n_observed = n_observed
        self.raw = (complete, pilot)
        self.complete = Moments(
            complete.n, (complete.mean - origin) / unit, complete.scatter / unit / unit[:, None]
        )
        self.is_exact = pilot.is_exact
        self.rows = rows
        self.loglik_constant = float(n_observed @ np.log(2 * np.pi * unit**2))
        self._pilot_rows: _PreparedRows | None = _PreparedRows.of(
            pilot.values, pilot.weights, origin, unit
        )
        groups = self._pilot_rows.groups
        self.n_patterns = sum(len(group.patterns) for group in groups)
        self.system_cells = sum(group.patterns.size * group.patterns.shape[1] for group in groups)
        self._correction: _Expectation | None = None
        self._last_point: tuple[Array, Array] | None = None

    def __call__(self, mean: Array, cov: Array) -> tuple[Array, Array, float]:
        """The expected mean and covariance (divisor n), and the log-likelihood in raw units."""
        first, second, loglik = self._expectation(mean, cov, self._pilot_rows)
        self._last_point = (mean, cov)
        correction = self._correction
        if correction is not None:
            first = first + correction.first
            second = second + correction.second
            linear_term = self._linear_term(mean, cov, correction.first, correction.second)
            loglik += correction.loglik + linear_term
        return first, second - np.outer(first, first), loglik

    def loglik(self, mean: Array, cov: Array) -> float:
        """The log-likelihood of all rows, which takes a pass over them if the pilot is a sample."""
        pilot_rows = self._pilot_rows if self.is_exact else None
        return self._expectation(mean, cov, pilot_rows).loglik

    def anchor(self) -> float:
        """Correct the pilot to agree with all rows at the point of the last call, in one pass.

        Returns the largest error that the moments had there under the previous correction.
        """
        assert self._last_point is not None
        mean, cov = self._last_point
        of_all_rows = self._expectation(mean, cov, None)
        of_pilot = self._expectation(mean, cov, self._pilot_rows)
        first = of_all_rows.first - of_pilot.first
        second = of_all_rows.second - of_pilot.second
        offset = of_all_rows.loglik - of_pilot.loglik - self._linear_term(mean, cov, first, second)
        previous = self._correction
        self._correction = _Expectation(first, second, offset)
        if previous is not None:
            first = first - previous.first
            second = second - previous.second
        return float(max(np.abs(first).max(), np.abs(second).max()))

    def pseudo_rows(self) -> Rows:
        """A bounded set of rows with the likelihood of all, or with a pilot's estimate of it."""
        complete, pilot = self.raw
        if complete.n:
            values, weights = complete.pseudo_rows()
        else:
            values = pilot.values[:0]
            weights = pilot.weights[:0]
        return Rows(np.vstack([values, pilot.values]), np.append(weights, pilot.weights))

    @cached_property
    def standardized_rows(self) -> tuple[Array, Array]:
        """The values of ``pseudo_rows`` in standardized units, and their weights."""
        rows = self.pseudo_rows()
        return (rows.values - self.origin) / self.unit, rows.weights

    def reading(self, rows: Rows) -> "EStep":
        """A new E-step like this one at its start, whose passes go over ``rows``."""
        complete, pilot = self.raw
        return EStep(
            rows,
            complete=complete,
            pilot=pilot,
            n_observed=self.n_observed,
            origin=self.origin,
            unit=self.unit,
            n=self.n,
        )

    def drop_pilot(self) -> None:
        """Give up the pilot, so that every later call reads all rows."""
        self._pilot_rows = None
        self._correction = None
        self.is_exact = True

    def _linear_term(self, mean: Array, cov: Array, first: Array, second: Array) -> float:
        """What adding ``first`` and ``second`` to the moments adds to the log-likelihood.

        With ``P = cov^-1`` that is ``n (mean' P first - tr(P second) / 2)``.
        """
        precision = np.linalg.inv(cov)
        return float(self.n * (mean @ precision @ first - np.vdot(precision, second) / 2))

    def _expectation(
        self, mean: Array, cov: Array, pilot_rows: _PreparedRows | None
    ) -> _Expectation:
        """The uncorrected E-step on ``pilot_rows``, or on all rows if that is None.

        Raises ``LinAlgError`` unless ``cov`` is positive definite and of a sane size.
        """
        if not np.abs(cov).max() < _MAX_VARIANCE:
            raise np.linalg.LinAlgError("The covariances have diverged.")
        log_det = 2 * self.n * np.log(np.linalg.cholesky(cov).diagonal()).sum()
        precision = np.linalg.inv(cov)
        precision = (precision + precision.T) / 2
        if pilot_rows is None:
            sums = _sum_all_rows(self.rows, self.origin, self.unit, mean, precision)
        else:
            sums = pilot_rows.filled_sums(mean, precision)

        complete = self.complete
        offset = complete.mean - mean
        scatter = sums.second + complete.scatter + complete.n * np.outer(offset, offset)
        shift = (sums.first + complete.n * offset) / self.n
        # ln|Sigma_oo| = ln|Sigma| + ln|P_mm|, and a filled row has the same Mahalanobis distance
        # as its observed part.
        distances = np.vdot(precision, scatter)
        loglik = -0.5 * (self.loglik_constant + log_det + sums.log_det + distances)

        conditional_cov = (sums.conditional_cov + sums.conditional_cov.T) / 2
        new_cov = (scatter + conditional_cov) / self.n - np.outer(shift, shift)
        new_mean = mean + shift
        return _Expectation(new_mean, new_cov + np.outer(new_mean, new_mean), float(loglik))


def _sum_all_rows(
    rows: Rows, origin: Array, unit: Array, mean: Array, precision: Array
) -> _FilledSums:
    """Sum the filled residuals of all incomplete rows, in one pass.

    Dask sends the closure to its workers, so it must not hold the ``EStep`` and with it the pilot.
    """

    def of_block(block: Array, weights: Array | None) -> _FilledSums:
        return _PreparedRows.of(block, weights, origin, unit).filled_sums(mean, precision)

    return rows.reduce(of_block, _FilledSums.merge)
