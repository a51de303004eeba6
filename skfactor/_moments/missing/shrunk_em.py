"""EM for the mean and covariance of rows with missing values, shrunk toward a target."""

from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.missing.em import Stop, converge
from skfactor._moments.missing.incomplete_rows import IncompleteRows


@dataclass(frozen=True, eq=False)
class Estimate:
    """The rows with the moments at which EM stopped, and the log-likelihood of those."""

    rows: IncompleteRows
    loglik: float
    n_iter: int
    converged: bool


def run_em(
    rows: IncompleteRows,
    *,
    prior_rows: float,
    tol: float,
    max_iter: int,
    verbose: bool = False,
    target: Array | None = None,
    min_eigenvalue: float = 0,
) -> Estimate:
    """Maximize ``loglik - prior_rows / 2 * (ln|cov| + tr(cov^-1 target))``, from the rows' moments.

    The penalty acts as that many pseudo-rows with the covariance ``target``, by default the
    identity. Without centring the mean is held at the data's 0. A point of the iteration is the
    mean followed by the flattened covariance.

    Raises ``LinAlgError`` once an eigenvalue is sure to be below ``min_eigenvalue``.
    """
    expect = rows.expect
    p = len(expect.unit)
    prior_share = prior_rows / (expect.n + prior_rows)
    prior_cov = np.eye(p) if target is None else target
    loglik = np.nan

    def update(point: Array) -> tuple[Array, float]:
        nonlocal loglik
        cov = point[p:].reshape(p, p)
        new_mean, new_cov, loglik = expect(point[:p], cov)
        if not rows.corr_options.center:
            new_cov = new_cov + np.outer(new_mean - rows.mean, new_mean - rows.mean)
            new_mean = rows.mean
        new_cov = (1 - prior_share) * new_cov + prior_share * prior_cov
        precision = np.linalg.inv(cov)
        if precision.trace() * min_eigenvalue > p:
            raise np.linalg.LinAlgError("The covariances are on their way to a singular limit.")
        penalty = prior_rows / 2 * (np.linalg.slogdet(cov)[1] + np.vdot(precision, prior_cov))
        return np.append(new_mean, new_cov), loglik - penalty

    start = np.append(rows.mean, rows.cov)
    point, n_iter, converged = converge(
        expect, update, start, Stop(tol, max_iter), "EM" if verbose else ""
    )
    return Estimate(
        replace(rows, mean=point[:p], cov=point[p:].reshape(p, p)), loglik, n_iter, converged
    )
