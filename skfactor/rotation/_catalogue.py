"""The table of rotations, and the checks that turn parameters into a plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.typing import Array
from skfactor.rotation import _criteria as criteria
from skfactor.rotation import _methods as methods
from skfactor.rotation._engine import GENERAL_FIRST, ORDERS, RotationPlan
from skfactor.rotation._normalize import NORMALIZATIONS
from skfactor.rotation._optimizer import SearchOptions

Params = Mapping[str, Any]

PROMAX_TARGETS = ("raw", "normalized", "normalized_fit")


@dataclass(frozen=True)
class NamedRotation:
    """A named rotation: how to build its criterion, and its habits."""

    criterion: Callable[[Params], criteria.Criterion] | None = None
    oblique: bool = False
    either: bool = True
    """Whether the other geometry is admissible too."""
    kaiser: bool = False
    n_init: int = 50
    n_hops: int = 0
    fixes_gamma: bool = False
    parameters: tuple[str, ...] = ()
    """The Rotator's numbers that it reads, which the report shows."""


def _number(params: Params, name: str, default: float, low: float = -np.inf, **kw: Any) -> float:
    return default if params[name] is None else check.check_number(name, params[name], low, **kw)


def _orthomax(gamma: str | None) -> NamedRotation:
    return NamedRotation(
        lambda params: criteria.Orthomax(gamma or _number(params, "gamma", 1), params["oblique"]),
        kaiser=True,
        n_init=10,
        fixes_gamma=gamma is not None,
        parameters=("gamma",) * (gamma is None),
    )


def _oblimin(gamma: float | None) -> NamedRotation:
    return NamedRotation(
        lambda params: criteria.Oblimin(_number(params, "gamma", 0) if gamma is None else gamma),
        oblique=True,
        kaiser=True,
        n_init=10,
        fixes_gamma=gamma is not None,
        parameters=("gamma",) * (gamma is None),
    )


def _crawford_ferguson(params: Params) -> criteria.Criterion:
    kappa = params["kappa"]
    if np.ndim(kappa) == 0:
        return criteria.crawford_ferguson(_number(params, "kappa", 0))
    if np.shape(kappa) != (4,):
        raise ValueError(f"kappa must be one number or four generalized weights; got {kappa!r}.")
    whole, row, column, cell = (check.check_number("kappa", weight) for weight in kappa)
    return criteria.GeneralizedCrawfordFerguson((whole, row, column, cell))


def _geomin(general: bool) -> NamedRotation:
    def criterion(params: Params) -> criteria.Criterion:
        mplus = isinstance(params["epsilon"], str) and params["epsilon"] == "mplus"
        epsilon = None if mplus else _number(params, "epsilon", 0.01, 0, closed="right")
        return criteria.Geomin(epsilon, general)

    return NamedRotation(criterion, oblique=True, n_init=30, parameters=("epsilon",))


def _simplimax(params: Params) -> criteria.Criterion:
    count = params["n_zeros"]
    return criteria.Simplimax(None if count is None else check.check_integer("n_zeros", count))


ROTATIONS = {
    **{name: _orthomax(name) for name in criteria.ORTHOMAX_WEIGHTS},
    "orthomax": _orthomax(None),
    "crawford_ferguson": NamedRotation(
        _crawford_ferguson, kaiser=True, n_init=10, parameters=("kappa",)
    ),
    "oblimin": _oblimin(None),
    "quartimin": _oblimin(0),
    "biquartimin": _oblimin(0.5),
    "covarimin": _oblimin(1),
    "promax": NamedRotation(oblique=True, either=False, kaiser=True, parameters=("gamma", "power")),
    "harris_kaiser": NamedRotation(
        oblique=True, either=False, kaiser=True, n_init=10, parameters=("gamma", "power")
    ),
    "procrustes": NamedRotation(oblique=True),
    "pattern": NamedRotation(oblique=True, n_init=10),
    "target": NamedRotation(n_init=10),
    "geomin": _geomin(general=False),
    "bigeomin": _geomin(general=True),
    "bifactor": NamedRotation(lambda _: criteria.Bifactor()),
    "infomax": NamedRotation(lambda _: criteria.Infomax()),
    "entropy": NamedRotation(lambda _: criteria.Entropy(), either=False),
    "mccammon": NamedRotation(lambda _: criteria.McCammon(), either=False),
    "bentler": NamedRotation(lambda _: criteria.Bentler()),
    "tandem1": NamedRotation(lambda _: criteria.Tandem(second=False), either=False),
    "tandem2": NamedRotation(lambda _: criteria.Tandem(second=True), either=False),
    "oblimax": NamedRotation(lambda _: criteria.Oblimax(), oblique=True),
    "simplimax": NamedRotation(
        _simplimax, oblique=True, n_init=100, n_hops=4, parameters=("n_zeros",)
    ),
}


def make_plan(params: Params) -> RotationPlan:
    """Check a Rotator's parameters and resolve their defaults."""
    name, entry = _entry(params["method"])
    oblique = entry.oblique
    if params["oblique"] is not None:
        oblique = check.check_flag("oblique", params["oblique"])
    if oblique != entry.oblique and not entry.either:
        kind = "oblique" if entry.oblique else "orthogonal"
        raise ValueError(f"The {name} rotation is always {kind}: leave oblique=None.")
    if entry.fixes_gamma and params["gamma"] is not None:
        family = "oblimin" if entry.oblique else "orthomax"
        raise ValueError(f'{name} fixes gamma. To choose it, use method="{family}".')
    normalize = _normalization(params["normalize"], entry)
    search = SearchOptions(
        check.check_n_init(params["n_init"]) or entry.n_init,
        check.check_number("tol", params["tol"], 0, closed="right"),
        check.check_integer("max_iter", params["max_iter"]),
        check.draw_seed(params["random_state"]),
        entry.n_hops if params["n_init"] == "auto" else 0,
    )
    n_rotated = params["n_rotated"]
    plan = RotationPlan(
        name,
        methods.Method(normalize),
        n_rotated=None if n_rotated is None else check.check_integer("n_rotated", n_rotated),
        order=check.check_choice("order", params["order"], ORDERS),
        n_fixed=int(name in GENERAL_FIRST),
    )
    if name in ("procrustes", "pattern", "target"):
        return _toward_target(plan, params["target"], oblique, search)
    method: methods.Method
    if entry.criterion is not None:
        criterion = entry.criterion({**params, "oblique": oblique})
        method = methods.ByCriterion(normalize, criterion, oblique, search)
    elif name == "promax":
        method = _promax(params, normalize)
    elif name == "harris_kaiser":
        criterion = _harris_kaiser_criterion(params)
        method = methods.HarrisKaiser(
            normalize, criterion, False, search, _number(params, "power", 0)
        )
    else:
        method = methods.ByFunction(normalize, params["method"])
    return replace(plan, method=method)


def _entry(method: Any) -> tuple[str, NamedRotation]:
    if isinstance(method, type):
        raise ValueError(f"The rotation is the class {method.__name__}. Pass an instance of it.")
    if hasattr(method, "value_and_gradient") or (
        hasattr(method, "value") and hasattr(method, "gradient")
    ):
        return "custom", NamedRotation(lambda _: criteria.Custom(method), n_init=10)
    if callable(method):
        return "custom", NamedRotation()
    if method is None or (isinstance(method, str) and method == "none"):
        raise ValueError(
            'A Rotator always rotates. For no rotation, set its Pipeline step to "passthrough", or '
            "the analyzer's rotation to None."
        )
    name = check.check_choice("The rotation", method, ROTATIONS)
    return name, ROTATIONS[name]


def _normalization(value: Any, entry: NamedRotation) -> str | None:
    if isinstance(value, bool | np.bool_):
        return "kaiser" if value else None
    if (
        check.check_choice("normalize", value, ("auto", *NORMALIZATIONS), or_="True, False")
        == "auto"
    ):
        return "kaiser" if entry.kaiser else None
    return str(value)


def _harris_kaiser_criterion(params: Params) -> criteria.Criterion:
    """The orthomax weight is ``gamma``, or that of the rotation which ``prerotation`` names."""
    if params["prerotation"] is None:
        return criteria.Orthomax(_number(params, "gamma", 1))
    if params["gamma"] is not None:
        raise ValueError("harris_kaiser takes its weight from gamma or prerotation: give one.")
    name = check.check_choice("prerotation", params["prerotation"], criteria.ORTHOMAX_WEIGHTS)
    return criteria.Orthomax(name)


def prerotation_params(params: Params, normalize: str | None) -> Params | None:
    """The parameters of promax's first rotation, or None if it has none."""
    first = params["prerotation"]
    if first is False or (isinstance(first, str) and first == "none"):
        return None
    if hasattr(first, "get_params"):
        own = first.get_params(deep=False)
        explicit = own["normalize"] == "auto" and params["normalize"] != "auto"
        return {**own, "normalize": params["normalize"]} if explicit else own
    if first is None:
        first = "varimax" if params["gamma"] is None else "orthomax"
    unshared = dict.fromkeys(("oblique", "power", "target", "prerotation", "n_rotated"))
    return {**params, **unshared, "method": first, "normalize": normalize or False}


def _promax(params: Params, normalize: str | None) -> methods.Method:
    first = prerotation_params(params, normalize)
    if first is not None and first["method"] in ("promax", "procrustes", "pattern", "target"):
        raise ValueError(f"prerotation cannot be {first['method']!r}: name a criterion.")
    if first is not None and first["n_rotated"] is not None:
        raise ValueError("Set n_rotated on the promax Rotator, not on its prerotation.")
    target = "raw" if params["target"] is None else params["target"]
    return methods.Promax(
        normalize,
        methods.Method(None) if first is None else make_plan(first).method,
        _number(params, "power", 4, 1),
        check.check_choice("For promax, target", target, PROMAX_TARGETS),
    )


def _toward_target(
    plan: RotationPlan, given: Any, oblique: bool, search: SearchOptions
) -> RotationPlan:
    """A target fixes the factors' order, and the sign of each column with a nonzero entry."""
    target, normalize = _target_matrix(given, plan.name), plan.method.normalize
    method: methods.Method = methods.ByCriterion(normalize, None, oblique, search)
    if plan.name == "pattern":
        target = np.where(target == 0, 0, np.nan)
        if oblique:
            method = methods.ObliquePattern(normalize)
    elif plan.name == "procrustes":
        if np.isnan(target).any():
            raise ValueError('procrustes needs a full target. For NaN cells use method="target".')
        method = (
            methods.ObliqueProcrustes(normalize)
            if oblique
            else methods.OrthogonalProcrustes(normalize, None, False, search)
        )
    if np.isnan(target).all():
        raise ValueError(
            f"The {plan.name} rotation's target restricts no loading. Give it some zeros."
        )
    return replace(plan, method=method, target=target, n_fixed=target.shape[1])


def _target_matrix(given: Any, name: str) -> Array:
    if given is None or np.ndim(given) != 2:
        raise ValueError(f"The {name} rotation needs target, a variables x factors matrix.")
    target = np.array(given, dtype=float)
    if np.isinf(target).any():
        raise ValueError("target contains an infinity. Mark an unspecified cell with NaN.")
    return target
