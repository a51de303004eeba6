"""Finding the general factor of a bifactor solution, however the solution was reached."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._model.model import Model
from skfactor.rotation._engine import Rotation

_NEAR_ZERO = 0.1
"""A loading below this explains under 1% of a variable's variance, and stands for a zero."""

_CLEAR_LOADING = 0.2
"""Without a target, a general factor must load this much. Varimax of correlated factors leaves
cross-loadings of 0.1 to 0.2 throughout a column, which would otherwise pass for one."""

_QUARTER = 0.25
"""A group factor leaves out at least this share of the variables, and a general one fewer."""


def general_factor(loadings: Array, rotation: Rotation, *, is_given: bool = False) -> int | None:
    """The position of the general factor among the rotated ``loadings``, or None without one.

    A bifactor rotation puts it first. A target, a user's own criterion or ``is_given`` loadings
    have one if a single factor spans the variables, and every other has zeros. Any other rotation
    seeks simple structure, which has no general factor.
    """
    if loadings.shape[1] < 2:
        return None
    if rotation.has_general_factor:
        return 0
    target = rotation.target
    if target is None and not (rotation.is_custom or (is_given and rotation.params is None)):
        return None

    sizes = np.abs(loadings[loadings.any(axis=1)])
    if target is not None and (target == 0).any():
        zeros = target == 0
        least_loading = _NEAR_ZERO
    else:
        zeros = sizes < _NEAR_ZERO
        least_loading = _CLEAR_LOADING
    n_spanning = np.count_nonzero(zeros.mean(axis=0) < _QUARTER)
    # Marker names may have reordered the factors, so the target does not tell the position.
    lower_quartiles = np.quantile(sizes, _QUARTER, axis=0)
    if n_spanning == 1 and lower_quartiles.max() >= least_loading:
        return int(lower_quartiles.argmax())
    return None


def general_factor_of(model: Model) -> int | None:
    """The position of a model's general factor, or None if it has none."""
    return general_factor(model.loadings, model.rotation, is_given=model.fit.method.is_given)
