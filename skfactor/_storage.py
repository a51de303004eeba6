"""The stored form of an estimator: a format number, plain arrays and builtins."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

FORMAT = 1
"""Raise this, and migrate in ``upgrade``, whenever a stored field changes its name or meaning."""

T = TypeVar("T")


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    """Add the format number."""
    return {**state, "_skfactor_format": FORMAT}


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """Bring a stored state to the current format."""
    state = dict(state)
    found = state.pop("_skfactor_format")
    if found > FORMAT:
        raise ValueError(
            f"This model was stored in format {found} by a newer skfactor, and this version reads "
            f"formats up to {FORMAT}. Upgrade skfactor to open it."
        )
    return state


def flatten(value: Any) -> Any:
    """Turn nested dataclasses into dicts, so that no private class is stored by name."""
    if is_dataclass(value):
        return {field.name: flatten(getattr(value, field.name)) for field in fields(value)}
    return value.item() if isinstance(value, np.generic) else value


def rebuild(kind: type[T], stored: dict[str, Any]) -> T:
    """Undo ``flatten``. A field that the file lacks takes its default."""
    hints, values = get_type_hints(kind), dict(stored)
    for name, value in stored.items():
        nested = [hint for hint in (hints[name], *get_args(hints[name])) if is_dataclass(hint)]
        if nested and value is not None:
            values[name] = rebuild(nested[0], value)  # type: ignore[arg-type]
    return kind(**values)
