"""A factor that only sets easy items against hard ones.

A simulation allows for as much of it as cut normal variables give. Logistic items, guessing and
partialled columns give somewhat more.
"""

import numpy as np

from skfactor._base.linalg import eigh_descending
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor.selection.items.steps import ItemSteps

_SMALL_EXCESS = 1.2
"""In logistic items, with or without guessing, such a factor passed its reference by up to 14%."""

_ALIGNED = 0.75
"""The least cosine of eigenvector and difficulties. With one true factor it was 0.8 to 1."""

_MIN_SPREAD = 0.4
"""Thresholds whose root mean square is below this make no factor of difficulty to speak of."""


def difficulty_notes(
    rule: str, corr: Array, steps: ItemSteps, n_factors: int, reference: float
) -> tuple[Note, ...]:
    """A warning if the last factor barely passes its ``reference``, and follows difficulty."""
    values, vectors = eigh_descending(corr)
    last = n_factors - 1
    if not last or values[last] > _SMALL_EXCESS * reference:
        return ()
    earlier = vectors[:, :last]
    difficulties = steps.difficulties - earlier @ (earlier.T @ steps.difficulties)
    if np.sqrt(np.mean(difficulties**2)) < _MIN_SPREAD:
        return ()
    if abs(vectors[:, last] @ difficulties) < _ALIGNED * np.linalg.norm(difficulties):
        return ()
    message = (
        f"{rule} chose {n_factors} factors, but the last is weak and sets the easy items against "
        "the hard ones. Guessing, or answers that follow a logistic curve, give such a factor "
        f"with no trait behind it. Try n_factors={last}."
    )
    return (Note("model", message),)
