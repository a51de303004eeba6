"""Standard errors of a rotated solution, by the delta method.

A rotation is defined by equations ``c(A, T) = 0``, so ``dT = -c_T^-1 c_A dA``. The
derivatives are taken by the complex step, ``Im f(x + ih d) / h``, applied to the criterion's
analytic gradient. That has no truncation or cancellation error, and it needs no second
derivative written out for each criterion. The result equals the inverse of the bordered
information matrix (Archer and Jennrich, 1973; Jennrich, 1973).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from skfactor._base.linalg import transpose
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._inference.fisher_information import MAX_PARAMETERS, SINGULAR
from skfactor._inference.mlr import normal_covariance_root
from skfactor.rotation._engine import RotationPlan, moving_part

_STEP = 1e-30
_STACK_CELLS = 250_000

_BOOTSTRAP = "skfactor.bootstrap gives intervals for any model."


def why_no_errors(fit: Fit) -> str | None:
    """The reason why the unrotated solution has no standard errors, if that is plain to see."""
    solution, sample = fit.solution, fit.sample
    if fit.uncertainty.why_no_errors is not None:
        return fit.uncertainty.why_no_errors
    if not fit.inference.is_robust:
        if not fit.method.maximizes_likelihood or sample.corr_options.correlation == "polychoric":
            return (
                'normal theory has them for method="ml" only, on Pearson correlations. "uls" has '
                'them with inference="robust", and ordinal items with method="dwls"'
            )
        if sample.why_no_test is not None:
            return sample.why_no_test
        if sample.has_missing and len(sample.corr_options.partial):
            return "they do not account for gaps together with partialled columns"
    if solution.loadings.size + len(sample.corr) > MAX_PARAMETERS:
        return f"the model has more than {MAX_PARAMETERS} loadings and uniquenesses, the limit"
    if fit.df < 0 or not solution.loadings.any(axis=0).all():
        return "the model has too many factors to be identified"
    if solution.heywood.any():
        names = sample.corr.columns[solution.heywood]
        return f"they do not hold at a Heywood case, which {names} is"
    return None if solution.converged else "the extraction did not converge"


def _directions(fit: Fit, plan: RotationPlan | None) -> Array:
    reason, directions = why_no_errors(fit), fit.uncertainty.covariance_root
    if reason is None and plan is not None and not plan.method.differentiable:
        reason = f"the {plan.name} rotation has no criterion to differentiate"
    if reason is None and directions is None:
        if not fit.sample.has_missing:
            directions = normal_covariance_root(fit)
        else:
            reason = (
                "with gaps they are found during the fit, and this one left them out to save time. "
                'Fit again with inference="normal"'
            )
    if reason is not None or directions is None:
        raise ValueError(f"There are no standard errors: {reason or SINGULAR}. {_BOOTSTRAP}")
    return directions


def standard_errors(
    fit: Fit, rotation: Array, plan: RotationPlan | None, inner: Array | None
) -> dict[str, Array]:
    """Errors of ``loadings``, ``structure``, ``phi`` and ``uniquenesses``.

    ``inner`` is the rotation that the plan's search found, before any closed-form step.
    """
    solution, directions = fit.solution, _directions(fit, plan)
    loadings, (p, k) = solution.loadings, solution.loadings.shape
    canonical = _implicit(
        partial(_canonical_conditions, fit.method.maximizes_likelihood), loadings, np.eye(k)
    )
    rotate = _rotation_follower(fit, rotation, plan, inner)
    totals: dict[str, Array] = {}
    for batch in np.array_split(directions, 1 + len(directions) * p * k // _STACK_CELLS):
        moved = loadings + 1j * _STEP * batch
        moved = moved @ canonical(moved)
        matrix = rotate(moved)
        pattern, phi = moved @ matrix, np.linalg.inv(transpose(matrix) @ matrix)
        tables = {
            "loadings": pattern,
            "structure": pattern @ phi,
            "phi": phi,
            "uniquenesses": (moved * moved).sum(axis=-1),
        }
        for name, table in tables.items():
            totals[name] = totals.get(name, 0) + ((table.imag / _STEP) ** 2).sum(axis=0)
    errors = {name: np.sqrt(total) for name, total in totals.items()}
    errors["phi"][errors["phi"] < 1e-9] = 0  # The entries that the rotation fixes.
    return errors


def _canonical_conditions(weighted: bool, loadings: Array, turn: Array) -> Array:
    """An unrotated solution has ``A' Psi^-1 A`` diagonal for ML, and ``A'A`` for least squares."""
    k, pattern = loadings.shape[-1], loadings @ turn
    uniquenesses = 1 - (loadings * loadings).sum(axis=-1, keepdims=True)
    gram = transpose(pattern / uniquenesses if weighted else pattern) @ pattern
    return np.tril(gram, -1) + np.triu(transpose(turn) @ turn - np.eye(k))


def _implicit(
    conditions: Callable[[Array, Array], Array], loadings: Array, solved: Array
) -> Callable[[Array], Array]:
    """The first-order solution ``T`` of ``conditions(A, T) = 0`` for complex steps in ``A``."""
    k = len(solved)
    units = np.eye(k * k).reshape(-1, k, k)
    parts = np.array_split(units, 1 + len(units) * loadings.size // _STACK_CELLS)
    jacobian = np.concatenate([conditions(loadings, solved + 1j * _STEP * u).imag for u in parts])
    jacobian = jacobian.reshape(k * k, k * k) / _STEP
    if np.linalg.cond(jacobian) > 1e12:
        raise ValueError(
            f"There are no standard errors: the rotation is not uniquely determined. {_BOOTSTRAP}"
        )
    inverse = np.linalg.inv(jacobian)

    def follow(moved: Array) -> Array:
        stack = np.broadcast_to(solved, (len(moved), k, k))
        drift = conditions(moved, stack).imag.reshape(len(moved), k * k)
        return solved - 1j * (drift @ inverse).reshape(-1, k, k)

    return follow


def _rotation_follower(
    fit: Fit, rotation: Array, plan: RotationPlan | None, inner: Array | None
) -> Callable[[Array], Array]:
    """The whole rotation matrix, sorted and reflected as fitted, for complex steps in ``A``."""
    sample = fit.sample
    if plan is None or inner is None:
        return lambda moved: np.broadcast_to(rotation, (len(moved), *rotation.shape))
    rows, columns, known = moving_part(sample.expand(fit.solution.loadings), plan, sample.scale)
    if len(columns) < 2:
        return _rotation_follower(fit, rotation, None, None)
    method, rows, m = plan.method, np.searchsorted(sample.analysed, rows), len(columns)
    block = fit.solution.loadings[rows, :m]
    follow = _implicit(lambda a, t: method.conditions(a, known, t), block, inner)
    found = np.eye(len(rotation), dtype=complex)
    found[:m, :m] = method.matrix(block, known, inner)
    arrangement = np.linalg.solve(found.real, rotation).round()

    def rotate(moved: Array) -> Array:
        whole, part = np.tile(found, (len(moved), 1, 1)), moved[:, rows, :m]
        whole[:, :m, :m] = method.matrix(part, known, follow(part))
        return whole @ arrangement

    return rotate
