"""Ways to find a rotation: by a criterion, by a closed form, or by one after the other.

``solve`` finds an inner rotation, ``matrix`` finishes it, and ``conditions`` are the
equations that the inner rotation satisfies. The last two take complex stacks, so that the
standard errors can differentiate any method without knowing it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skfactor._base.linalg import column_signs, matrix_power, polar, transpose
from skfactor._base.typing import Array
from skfactor.rotation._criteria import Criterion, Target
from skfactor.rotation._geometry import Geometry, Oblique, Orthogonal, unit_factors
from skfactor.rotation._normalize import row_lengths, row_weights
from skfactor.rotation._optimizer import Optimum, SearchOptions, optimize


@dataclass(frozen=True)
class Variables:
    """The facts about the variables that a method may use besides their loadings."""

    scale: Array
    """The standard deviations, (p,)."""
    target: Array | None = None
    """The pattern to rotate toward, (p, k), with NaN for a free loading."""
    start: Array | None = None
    """The rotation of a given pattern, from which promax starts if it has no prerotation."""


@dataclass(frozen=True)
class Method:
    """The base class of the rotation methods. By itself it does not rotate."""

    normalize: str | None
    """The normalization of the rows while the rotation is chosen."""

    differentiable = True
    """Whether ``conditions`` and ``matrix`` define the rotation, as standard errors need."""

    def weighted(self, loadings: Array, variables: Variables) -> Array:
        """The loadings after row normalization."""
        return loadings * row_weights(loadings, self.normalize, variables.scale)

    def weighted_target(self, loadings: Array, variables: Variables) -> Array:
        """The target under the same row weights, which makes the fit weighted least squares."""
        assert variables.target is not None
        return variables.target * row_weights(loadings, self.normalize, variables.scale)

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        """Find the inner rotation: the part that needs a search or a decomposition."""
        if variables.start is not None:
            return Optimum(variables.start)
        return Optimum(np.eye(loadings.shape[-1]))

    def matrix(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        """The rotation matrix, before its columns are sorted and reflected."""
        return inner

    def steps(self, loadings: Array, variables: Variables, inner: Array) -> dict[str, Array]:
        """Intermediate tables that other programs print."""
        return {"row_weights": row_weights(loadings, self.normalize, variables.scale)[:, 0]}

    def conditions(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        """k x k equations that are zero at the inner rotation."""
        return inner - np.eye(loadings.shape[-1])


@dataclass(frozen=True)
class ByCriterion(Method):
    """The rotation that minimizes a criterion; with none, the distance to the target."""

    criterion: Criterion | None
    oblique: bool
    search: SearchOptions

    @property
    def geometry(self) -> Geometry:
        """The set of rotations to search: oblique or orthogonal."""
        return Oblique() if self.oblique else Orthogonal()

    def _criterion(self, loadings: Array, variables: Variables) -> Criterion:
        """The criterion to minimize. A target's depends on the rows' weights."""
        return self.criterion or Target(self.weighted_target(loadings, variables))

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        criterion = self._criterion(loadings, variables)
        return optimize(self.weighted(loadings, variables), criterion, self.geometry, self.search)

    def conditions(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        pattern = self.weighted(loadings, variables) @ inner
        _, gradient = self._criterion(loadings, variables).value_and_gradient(pattern)
        return self.geometry.conditions(inner, transpose(pattern) @ gradient)


@dataclass(frozen=True)
class OrthogonalProcrustes(ByCriterion):
    """The orthogonal rotation nearest to a full target (Schonemann, 1966)."""

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        weighted = self.weighted(loadings, variables)
        target = self.weighted_target(loadings, variables)
        matrix = polar(weighted.T @ target)
        return Optimum(matrix, float(((weighted @ matrix - target) ** 2).sum()))


@dataclass(frozen=True)
class ObliqueProcrustes(Method):
    """The regression of a full target on the loadings, rescaled to unit factors."""

    def matrix(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        target = self.weighted_target(loadings, variables)
        return unit_factors(_regress(self.weighted(loadings, variables), target))


@dataclass(frozen=True)
class ObliquePattern(Method):
    """The oblique rotation whose factors have the least share of squares on the target's zeros.

    A factor's column ``t`` minimizes ``t' A_0' A_0 t / t' A'A t``, where ``A_0`` holds the rows
    of the loadings ``A`` at its zeros. After whitening by ``A'A``, that is an eigenvector.
    """

    differentiable = False

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        assert variables.target is not None
        weighted = self.weighted(loadings, variables)
        whitener = matrix_power(weighted.T @ weighted, -0.5)
        columns = []
        for zeros in (variables.target == 0).T:
            restricted = weighted[zeros] @ whitener
            _, eigenvectors = np.linalg.eigh(restricted.T @ restricted)
            columns.append(whitener @ eigenvectors[:, 0])
        return Optimum(unit_factors(np.column_stack(columns)))


@dataclass(frozen=True)
class HarrisKaiser(ByCriterion):
    """Case II of Harris and Kaiser (1964): orthomax on columns rescaled by a power."""

    power: float

    def _stretch(self, loadings: Array, variables: Variables) -> Array:
        """The multipliers that take each column's length to ``length ** power``, (..., k, 1)."""
        lengths = row_lengths(transpose(Method.weighted(self, loadings, variables)))
        return lengths ** (self.power - 1)

    def weighted(self, loadings: Array, variables: Variables) -> Array:
        stretch = self._stretch(loadings, variables)
        return Method.weighted(self, loadings, variables) * transpose(stretch)

    def matrix(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        return unit_factors(self._stretch(loadings, variables) * inner)


@dataclass(frozen=True)
class Promax(Method):
    """Promax: regress a power of a prerotated pattern on it (Hendrickson and White, 1964).

    ``target`` is "raw", "normalized" (the power is taken of unit rows) or "normalized_fit"
    (and the regression is on unit rows too).
    """

    prerotation: Method
    power: float
    target: str

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        return self.prerotation.solve(loadings, variables)

    def conditions(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        return self.prerotation.conditions(loadings, variables, inner)

    def matrix(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        prerotation = self.prerotation.matrix(loadings, variables, inner)
        _, regression = self._target_and_regression(loadings @ prerotation)
        return unit_factors(prerotation @ regression)

    def steps(self, loadings: Array, variables: Variables, inner: Array) -> dict[str, Array]:
        # The tables show the prerotated factors reflected and sorted, as a result of their own.
        prerotation = self.prerotation.matrix(loadings, variables, inner)
        prerotation = prerotation * column_signs(loadings @ prerotation)
        sizes = ((loadings @ prerotation) ** 2).sum(axis=0)
        prerotated = loadings @ prerotation[:, np.argsort(-sizes)]
        target, regression = self._target_and_regression(prerotated)
        tables = {"prerotated": prerotated, "target": target, "regression": regression}
        return {**self.prerotation.steps(loadings, variables, inner), **tables}

    def _target_and_regression(self, pattern: Array) -> tuple[Array, Array]:
        """The signed power of a prerotated pattern, and its regression on that pattern."""
        base = pattern if self.target == "raw" else pattern / row_lengths(pattern)
        base = base / np.abs(base.real).max(axis=-2, keepdims=True)  # A high power stays in range.
        signs = np.where(base.real < 0, -1, 1)
        target = signs * (signs * base) ** self.power
        if self.target == "normalized_fit":
            pattern = pattern / row_lengths(pattern)
        return target, _regress(pattern, target)


@dataclass(frozen=True)
class ByFunction(Method):
    """The rotation that a user's function finds. It maps loadings to ``(rotated, T)``."""

    function: Callable[[Array], tuple[Array, Array]]

    differentiable = False

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        k = loadings.shape[1]
        weighted = self.weighted(loadings, variables)
        result = self.function(weighted.copy())
        if isinstance(result, tuple | list) and len(result) == 2:
            rotated, matrix = (np.asarray(part, dtype=float) for part in result)
            has_shapes = rotated.shape == loadings.shape and matrix.shape == (k, k)
            if has_shapes and np.allclose(weighted @ matrix, rotated, atol=1e-6):
                return Optimum(unit_factors(matrix))
        raise ValueError(
            "A rotation function must return (rotated, T), with T of shape "
            f"({k}, {k}) and rotated == loadings @ T."
        )


def _regress(loadings: Array, target: Array) -> Array:
    """The least-squares coefficients of the target's columns on the loadings, (..., k, k)."""
    return np.linalg.solve(transpose(loadings) @ loadings, transpose(loadings) @ target)
