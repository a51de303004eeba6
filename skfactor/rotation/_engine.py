"""Run a rotation, then give its factors one order and one sign."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skfactor._base.linalg import column_signs, unit_diagonal
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor.rotation._geometry import factor_correlations
from skfactor.rotation._methods import Method, Variables
from skfactor.rotation._optimizer import COLLAPSED, Optimum

GENERAL_FIRST = ("bifactor", "bigeomin")
"""The rotations whose first factor is a general one."""

ORDERS = ("variance", "pattern", "structure", "reference", "prerotation")


@dataclass(frozen=True)
class RotationPlan:
    """A checked request for a rotation."""

    name: str
    method: Method
    target: Array | None = None
    n_rotated: int | None = None
    order: str = "variance"
    n_fixed: int = 0
    """This many leading factors keep their place."""


@dataclass(frozen=True)
class Rotation:
    """A rotation matrix, with the search behind it."""

    matrix: Array
    optimum: Optimum
    notes: tuple[Note, ...] = ()
    steps: dict[str, Array] = field(default_factory=dict)
    params: dict[str, Any] | None = None
    """The Rotator's parameters as they were at the fit; None if no Rotator chose the matrix."""
    names: tuple[str, ...] | None = None
    """The factors' names, if the user gave any."""

    @classmethod
    def fixed(cls, matrix: Array) -> "Rotation":
        """A matrix that no search found."""
        return cls(matrix, Optimum(matrix))


def moving_part(
    loadings: Array, plan: RotationPlan, scale: Array | None
) -> tuple[Array, Array, Variables]:
    """The rows and columns that take part, and what is known of those rows.

    Empty factors stay as they are. Empty rows are left out, since they would change the
    criteria that depend on the number of variables.
    """
    p, k = loadings.shape
    count = k if plan.n_rotated is None else plan.n_rotated
    if count > k:
        raise ValueError(f"n_rotated={count} exceeds the number of factors, {k}.")
    if plan.target is not None and plan.target.shape != (p, count):
        raise ValueError(
            f"target has shape {plan.target.shape}; it needs one row per variable and one "
            f"column per rotated factor, {(p, count)}."
        )
    sizes = np.abs(loadings[:, :count])
    present = sizes > 1e-12 * sizes.max()
    rows, columns = np.flatnonzero(present.any(axis=1)), np.flatnonzero(present.any(axis=0))
    target = None if plan.target is None else plan.target[np.ix_(rows, columns)]
    return rows, columns, Variables(np.ones(len(rows)) if scale is None else scale[rows], target)


def rotate(
    loadings: Array, plan: RotationPlan, scale: Array | None = None, start: Array | None = None
) -> Rotation:
    """Rotate a p x k loading matrix. ``scale`` holds the variables' standard deviations."""
    rows, columns, known = moving_part(loadings, plan, scale)
    whole, block = np.eye(loadings.shape[1]), loadings[np.ix_(rows, columns)]
    if len(columns) < 2:
        if len(columns):
            whole[columns, columns] = _signs(block, known.target)
        return Rotation.fixed(whole)
    if start is not None and len(start) == len(columns):
        known = replace(known, start=start)
    try:
        with np.errstate(all="ignore"):
            optimum = plan.method.solve(block, known)
            matrix = plan.method.matrix(block, known, optimum.matrix)
            steps = plan.method.steps(block, known, optimum.matrix)
        smallest = np.linalg.eigvalsh(factor_correlations(matrix))[0]
        smallest *= np.linalg.cond(matrix) < 1e7  # Past that, the line above is rounding error.
    except np.linalg.LinAlgError:
        smallest = np.nan
    if not smallest > 1e-12:
        raise ValueError(
            f"The {plan.name} rotation collapsed to linearly dependent factors: the columns of "
            "the loadings or of the target are dependent. Use fewer factors, another target, "
            "or an orthogonal rotation."
        )
    whole[np.ix_(columns, columns)] = _arrange(block, matrix, optimum.matrix, plan, known.target)
    notes: list[Note] = []
    if smallest < COLLAPSED:
        message = (
            f"The {plan.name} rotation collapsed to nearly dependent factors (their correlation "
            f"matrix has an eigenvalue of {smallest:.1e}), so the pattern cannot be interpreted. "
            "Use fewer factors, a smaller gamma or power, or another rotation."
        )
        notes.append(Note("model", message))
    elif not optimum.converged:
        message = (
            f"The {plan.name} rotation did not converge in {optimum.n_iter} iterations. "
            "Raise the Rotator's max_iter or tol, or leave out any factor with tiny loadings."
        )
        message += " Check your criterion's gradient too." * (plan.name == "custom")
        notes.append(Note("convergence", message))
    for name in {"row_weights", "prerotated", "target"} & set(steps):
        table, steps[name] = steps[name], np.zeros((len(loadings), *steps[name].shape[1:]))
        steps[name][rows] = table
    return Rotation(whole, optimum, tuple(notes), steps)


def explained_variance(pattern: Array, phi: Array) -> Array:
    """The diagonal of ``Phi B'B``, whose total no rotation changes."""
    return np.einsum("ij,ij->j", pattern @ phi, pattern)


def reference_structure(pattern: Array, phi: Array) -> Array:
    """The semipartial correlations of variables with factors, ``B / sqrt(diag Phi^-1)``."""
    # Rounding can flip a sign after a collapse, which has warned already.
    return pattern / np.sqrt(np.abs(np.linalg.inv(phi).diagonal()))


def reference_correlations(phi: Array) -> Array:
    """The correlations of the reference axes: ``Phi^-1`` scaled to a unit diagonal."""
    return unit_diagonal(np.linalg.inv(phi))


def _arrange(
    loadings: Array, matrix: Array, inner: Array, plan: RotationPlan, target: Array | None
) -> Array:
    pattern, phi = loadings @ matrix, factor_correlations(matrix)
    if plan.order == "variance":
        sizes = explained_variance(pattern, phi)
    else:
        tables = {
            "pattern": pattern,
            "structure": pattern @ phi,
            "reference": reference_structure(pattern, phi),
            "prerotation": loadings @ inner,
        }
        sizes = (tables[plan.order] ** 2).sum(axis=0)
    sizes[: plan.n_fixed] = np.inf
    return (matrix * _signs(pattern, target))[:, np.argsort(-sizes, kind="stable")]


def _signs(pattern: Array, target: Array | None) -> Array:
    """Each column agrees with its target where that has a sign, and else sums above zero."""
    if target is None:
        return column_signs(pattern)
    agreement = np.nansum(pattern * target, axis=0)
    return np.where(agreement == 0, column_signs(pattern), np.sign(agreement))
