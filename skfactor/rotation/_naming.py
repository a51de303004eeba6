"""Names for the factors: by position, or by marker variables, which also fix order and sign."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from skfactor._base.columns import Columns, numbered_names
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor.rotation._engine import GENERAL_FIRST, Rotation

Naming = list[str] | dict[str, int]
"""The names in order, or each name's marker as a position."""


def read_naming(given: Any, columns: Columns) -> Naming | None:
    """Check the ``factor_names`` parameter against the variables."""
    if given is None:
        return None
    names = list(given) if isinstance(given, Mapping) or np.ndim(given) == 1 else []
    if (
        not names
        or not all(isinstance(name, str) for name in names)
        or len(set(names)) < len(names)
    ):
        raise ValueError(
            "factor_names must be a list of different names, or a dict from each name to its "
            f"marker variable; got {given!r}."
        )
    if not isinstance(given, Mapping):
        return list(map(str, names))
    markers = {str(name): columns.find(given[name], f"The marker of {name!r}") for name in names}
    if len(set(markers.values())) < len(markers):
        raise ValueError(f"factor_names has one marker twice: {given!r}. Give each name its own.")
    return markers


def named(
    rotation: Rotation, loadings: Array, naming: Naming | None, columns: Columns, prefix: str
) -> Rotation:
    """The rotation with its names. ``loadings`` are the unrotated ones."""
    k = loadings.shape[1]
    if naming is None:
        return rotation
    if isinstance(naming, list):
        if len(naming) != k:
            raise ValueError(
                f"factor_names has {len(naming)} names for {k} factors. Give one for each, or a "
                "dict from names to marker variables, which suits any number of factors."
            )
        return replace(rotation, names=tuple(naming))
    # A general factor keeps its place, and takes no marker.
    first = int(k > 1 and (rotation.params or {}).get("method") in GENERAL_FIRST)
    marked = (loadings @ rotation.matrix)[list(naming.values()), first:]
    markers, factors = linear_sum_assignment(marked**2, maximize=True)
    order = [*range(first), *first + factors, *np.setdiff1d(np.arange(first, k), first + factors)]
    signs = np.ones(k)
    signs[first + factors] = np.where(marked[markers, factors] < 0, -1, 1)
    names = ["general" + "_" * ("general" in naming)] * first + [list(naming)[i] for i in markers]
    spare = (name for name in numbered_names(prefix, 2 * k)[len(names) :] if name not in names)
    names += [next(spare) for _ in range(k - len(names))]
    notes = _doubts(marked, columns[list(naming.values())])
    matrix = (rotation.matrix * signs)[:, order]
    return replace(rotation, matrix=matrix, names=tuple(names), notes=rotation.notes + notes)


def _doubts(marked: Array, markers: Columns) -> tuple[Note, ...]:
    sizes = np.abs(marked)
    if (faint := sizes.max(axis=1) < 0.2).any():
        message = (
            f"The marker {markers[faint]} has no loading of 0.2 or more, so its name says little. "
            "Choose another marker, or more factors."
        )
        return (Note("naming", message),)
    main = sizes.argmax(axis=1)
    if not (shared := np.bincount(main)[main] > 1).any():
        return ()
    message = (
        f"The markers {markers[shared]} share their main factor, so one name goes to another "
        f"factor or to none, and may mislead. Choose other markers or more factors. Unrotated "
        f"factors often share markers: set a rotation, or in a Pipeline give factor_names to the "
        f"Rotator."
    )
    return (Note("naming", message),)
