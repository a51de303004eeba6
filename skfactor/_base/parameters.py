"""Checks of estimator parameters. Each raises a ValueError that names the parameter."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Literal, TypeGuard

import numpy as np
from sklearn.utils import check_random_state

from skfactor._base.typing import RandomState

_SEED_LIMIT = 2**31 - 1
"""Seeds fit a signed 32-bit integer, which every platform's generators take."""

Closed = Literal["both", "left", "right", "neither"]
"""Which ends of an interval belong to it."""


def is_integer(value: object) -> TypeGuard[int]:
    """Whether ``value`` is an integer and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_choice(name: str, value: object, choices: Collection[str], *, or_: str = "") -> str:
    """Return ``value`` if it is one of ``choices``.

    ``or_`` names what else the caller accepts, such as "an array", for the error's sake.
    """
    if not isinstance(value, str) or value not in choices:
        allowed = f"one of {', '.join(map(repr, choices))}"
        if or_:
            allowed = f"{or_} or {allowed}"
        raise ValueError(f"{name} must be {allowed}; got {value!r}.")
    return str(value)


def check_flag(name: str, value: object) -> bool:
    """Return ``value`` if it is a bool."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_integer(name: str, value: object, low: int = 1) -> int:
    """Return ``value`` if it is an integer of at least ``low``."""
    if not is_integer(value) or value < low:
        raise ValueError(f"{name} must be an integer of at least {low}; got {value!r}.")
    return int(value)


def check_number(
    name: str,
    value: object,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    closed: Closed = "both",
) -> float:
    """Return ``value`` if it is a finite number in the interval.

    ``closed`` says which ends belong to it: "both", "left", "right" or "neither".
    """
    includes_low = closed in ("both", "left")
    includes_high = closed in ("both", "right")
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        at_included_end = (includes_low and number == low) or (includes_high and number == high)
        if np.isfinite(number) and (low < number < high or at_included_end):
            return number
    opening = "[" if includes_low else "("
    closing = "]" if includes_high else ")"
    interval = f"{opening}{low:g}, {high:g}{closing}"
    raise ValueError(f"{name} must be a finite number in {interval}; got {value!r}.")


def check_n_init(n_init: object) -> int | None:
    """Return the number of starts, or None for "auto"."""
    if isinstance(n_init, str) and n_init == "auto":
        return None
    if not is_integer(n_init) or n_init < 1:
        raise ValueError(f'n_init must be "auto" or a positive integer; got {n_init!r}.')
    return int(n_init)


def draw_seed(random_state: RandomState) -> int:
    """Turn any of scikit-learn's forms of ``random_state``, or a Generator, into a seed."""
    if is_integer(random_state):
        return check_integer("random_state", random_state, 0)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(_SEED_LIMIT))
    return int(check_random_state(random_state).randint(_SEED_LIMIT))
