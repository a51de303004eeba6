"""What an adapter returns."""

from collections.abc import Callable
from typing import Any

Job = tuple[Callable[[], Any], Callable[[Any], Any]]
"""The call to time, and a function that reads the answer from its result, untimed."""


def simplest(patterns: list[Any]) -> Any:
    """The pattern with the lowest quartimin criterion."""
    return min(patterns, key=lambda B: ((B**2).sum(axis=1) ** 2).sum() - (B**4).sum())
