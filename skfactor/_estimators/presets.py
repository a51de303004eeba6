"""Other programs' defaults, as ordinary parameters."""

from collections.abc import Mapping
from typing import Any

from skfactor._base.parameters import check_choice
from skfactor._inference.options import Inference
from skfactor.selection._eigenvalues import EigenvalueRule
from skfactor.selection._information_criterion import InformationCriterion

PROGRAMS = ("stata", "sas", "matlab", "spss", "r", "psych", "mplus", "lavaan")

_ITERATED = ("iterated_principal_factors", "alpha")

_ANALYZER: dict[str, dict[str, Any]] = {
    "stata": {"method": "principal_factors", "min_uniqueness": 0},
    "sas": {
        "method": "principal_components",
        "n_factors": "eigenvalue",
        "min_uniqueness": 0,
    },
    "matlab": {"method": "ml", "rotation": "varimax", "score_method": "bartlett"},
    "spss": {"method": "principal_components", "n_factors": "kaiser", "min_uniqueness": 0.001},
    "r": {"method": "ml", "rotation": "varimax"},
    "psych": {"method": "uls", "n_factors": 1, "rotation": "oblimin", "missing": "pairwise"},
    "mplus": {
        "method": "ml",
        "rotation": "geomin",
        "missing": "fiml",
        "min_uniqueness": 0,
        "ddof": 0,
    },
    "lavaan": {"method": "ml", "rotation": "geomin", "min_uniqueness": 0},
}

_ROTATOR: dict[str, dict[str, Any]] = {
    "stata": {"normalize": False, "order": "structure"},
    "sas": {"order": "reference"},
    "matlab": {"order": "pattern"},
    "spss": {},
    "r": {"order": "pattern"},
    "psych": {},
    "mplus": {"normalize": False, "n_init": 30},
    "lavaan": {"normalize": False, "n_init": 30},
}
_INFERENCE: dict[str, dict[str, Any]] = {
    "mplus": {"information": "observed", "bartlett": False, "srmr": "mplus"},
    "lavaan": {"bartlett": False},
}

_PROMAX: dict[str, dict[str, Any]] = {
    "stata": {"power": 3, "target": "raw"},
    "sas": {"power": 3, "target": "normalized"},
    "matlab": {"power": 4, "target": "raw"},
    "spss": {"power": 4, "target": "normalized", "order": "prerotation"},
    "r": {"power": 4, "target": "raw"},
    "psych": {"power": 4, "target": "normalized_fit"},
    "mplus": {"power": 4, "target": "raw", "normalize": True},
    "lavaan": {"power": 4, "target": "raw", "normalize": True},
}


def analyzer_params(program: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The program's defaults for the method in ``given``, overridden by ``given``.

    Most programs run one start, so their optimum may be a local one. Their iteration limits
    are not copied: those decide only whether a run fails.
    """
    program = _program(program)
    params = {"missing": "listwise", "n_init": 1, **_ANALYZER[program]}
    priors = given.get("priors")
    method = given.get("method", params["method"])
    reduced = priors is not None and not (isinstance(priors, str) and priors == "one")
    if program == "sas" and method == "principal_components" and reduced:
        method = "principal_factors"  # SAS has one METHOD=PRINCIPAL for both.
    if program == "sas" and method in ("ml", "uls", "minres", *_ITERATED):
        params["heywood"] = "raise"
    if program == "spss" and given.get("standardize") is False:
        params["n_factors"] = "eigenvalue"
    if program == "stata":
        components = method == "principal_components"
        params["n_factors"] = EigenvalueRule(min_eigenvalue=1 if components else 5e-6)
    if program in ("sas", "spss") and method in _ITERATED:
        params.update(tol=1e-3, min_uniqueness=0)
    if program == "sas" and method == "iterated_principal_factors":
        params["priors"] = "one"
    if program == "sas" and given.get("center") is False:
        params["ddof"] = 0
    if program == "psych" and method == "principal_components":
        params["rotation"] = "varimax"
    if program == "psych" and method in ("uls", "minres"):
        params["inference"] = Inference(uls_test="likelihood")
    if program in _INFERENCE:
        if given.get("correlation") == "polychoric":
            method = given.get("method", "dwls")
        params.update({"correlation": "polychoric"} if method == "dwls" else {})
        params.update(score_method="ebm", n_init="auto")
        if isinstance(kind := given.get("inference", "auto"), str):
            ordinal = given.get("correlation") == "polychoric" and method in ("uls", "minres")
            kind = "robust" if ordinal and kind == "auto" else kind
            given = {**given, "inference": Inference(kind, **_INFERENCE[program])}
    params = {**params, **given, "method": method}
    count = params.get("n_factors")
    if program == "stata" and isinstance(count, str) and count in ("aic", "bic"):
        params["n_factors"] = InformationCriterion(count, convention="stata")
    return params


def rotator_params(program: str, method: Any) -> dict[str, Any]:
    """The program's defaults for a rotation."""
    program = _program(program)
    params = {"n_init": 1, **_ROTATOR[program]}
    if method == "promax":
        params.update(_PROMAX[program])
    elif program in _INFERENCE and method in ("geomin", "bigeomin"):
        params["epsilon"] = "mplus" if program == "mplus" else 0.001
    elif program in _INFERENCE and method == "varimax":
        params["normalize"] = True
    elif program == "stata" and method != "harris_kaiser":
        params["oblique"] = False
    elif program in ("r", "psych") and method != "varimax":
        params["normalize"] = False  # These come from GPArotation.
    return params


def rotation_overrides(program: str, method: str, rotation: str) -> dict[str, Any]:
    """What depends on the extraction: psych's ``principal`` has R's promax, not ``fa``'s."""
    principal = _program(program) == "psych" and method == "principal_components"
    return {"target": "raw", "order": "pattern"} if principal and rotation == "promax" else {}


def _program(program: Any) -> str:
    return check_choice(
        "program", program.lower() if isinstance(program, str) else program, PROGRAMS
    )
