"""Normal moments from rows with gaps, by EM (Dempster, Laird and Rubin, 1977)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows, add
from skfactor._moments.missing.conditional import Group, fill_gaps, group_by_gaps
from skfactor._moments.pearson import Moments

_KEPT_CELLS = 20_000_000
"""Incomplete rows up to this size are sorted once and kept; more are read again each step."""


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
    return _Piece(values, ~gaps, weights, group_by_gaps(gaps))


def _sums(mean: Array, precision: Array, piece: _Piece) -> tuple[float, Array, Array, Array, float]:
    residuals = (piece.values - mean) * piece.seen
    spread, log_det = fill_gaps(residuals, piece.groups, precision, piece.weights)
    first = piece.weights @ residuals
    residuals *= np.sqrt(piece.weights)[:, None]
    return float(piece.weights.sum()), first, residuals.T @ residuals, spread, log_det


class EStep:
    """The E-step: expected complete-data moments, and the likelihood of what was observed.

    It works on columns standardized by ``origin`` and ``unit``. The complete rows enter
    through their moments, so only the incomplete ones are visited again.
    """

    def __init__(
        self, rows: Rows, complete: Moments, counts: Array, origin: Array, unit: Array, n: float
    ) -> None:
        self.rows, self.origin, self.unit, self.n = rows, origin, unit, n
        self.complete = Moments(
            complete.n, (complete.mean - origin) / unit, complete.scatter / unit / unit[:, None]
        )
        self.constant = float(counts @ np.log(2 * np.pi * unit**2))
        self.pieces: list[_Piece] | None = None
        if rows.is_local and np.prod(rows.values.shape) * (1 - complete.n / n) <= _KEPT_CELLS:
            self.pieces = [_piece(origin, unit, *block) for block in rows.blocks(square=True)]

    def __call__(self, mean: Array, cov: Array) -> tuple[Array, Array, float]:
        """The expected mean and covariance (divisor n), and the log-likelihood in raw units."""
        root = np.linalg.cholesky(cov)
        inverse_root = np.linalg.inv(root)
        precision = inverse_root.T @ inverse_root
        sums, prepare = partial(_sums, mean, precision), partial(_piece, self.origin, self.unit)
        if self.pieces is None:
            totals = self.rows.reduce(lambda block, weights: sums(prepare(block, weights)))
        else:
            totals = reduce(add, map(sums, self.pieces))
        _, first, second, spread, log_det = totals
        gap = self.complete.mean - mean
        second = second + self.complete.scatter + self.complete.n * np.outer(gap, gap)
        shift = (first + self.complete.n * gap) / self.n
        # ln|Sigma_oo| = ln|Sigma| + ln|P_mm|, and the filled row has the observed one's distance.
        log_det += 2 * self.n * np.log(root.diagonal()).sum()
        loglik = -0.5 * (self.constant + log_det + np.vdot(precision, second))
        second += (spread + spread.T) / 2
        return mean + shift, second / self.n - np.outer(shift, shift), float(loglik)


def accelerate(
    update: Callable[[Array], tuple[Array, float]],
    start: Array,
    tol: float,
    max_iter: int,
    label: str,
    verbose: bool,
) -> tuple[Array, int, bool]:
    """The fixed point of an EM map, with Anderson's (1965) extrapolation.

    ``update`` returns the next point and the objective at the given one. An extrapolated
    point that lowers the objective, or is no covariance, gives way to the plain EM step.
    Returns the last point given to ``update``, the number of calls, and whether it converged.
    """
    point, (image, value) = start, update(start)
    images, steps, n_calls = [image], [image - point], 1
    for _ in progress(iter(range(max_iter)), label, verbose):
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
        images, steps = [*images[-7:], image], [*steps[-7:], image - point]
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
    point, _, converged = accelerate(update, start, 1e-8, 1000, "EM", verbose)
    return point[:p], point[p:].reshape(p, p), loglik, converged
