"""The precision of a model's estimates: standard errors, intervals, and what they cover."""

import numpy as np
from sklearn.utils import Bunch

from skfactor._base import parameters as check
from skfactor._inference import delta, intervals
from skfactor._model import solution_attributes as solution
from skfactor._model.model import Model
from skfactor.rotation._catalogue import make_plan

_CORRELATIONS = ("loadings", "structure", "phi")


def estimates(model: Model) -> Bunch:
    """The tables that have standard errors."""
    names = (*_CORRELATIONS, "uniquenesses")
    return Bunch(**{name: getattr(solution, name)(model) for name in names})


def standard_errors(model: Model) -> Bunch:
    """Those of the rotation as it was fitted, whatever parameters have been set since."""
    rotation = model.rotation
    if doubts := [message for kind, message in rotation.notes if kind not in ("remark", "naming")]:
        raise ValueError(f"There are no standard errors. {doubts[0]}")
    plan = None if rotation.params is None else make_plan(rotation.params)
    errors = delta.standard_errors(model.fit, rotation.matrix, plan, rotation.optimum.matrix)
    expand = model.sample.expand
    return Bunch(**{k: v if k == "phi" else expand(v, np.nan) for k, v in errors.items()})


def confidence_intervals(model: Model, level: float, errors: Bunch | None = None) -> Bunch:
    """Intervals around the estimates. ``errors`` saves computing those again."""
    level = check.check_number("level", level, 0, 1, closed="neither")
    found, errors = estimates(model), errors or standard_errors(model)
    limits = {
        name: intervals.correlation_interval(found[name], errors[name], level)
        for name in _CORRELATIONS
    }
    unique = intervals.proportion_interval(found.uniquenesses, errors.uniquenesses, level)
    return Bunch(**limits, uniquenesses=unique)


def coverage(model: Model, cover: float, level: float) -> Bunch:
    """Where each interval lies against zero and a salient value."""
    cover = check.check_number("cover", cover, 0, 1)
    found, limits = estimates(model), confidence_intervals(model, level)
    return Bunch(
        **{n: intervals.coverage_display(found[n], limits[n], cover) for n in _CORRELATIONS}
    )
