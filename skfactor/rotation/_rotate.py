"""The entry point of the package's rotations: rotate as a Rotator's parameters ask."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.matrix import row_labels
from skfactor.rotation import _engine as engine
from skfactor.rotation._catalogue import make_plan


def rotate_loadings(
    loadings: Array,
    params: dict[str, Any],
    scale: Array | None,
    variables: Array | None,
    start: Array | None = None,
) -> engine.Rotation:
    """Check a Rotator's ``params``, and rotate the p x k ``loadings`` by them.

    ``scale`` and ``variables`` are the variables' standard deviations and names, if known.
    ``start`` is the rotation that the loadings came with.
    """
    params = _match_target(params, variables)
    plan = make_plan(params)
    if scale is None and plan.method.normalize == "covariance":
        raise ValueError(
            'normalize="covariance" needs the variables\' standard deviations: pass them as '
            "fit(loadings, scale=...)."
        )
    return replace(engine.rotate(loadings, plan, scale, start), params=params)


def _match_target(params: dict[str, Any], variables: Array | None) -> dict[str, Any]:
    """The parameters, with a labelled target's rows in the order of the variables."""
    target = params["target"]
    labels = None if isinstance(target, str) else row_labels(target)
    if labels is None or variables is None:
        return params
    absent = sorted(set(variables) - set(labels))
    if absent:
        raise ValueError(f"target has no row {absent[0]!r}. Give it one for each variable.")
    return {**params, "target": np.asarray(target.loc[list(variables)], dtype=float)}
