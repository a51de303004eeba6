"""Standard errors of a rotated solution, by the delta method.

The covariance of the unrotated loadings ``A`` is held as a root: a stack of changes ``dA`` whose
cross-products sum to it. The variance of any function of ``A`` is then the sum of its squared
derivatives along those changes.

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
"""The complex step ``h``. Its error is of order ``h^2``, and no difference limits how small."""

_STACK_CELLS = 250_000
"""The most entries in a stack of loading matrices that is differentiated at once, for memory."""

_MAX_CONDITION = 1e12
"""The condition number of ``c_T`` past which its inverse has too few digits to be used."""

_ROUNDING_ERROR = 1e-9
"""A smaller standard error is rounding error, in an entry of ``phi`` that the rotation fixes."""

_Follower = Callable[[Array], Array]
"""Maps loadings with complex steps, (m, p, k), to the matrices that rotate them, (m, k, k)."""


def why_not_estimable(fit: Fit) -> str | None:
    """The reason why a fit's information matrix cannot be used, whatever the kind of inference.

    The model may be too large or not identified, or the extraction may not have converged.
    """
    loadings = fit.solution.loadings
    if loadings.size + len(fit.sample.corr) > MAX_PARAMETERS:
        return f"the model exceeds the limit of {MAX_PARAMETERS} loadings and uniquenesses"
    has_empty_factor = not loadings.any(axis=0).all()
    if fit.df < 0 or has_empty_factor:
        return "the model has too many factors to be identified"
    if not fit.solution.converged:
        return "the extraction did not converge"
    return None


def why_no_errors(fit: Fit) -> str | None:
    """The reason why the unrotated solution has no standard errors, or None if none is known.

    No information matrix is built here, so one that is singular may still be found later.
    """
    if fit.uncertainty.why_no_errors is not None:
        return fit.uncertainty.why_no_errors
    return _why_no_normal_theory(fit) or why_not_estimable(fit) or _heywood_reason(fit)


def _why_no_normal_theory(fit: Fit) -> str | None:
    """The reason why normal theory does not cover a fit that relies on it, or None."""
    if fit.inference.is_robust:
        return None
    sample = fit.sample
    if not fit.method.maximizes_likelihood or sample.corr_options.correlation == "polychoric":
        return (
            'normal theory covers method="ml" only, on Pearson correlations. Otherwise use '
            'method="uls" with inference="robust", or method="dwls" for ordinal items'
        )
    if sample.why_no_test is not None:
        return sample.why_no_test
    if sample.has_missing and len(sample.corr_options.partial):
        return (
            "missing values are not supported together with partialled columns. Use "
            'missing="listwise"'
        )
    return None


def _heywood_reason(fit: Fit) -> str | None:
    """The sentence that names a fit's Heywood cases, or None if it has none."""
    columns = fit.sample.corr.columns[fit.solution.heywood]
    if not len(columns):
        return None
    predicate = "is a Heywood case" if len(columns) == 1 else "are Heywood cases"
    return f"{columns} {predicate}, where standard errors are not valid"


def _no_errors(reason: str) -> ValueError:
    """The error that withholds standard errors, with its reason and the general remedy."""
    return ValueError(
        f"There are no standard errors: {reason}. skfactor.bootstrap gives intervals for any model."
    )


def _covariance_root(fit: Fit, plan: RotationPlan | None) -> Array:
    """The root of the unrotated loadings' covariance, (m, p, k). Raises if it cannot be used."""
    reason = why_no_errors(fit)
    if reason is not None:
        raise _no_errors(reason)
    if plan is not None and not plan.method.differentiable:
        raise _no_errors(f"the {plan.name} rotation has no criterion to differentiate")
    if fit.uncertainty.covariance_root is not None:
        return fit.uncertainty.covariance_root
    if fit.sample.has_missing:
        raise _no_errors(
            "with missing values they must be computed during the fit, which skipped them to save "
            'time. Fit again with inference="normal"'
        )
    root = normal_covariance_root(fit)
    if root is None:
        raise _no_errors(SINGULAR)
    return root


def standard_errors(
    fit: Fit, rotation: Array, plan: RotationPlan | None, inner: Array | None
) -> dict[str, Array]:
    """Standard errors of ``loadings``, ``structure``, ``phi`` and ``uniquenesses``, by name.

    ``rotation`` is the fitted (k, k) matrix that gives the pattern, ``A @ rotation``. ``inner``
    is the rotation that the plan's search found, before any closed-form step such as promax's.
    """
    covariance_root = _covariance_root(fit, plan)
    loadings = fit.solution.loadings
    canonical_conditions = partial(_canonical_conditions, fit.method.maximizes_likelihood)
    to_canonical = _implicit_solution(canonical_conditions, loadings, np.eye(fit.n_factors))
    to_rotated = _rotation_follower(fit, rotation, plan, inner)

    variances: dict[str, Array] = {}
    n_batches = 1 + covariance_root.size // _STACK_CELLS
    for changes in np.array_split(covariance_root, n_batches):
        stepped = loadings + 1j * _STEP * changes
        stepped = stepped @ to_canonical(stepped)
        matrices = to_rotated(stepped)
        pattern = stepped @ matrices
        phi = np.linalg.inv(transpose(matrices) @ matrices)
        tables = {
            "loadings": pattern,
            "structure": pattern @ phi,
            "phi": phi,
            # The communality has the same variance as the uniqueness, its complement.
            "uniquenesses": (stepped * stepped).sum(axis=-1),
        }
        for name, table in tables.items():
            derivatives = table.imag / _STEP
            variances[name] = variances.get(name, 0) + (derivatives**2).sum(axis=0)
    errors = {name: np.sqrt(variance) for name, variance in variances.items()}
    errors["phi"][errors["phi"] < _ROUNDING_ERROR] = 0
    return errors


def _canonical_conditions(weighted: bool, loadings: Array, rotation: Array) -> Array:
    """The k x k equations that are zero where ``loadings @ rotation`` is an unrotated solution.

    Below the diagonal they make ``A' Psi^-1 A`` diagonal if ``weighted``, as for ML, and otherwise
    ``A'A``, as for least squares. The others make the rotation orthogonal.
    """
    pattern = loadings @ rotation
    left = pattern
    if weighted:
        uniquenesses = 1 - (loadings * loadings).sum(axis=-1, keepdims=True)
        left = pattern / uniquenesses
    gram = transpose(left) @ pattern
    identity = np.eye(loadings.shape[-1])
    return np.tril(gram, -1) + np.triu(transpose(rotation) @ rotation - identity)


def _implicit_solution(
    conditions: Callable[[Array, Array], Array], loadings: Array, solved: Array
) -> _Follower:
    """The first-order solution ``T`` of ``conditions(A, T) = 0`` for complex steps in ``A``.

    ``solved`` is the solution at ``loadings``. Raises if the equations do not determine it.
    """
    k = len(solved)
    unit_changes = np.eye(k * k).reshape(-1, k, k)
    batches = np.array_split(unit_changes, 1 + len(unit_changes) * loadings.size // _STACK_CELLS)
    responses = [conditions(loadings, solved + 1j * _STEP * batch).imag for batch in batches]
    jacobian = np.concatenate(responses).reshape(k * k, k * k) / _STEP
    if np.linalg.cond(jacobian) > _MAX_CONDITION:
        raise _no_errors("the rotation is not uniquely determined")
    inverse = np.linalg.inv(jacobian)

    def follow(stepped: Array) -> Array:
        unchanged = np.broadcast_to(solved, (len(stepped), k, k))
        violation = conditions(stepped, unchanged).imag.reshape(len(stepped), k * k)  # h c_A dA
        return solved - 1j * (violation @ inverse).reshape(-1, k, k)

    return follow


def _fixed_follower(rotation: Array) -> _Follower:
    """The follower of a rotation that does not depend on the loadings."""
    return lambda stepped: np.broadcast_to(rotation, (len(stepped), *rotation.shape))


def _rotation_follower(
    fit: Fit, rotation: Array, plan: RotationPlan | None, inner: Array | None
) -> _Follower:
    """The whole rotation matrix, sorted and reflected as fitted, for complex steps in ``A``."""
    if plan is None or inner is None:
        return _fixed_follower(rotation)
    sample = fit.sample
    loadings = fit.solution.loadings
    input_rows, factors, variables = moving_part(sample.expand(loadings), plan, sample.scale)
    n_rotated = len(factors)
    if n_rotated < 2:
        return _fixed_follower(rotation)
    method = plan.method
    rows = np.searchsorted(sample.analysed, input_rows)
    block = loadings[rows, :n_rotated]
    follow_inner = _implicit_solution(lambda a, t: method.conditions(a, variables, t), block, inner)
    unsorted = np.eye(len(rotation), dtype=complex)
    unsorted[:n_rotated, :n_rotated] = method.matrix(block, variables, inner)
    # Sorting and reflecting is a signed permutation, which a small step leaves as it is.
    permutation = np.linalg.solve(unsorted.real, rotation).round()

    def follow(stepped: Array) -> Array:
        matrices = np.tile(unsorted, (len(stepped), 1, 1))
        part = stepped[:, rows, :n_rotated]
        matrices[:, :n_rotated, :n_rotated] = method.matrix(part, variables, follow_inner(part))
        return matrices @ permutation

    return follow
