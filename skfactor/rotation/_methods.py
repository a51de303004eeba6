"""Ways to find a rotation: by a criterion, by a closed form, or by one after the other.

``solve`` finds an inner rotation, ``matrix`` finishes it, and ``conditions`` are the
equations that the inner rotation satisfies. The last two take complex stacks, so that the
standard errors can differentiate any method without knowing it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skfactor._base.linalg import column_signs, matrix_power, polar, transpose
from skfactor._base.typing import Array
from skfactor.rotation._criteria import Criterion, Target
from skfactor.rotation._geometry import Geometry, Oblique, Orthogonal, unit_factors
from skfactor.rotation._normalize import row_lengths, row_weights
from skfactor.rotation._optimizer import Optimum, SearchOptions, optimize


@dataclass(frozen=True)
class Variables:
    """What a method may know about the variables besides their loadings."""

    scale: Array
    target: Array | None = None
    start: Array | None = None
    """The rotation of a given pattern, from which promax starts if it has no prerotation."""


@dataclass(frozen=True)
class Method:
    """No rotation, and the base of the others."""

    normalize: str | None

    differentiable = True

    def weighted(self, loadings: Array, variables: Variables) -> Array:
        """The loadings after row normalization."""
        return loadings * row_weights(loadings, self.normalize, variables.scale)

    def weighted_target(self, loadings: Array, variables: Variables) -> Array:
        """The target under the same row weights, which makes the fit weighted least squares."""
        assert variables.target is not None
        return variables.target * row_weights(loadings, self.normalize, variables.scale)

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        """The inner rotation."""
        return Optimum(np.eye(loadings.shape[-1]) if variables.start is None else variables.start)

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
    """Minimize a criterion; with none, the distance to the target."""

    criterion: Criterion | None
    oblique: bool
    search: SearchOptions

    @property
    def geometry(self) -> Geometry:
        """The set to search."""
        return Oblique() if self.oblique else Orthogonal()

    def _criterion(self, loadings: Array, variables: Variables) -> Criterion:
        return self.criterion or Target(self.weighted_target(loadings, variables))

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        criterion = self._criterion(loadings, variables)
        return optimize(self.weighted(loadings, variables), criterion, self.geometry, self.search)

    def conditions(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        pattern = self.weighted(loadings, variables) @ inner
        slopes = self._criterion(loadings, variables).value_and_gradient(pattern)[1]
        return self.geometry.conditions(inner, transpose(pattern) @ slopes)


@dataclass(frozen=True)
class OrthogonalProcrustes(ByCriterion):
    """The orthogonal rotation nearest to a full target (Schonemann, 1966)."""

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        weighted, target = (
            self.weighted(loadings, variables),
            self.weighted_target(loadings, variables),
        )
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
    """Each factor puts the least share of its squared loadings on the target's zeros."""

    differentiable = False

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        assert variables.target is not None
        weighted = self.weighted(loadings, variables)
        whitener = matrix_power(weighted.T @ weighted, -0.5)
        restricted = (weighted[zeros] @ whitener for zeros in (variables.target == 0).T)
        columns = [whitener @ np.linalg.eigh(block.T @ block)[1][:, 0] for block in restricted]
        return Optimum(unit_factors(np.column_stack(columns)))


@dataclass(frozen=True)
class HarrisKaiser(ByCriterion):
    """Case II of Harris and Kaiser (1964): orthomax on columns rescaled by a power."""

    power: float

    def _stretch(self, loadings: Array, variables: Variables) -> Array:
        lengths = row_lengths(transpose(Method.weighted(self, loadings, variables)))
        return lengths ** (self.power - 1)

    def weighted(self, loadings: Array, variables: Variables) -> Array:
        return Method.weighted(self, loadings, variables) * transpose(
            self._stretch(loadings, variables)
        )

    def matrix(self, loadings: Array, variables: Variables, inner: Array) -> Array:
        return unit_factors(self._stretch(loadings, variables) * inner)


@dataclass(frozen=True)
class Promax(Method):
    """Regress a power of the prerotated pattern on that pattern (Hendrickson and White, 1964).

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
        first, _, regression = self._regression(loadings, variables, inner)
        return unit_factors(first @ regression)

    def steps(self, loadings: Array, variables: Variables, inner: Array) -> dict[str, Array]:
        first = self.prerotation.matrix(loadings, variables, inner)
        first = first * column_signs(loadings @ first)
        first = first[:, np.argsort(-((loadings @ first) ** 2).sum(axis=0))]
        _, target, regression = replace(self, prerotation=Method(None))._regression(
            loadings, variables, first
        )
        tables = {"prerotated": loadings @ first, "target": target, "regression": regression}
        return {**self.prerotation.steps(loadings, variables, inner), **tables}

    def _regression(
        self, loadings: Array, variables: Variables, inner: Array
    ) -> tuple[Array, Array, Array]:
        """The prerotation's matrix, the target, and the target's regression on the pattern."""
        first = self.prerotation.matrix(loadings, variables, inner)
        pattern = loadings @ first
        base = pattern if self.target == "raw" else pattern / row_lengths(pattern)
        base = base / np.abs(base.real).max(axis=-2, keepdims=True)  # A high power stays in range.
        signs = np.where(base.real < 0, -1, 1)
        target = signs * (signs * base) ** self.power
        if self.target == "normalized_fit":
            pattern = pattern / row_lengths(pattern)
        return first, target, _regress(pattern, target)


@dataclass(frozen=True)
class ByFunction(Method):
    """A user's function from loadings to ``(rotated, T)``."""

    function: Callable[[Array], tuple[Array, Array]]

    differentiable = False

    def solve(self, loadings: Array, variables: Variables) -> Optimum:
        weighted, k = self.weighted(loadings, variables), loadings.shape[1]
        result = self.function(weighted.copy())
        if isinstance(result, tuple | list) and len(result) == 2:
            rotated, matrix = (np.asarray(part, dtype=float) for part in result)
            shaped = rotated.shape == loadings.shape and matrix.shape == (k, k)
            if shaped and np.allclose(weighted @ matrix, rotated, atol=1e-6):
                return Optimum(unit_factors(matrix))
        raise ValueError(
            "A rotation function must return (rotated, T), with T of shape "
            f"({k}, {k}) and rotated == loadings @ T."
        )


def _regress(loadings: Array, target: Array) -> Array:
    return np.linalg.solve(transpose(loadings) @ loadings, transpose(loadings) @ target)
