"""Names for columns in messages and tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfactor._base.parameters import is_integer
from skfactor._base.typing import Array

_MOST_NAMED = 12


@dataclass(frozen=True)
class Columns:
    """Some of the input's columns: their positions, and all the input's names if it has any."""

    positions: Array
    names: Array | None = None

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, which: Any) -> "Columns":
        return Columns(self.positions[which], self.names)

    def __str__(self) -> str:
        shown = self.positions[:_MOST_NAMED]
        if self.names is None:
            text = ", ".join(f"x{i} (column {i})" for i in shown)
        else:
            text = ", ".join(repr(str(self.names[i])) for i in shown)
        rest = len(self) - len(shown)
        return f"{text} and {rest} more" if rest else text

    @property
    def labels(self) -> list[str]:
        """The names, or scikit-learn's ``x0``, ``x1``, ... for unnamed input."""
        if self.names is None:
            return [f"x{i}" for i in self.positions]
        return [str(self.names[i]) for i in self.positions]

    def find(self, key: Any, subject: str) -> int:
        """The position of the column with this name or position."""
        if isinstance(key, str) and key in (labels := self.labels):
            return labels.index(key)
        if is_integer(key) and 0 <= key < len(self):
            return int(key)
        remedy = f"The columns are {self}."
        if self.names is None:
            remedy = (
                f"X has no column names here: give a position below {len(self)}, or pass a frame, "
                f'in a Pipeline with set_output(transform="pandas").'
            )
        raise ValueError(f"{subject} is {key!r}, which is no column of X. {remedy}")

    @classmethod
    def all(cls, count: int, names: Array | None = None) -> "Columns":
        """Every column of an input."""
        return cls(np.arange(count), names)


def numbered_names(prefix: str, count: int) -> Array:
    """``factor0``, ``factor1``, ... for the prefix "factor"."""
    return np.array([f"{prefix}{j}" for j in range(count)], dtype=object)
