"""Normal moments from rows with gaps, by EM (Dempster, Laird and Rubin, 1977)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.missing.conditional import Group, fill_missing, group_by_missing
from skfactor._moments.missing.pilot import Pilot
from skfactor._moments.pearson import Moments

_MEMORY = 16
"""The steps from which a point is extrapolated."""

Update = Callable[[Array], tuple[Array, float]]
"""An EM map. It returns the next point, and the objective at the given one."""


@dataclass(frozen=True)
class _Piece:
    """Incomplete rows, standardized, with zeros at the gaps."""

    values: Array
    seen: Array
    weights: Array
    groups: list[Group]


def _piece(origin: Array, unit: Array, block: Array, weights: Array | None) -> _Piece:
    gaps = np.isnan(block)
    counts = gaps.sum(axis=1)
    some = (counts > 0) & (counts < block.shape[1])
    gaps, values = gaps[some], (block[some] - origin) / unit
    values[gaps] = 0
    weights = np.ones(len(values)) if weights is None else weights[some]
    return _Piece(values, ~gaps, weights, group_by_missing(gaps))


def _sums(mean: Array, precision: Array, piece: _Piece) -> tuple[float, Array, Array, Array, float]:
    residuals = (piece.values - mean) * piece.seen
    spread, log_det = fill_missing(residuals, piece.groups, precision, piece.weights)
    first = piece.weights @ residuals
    residuals *= np.sqrt(piece.weights)[:, None]
    return float(piece.weights.sum()), first, residuals.T @ residuals, spread, log_det


class EStep:
    """The E-step: expected complete-data moments, and the likelihood of what was observed.

    It works on columns standardized by ``origin`` and ``unit``. The complete rows enter through
    their moments, and the incomplete ones through the pilot. Where that is only a sample, a
    constant corrects its moments to those of all rows at the last ``anchor``. That adds a linear
    term to the likelihood, so the steps between two passes are still those of an EM algorithm.
    """

    def __init__(
        self,
        rows: Rows,
        complete: Moments,
        pilot: Pilot,
        counts: Array,
        origin: Array,
        unit: Array,
        n: float,
    ) -> None:
        self.rows, self.origin, self.unit, self.n = rows, origin, unit, n
        self.complete = Moments(
            complete.n, (complete.mean - origin) / unit, complete.scatter / unit / unit[:, None]
        )
        self.constant = float(counts @ np.log(2 * np.pi * unit**2))
        pilot = pilot.compressed()
        self.raw = complete, pilot
        self.piece: _Piece | None = _piece(origin, unit, pilot.values, pilot.weights)
        self.is_exact = pilot.is_exact
        self.correction: tuple[Array, Array, float] | None = None
        self.last = origin, origin

    def __call__(self, mean: Array, cov: Array) -> tuple[Array, Array, float]:
        """The expected mean and covariance (divisor n), and the log-likelihood in raw units."""
        first, second, loglik = self._moments(mean, cov, self.piece)
        self.last = mean, cov
        if self.correction is not None:
            more_first, more_second, offset = self.correction
            first, second = first + more_first, second + more_second
            loglik += offset + self._linear_term(mean, cov, more_first, more_second)
        return first, second - np.outer(first, first), loglik

    def loglik(self, mean: Array, cov: Array) -> float:
        """The log-likelihood of all rows."""
        return self._moments(mean, cov, self.piece if self.is_exact else None)[2]

    def anchor(self) -> float:
        """Pass over all rows at the last point. Returns how far off the moments were there."""
        whole, own = (self._moments(*self.last, piece) for piece in (None, self.piece))
        first, second = whole[0] - own[0], whole[1] - own[1]
        before = self.correction or (0, 0)
        offset = whole[2] - own[2] - self._linear_term(*self.last, first, second)
        self.correction = first, second, offset
        return float(max(np.abs(first - before[0]).max(), np.abs(second - before[1]).max()))

    def pseudo_rows(self) -> Rows:
        """A bounded set of rows with the likelihood of all, or with a pilot's estimate of it."""
        complete, pilot = self.raw
        rows, weights = (
            complete.pseudo_rows() if complete.n else (pilot.values[:0], pilot.weights[:0])
        )
        return Rows(np.vstack([rows, pilot.values]), np.append(weights, pilot.weights))

    def drop_pilot(self) -> None:
        """From now on, read all rows at each step."""
        self.piece, self.correction, self.is_exact = None, None, True

    def _linear_term(self, mean: Array, cov: Array, first: Array, second: Array) -> float:
        precision = np.linalg.inv(cov)
        return float(self.n * (mean @ precision @ first - np.vdot(precision, second) / 2))

    def _moments(self, mean: Array, cov: Array, piece: _Piece | None) -> tuple[Array, Array, float]:
        """The expected moments about 0, from a piece or else from all rows."""
        log_det = 2 * self.n * np.log(np.linalg.cholesky(cov).diagonal()).sum()
        precision = np.linalg.inv(cov)
        precision = (precision + precision.T) / 2
        sums, prepare = partial(_sums, mean, precision), partial(_piece, self.origin, self.unit)
        _, first, second, spread, gaps_log_det = (
            self.rows.reduce(lambda block, weights: sums(prepare(block, weights)))
            if piece is None
            else sums(piece)
        )
        gap = self.complete.mean - mean
        second = second + self.complete.scatter + self.complete.n * np.outer(gap, gap)
        shift = (first + self.complete.n * gap) / self.n
        # ln|Sigma_oo| = ln|Sigma| + ln|P_mm|, and the filled row has the observed one's distance.
        loglik = -0.5 * (self.constant + log_det + gaps_log_det + np.vdot(precision, second))
        second = (second + (spread + spread.T) / 2) / self.n - np.outer(shift, shift)
        return mean + shift, second + np.outer(mean + shift, mean + shift), float(loglik)


def converge(
    expect: EStep, update: Update, start: Array, tol: float, max_iter: int, label: str
) -> tuple[Array, int, bool]:
    """``accelerate`` on the pilot, anchored anew until a pass over all rows changes nothing.

    Where the pilot stands badly for the rows, as with a rare pattern, EM goes on without it.
    """
    point, n_calls, errors = start, 0, [np.inf]
    while not expect.is_exact:
        try:
            found, count, converged = accelerate(update, point, tol, min(max_iter, 300), label)
        except np.linalg.LinAlgError:
            found, count, converged = start, 0, False
        n_calls += count
        if converged and len(errors) > 2 and errors[-1] ** 2 / errors[-2] <= tol:
            return found, n_calls, True
        if converged:
            errors.append(expect.anchor())
            if errors[-1] <= tol:
                return found, n_calls, True
        point = found if converged else start
        if not converged or errors[-1] > 0.7 * errors[-2]:
            expect.drop_pilot()
    point, count, converged = accelerate(update, point, tol, max_iter, label)
    return point, n_calls + count, converged


def accelerate(
    update: Update, start: Array, tol: float, max_iter: int, label: str
) -> tuple[Array, int, bool]:
    """The fixed point of an EM map, with Anderson's (1965) extrapolation.

    An extrapolated point that lowers the objective, or is no covariance, gives way to the plain
    step. Returns the last point given to ``update``, the number of calls, and whether it
    converged. A ``label`` shows progress.
    """
    point, (image, value) = start, update(start)
    images, steps, n_calls = [image], [image - point], 1
    for _ in progress(iter(range(max_iter)), label, bool(label)):
        if np.abs(steps[-1]).max() <= tol:
            return point, n_calls, True
        trial, result = image, None
        if len(steps) > 1:
            changes = np.diff(steps, axis=0)
            mix = np.linalg.lstsq(changes @ changes.T, changes @ steps[-1], rcond=1e-12)[0]
            trial, n_calls = image - mix @ np.diff(images, axis=0), n_calls + 1
            try:
                result = update(trial)
            except np.linalg.LinAlgError:
                result = None
        if result is None or result[1] < value - 1e-13 * abs(value):
            if len(steps) > 1:
                images, steps = images[-1:], steps[-1:]
            trial, result, n_calls = image, update(image), n_calls + 1
        point, (image, value) = trial, result
        images, steps = [*images[-_MEMORY:], image], [*steps[-_MEMORY:], image - point]
    return point, n_calls, False


def saturated_moments(
    expect: EStep, prior: float, center: bool, verbose: bool
) -> tuple[Array, Array, float, bool]:
    """The standardized mean and covariance of highest likelihood, that value, and convergence.

    ``prior`` is a number of uncorrelated pseudo-rows. A tiny one keeps dependent columns
    computable; a larger one settles the correlations that the data leave open.
    """
    p, share = len(expect.unit), prior / (expect.n + prior)
    loglik = np.nan

    def update(point: Array) -> tuple[Array, float]:
        nonlocal loglik
        cov = point[p:].reshape(p, p)
        mean, expected, loglik = expect(point[:p], cov)
        if not center:
            zero = -expect.origin / expect.unit
            mean, expected = zero, expected + np.outer(mean - zero, mean - zero)
        penalty = prior / 2 * (np.linalg.slogdet(cov)[1] + np.linalg.inv(cov).trace())
        return np.append(mean, (1 - share) * expected + share * np.eye(p)), loglik - penalty

    start = np.append(np.zeros(p) if center else -expect.origin / expect.unit, np.eye(p))
    point, _, converged = converge(expect, update, start, 1e-8, 1000, "EM" * verbose)
    return point[:p], point[p:].reshape(p, p), loglik, converged
