"""Other programs' defaults, as parameters for ``FactorAnalyzer.like`` and ``Rotator.like``.

The tables hold what a program always does, and the functions what depends on the method.
"""

from collections.abc import Mapping
from typing import Any

from skfactor._base.parameters import check_choice
from skfactor._inference.options import Inference
from skfactor.selection._eigenvalues import EigenvalueRule
from skfactor.selection._information_criterion import InformationCriterion

PROGRAMS = ("stata", "sas", "matlab", "spss", "r", "psych", "mplus", "lavaan")

_ITERATED = ("iterated_principal_factors", "alpha")
_ULS = ("uls", "minres")

_SEM_PROGRAMS = ("mplus", "lavaan")
"""The structural equation programs, which share their estimators and most defaults."""

_STATA_MIN_EIGENVALUE = 5e-6
"""The default of Stata's ``mineigen``, for every method but principal components."""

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
    program = _check_program(program)
    method = _extraction_method(program, given)
    params = {"missing": "listwise", "n_init": 1, **_ANALYZER[program]}
    if program == "sas":
        params.update(_sas_defaults(method, given))
    elif program == "spss":
        params.update(_spss_defaults(method, given))
    elif program == "stata":
        params.update(_stata_defaults(method))
    elif program == "psych":
        params.update(_psych_defaults(method))
    elif program in _SEM_PROGRAMS:
        params.update(_sem_defaults(method))
    params.update(given, method=method)

    # A criterion or a kind of inference that is given by name follows the program's conventions.
    n_factors = params.get("n_factors")
    if program == "stata" and isinstance(n_factors, str) and n_factors in ("aic", "bic"):
        params["n_factors"] = InformationCriterion(n_factors, convention="stata")
    if program in _SEM_PROGRAMS:
        params["inference"] = _sem_inference(program, method, given)
    return params


def _extraction_method(program: str, given: Mapping[str, Any]) -> str:
    """The method that the program would run, given the user's parameters."""
    if program in _SEM_PROGRAMS and given.get("correlation") == "polychoric":
        return given.get("method", "dwls")
    method = given.get("method", _ANALYZER[program]["method"])
    if program == "sas" and method == "principal_components":
        # SAS has one METHOD=PRINCIPAL, and the priors decide between components and factors.
        priors = given.get("priors")
        has_unit_priors = priors is None or (isinstance(priors, str) and priors == "one")
        if not has_unit_priors:
            return "principal_factors"
    return method


def _sas_defaults(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of SAS's PROC FACTOR that depend on other parameters."""
    params: dict[str, Any] = {}
    if method in ("ml", *_ULS, *_ITERATED):
        params["heywood"] = "raise"
    if method in _ITERATED:
        params.update(tol=1e-3, min_uniqueness=0)
    if method == "iterated_principal_factors":
        params["priors"] = "one"
    if given.get("center") is False:
        params["ddof"] = 0
    return params


def _spss_defaults(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of SPSS's FACTOR that depend on other parameters."""
    params: dict[str, Any] = {}
    if given.get("standardize") is False:
        params["n_factors"] = "eigenvalue"
    if method in _ITERATED:
        params.update(tol=1e-3, min_uniqueness=0)
    return params


def _stata_defaults(method: str) -> dict[str, Any]:
    """Stata's rule for the number of factors, which depends on the method."""
    min_eigenvalue = 1 if method == "principal_components" else _STATA_MIN_EIGENVALUE
    return {"n_factors": EigenvalueRule(min_eigenvalue=min_eigenvalue)}


def _psych_defaults(method: str) -> dict[str, Any]:
    """The defaults of psych's ``principal`` and ``fa`` that depend on the method."""
    if method == "principal_components":
        return {"rotation": "varimax"}
    if method in _ULS:
        return {"inference": Inference(uls_test="likelihood")}
    return {}


def _sem_defaults(method: str) -> dict[str, Any]:
    """The defaults that Mplus and lavaan share."""
    params = {"score_method": "ebm", "n_init": "auto"}
    if method == "dwls":
        params["correlation"] = "polychoric"
    return params


def _sem_inference(program: str, method: str, given: Mapping[str, Any]) -> Inference:
    """Inference with the conventions of Mplus or lavaan, unless the user gave an object."""
    inference = given.get("inference", "auto")
    if not isinstance(inference, str):
        return inference
    is_ordinal_uls = given.get("correlation") == "polychoric" and method in _ULS
    if is_ordinal_uls and inference == "auto":
        inference = "robust"  # ULSMV
    return Inference(inference, **_INFERENCE[program])


def rotator_params(program: str, method: object) -> dict[str, Any]:
    """The program's defaults for the rotation ``method``, as parameters of a Rotator."""
    program = _check_program(program)
    params = {"n_init": 1, **_ROTATOR[program]}
    if method == "promax":
        params.update(_PROMAX[program])
    elif program in _SEM_PROGRAMS and method in ("geomin", "bigeomin"):
        params["epsilon"] = "mplus" if program == "mplus" else 0.001
    elif program in _SEM_PROGRAMS and method == "varimax":
        params["normalize"] = True
    elif program == "stata" and method != "harris_kaiser":
        params["oblique"] = False
    elif program in ("r", "psych") and method != "varimax":
        params["normalize"] = False  # These come from GPArotation.
    return params


def rotation_overrides(program: str, method: str, rotation: str) -> dict[str, Any]:
    """The Rotator's parameters that depend on the extraction ``method``.

    There is one case: psych's ``principal`` uses R's own promax, and not that of psych's ``fa``.
    """
    is_psych_principal = _check_program(program) == "psych" and method == "principal_components"
    if is_psych_principal and rotation == "promax":
        return {"target": "raw", "order": "pattern"}
    return {}


def _check_program(program: object) -> str:
    """The program's name in lower case, checked against ``PROGRAMS``."""
    if isinstance(program, str):
        program = program.lower()
    return check_choice("program", program, PROGRAMS)
