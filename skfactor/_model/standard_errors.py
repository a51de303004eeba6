"""Standard errors and confidence intervals of a model's estimates, one row per input column."""

import numpy as np
from sklearn.utils import Bunch

from skfactor._base import parameters as check
from skfactor._inference import delta, intervals
from skfactor._model import solution_attributes as solution
from skfactor._model.model import Model
from skfactor.rotation._catalogue import make_plan

_CORRELATION_TABLES = ("loadings", "structure", "phi")
"""The estimates on the scale of a correlation, whose intervals are symmetric in Fisher's z."""

_HARMLESS_NOTES = ("remark", "naming")
"""The kinds of note on a rotation that leave its standard errors valid."""


def estimates(model: Model) -> Bunch:
    """The estimates that have standard errors: loadings, structure, phi and uniquenesses."""
    return Bunch(
        loadings=solution.loadings(model),
        structure=solution.structure(model),
        phi=solution.phi(model),
        uniquenesses=solution.uniquenesses(model),
    )


def standard_errors(model: Model) -> Bunch:
    """Standard errors of the ``estimates`` under the fitted rotation; NaN if not analysed.

    The rotation keeps the parameters that it was fitted with, so a later ``set_params`` has no
    effect here.
    """
    rotation = model.rotation
    for note in rotation.notes:
        if note.kind not in _HARMLESS_NOTES:
            raise ValueError(f"There are no standard errors. {note.message}")
    plan = None if rotation.params is None else make_plan(rotation.params)
    analysed = delta.standard_errors(model.fit, rotation.matrix, plan, rotation.optimum.matrix)
    errors = Bunch()
    for name, table in analysed.items():
        has_row_per_variable = name != "phi"
        errors[name] = model.sample.expand(table, np.nan) if has_row_per_variable else table
    return errors


def confidence_intervals(model: Model, level: float, errors: Bunch | None = None) -> Bunch:
    """Confidence limits of the ``estimates``, with (lower, upper) along a new first axis.

    A caller that has the standard errors already passes them as ``errors``.
    """
    level = check.check_number("level", level, 0, 1, closed="neither")
    values = estimates(model)
    if errors is None:
        errors = standard_errors(model)
    limits = Bunch()
    for name in _CORRELATION_TABLES:
        limits[name] = intervals.correlation_interval(values[name], errors[name], level)
    limits.uniquenesses = intervals.proportion_interval(
        values.uniquenesses, errors.uniquenesses, level
    )
    return limits


def coverage(model: Model, cover: float, level: float) -> Bunch:
    """SAS's COVER display: where each interval lies against zero and the salient size ``cover``."""
    cover = check.check_number("cover", cover, 0, 1)
    values = estimates(model)
    limits = confidence_intervals(model, level)
    displays = Bunch()
    for name in _CORRELATION_TABLES:
        displays[name] = intervals.coverage_display(values[name], limits[name], cover)
    return displays
