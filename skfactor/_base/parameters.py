"""Checks of estimator parameters."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from skfactor._base.typing import RandomState


def is_integer(value: Any) -> bool:
    """Whether ``value`` is an integer and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_choice(name: str, value: Any, choices: Collection[str], *, or_: str = "") -> str:
    """Return ``value`` if it is one of ``choices``.

    ``or_`` names what else the caller accepts, such as "an array", for the error's sake.
    """
    if not isinstance(value, str) or value not in choices:
        allowed = f"one of {', '.join(map(repr, choices))}"
        if or_:
            allowed = f"{or_} or {allowed}"
        raise ValueError(f"{name} must be {allowed}; got {value!r}.")
    return str(value)


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is a bool."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_integer(name: str, value: Any, low: int = 1) -> int:
    """Return ``value`` if it is an integer of at least ``low``."""
    if not is_integer(value) or value < low:
        raise ValueError(f"{name} must be an integer of at least {low}; got {value!r}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float = -np.inf, high: float = np.inf, *, closed: str = "both"
) -> float:
    """Return ``value`` if it is a finite number in the interval.

    ``closed`` says which ends belong to it: "both", "left", "right" or "neither".
    """
    left, right = closed in ("both", "left"), closed in ("both", "right")
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if np.isfinite(x) and (low < x < high or (left and x == low) or (right and x == high)):
            return x
    interval = f"{'[' if left else '('}{low:g}, {high:g}{']' if right else ')'}"
    raise ValueError(f"{name} must be a finite number in {interval}; got {value!r}.")


def check_n_init(n_init: Any) -> int | None:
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
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))
