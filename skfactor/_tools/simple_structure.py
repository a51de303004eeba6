"""The confirmatory model that a solution suggests: which loadings and correlations are free."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._input.pipelines.solutions import Solution

# Three items identify a factor by themselves. Two have one correlation for their two loadings, and
# need the items of a correlated factor (Bollen, 1989).
_MIN_ITEMS_ALONE = 3
_MIN_ITEMS_IF_CORRELATED = 2

_ZERO_CORRELATION = 1e-12
"""A factor correlation below this is the rounding error of an orthogonal rotation."""


@dataclass(frozen=True, eq=False)
class SimpleStructure:
    """The factors that have enough items, and what is free in their model."""

    factors: list[str]
    loadings: Array
    """The solution's loadings where they are free and 0 elsewhere, (n_variables, n_factors)."""
    correlates: Array
    """A mask of the free factor correlations, with a false diagonal."""
    dropped_factors: list[str]
    """The factors that have too few items."""

    @property
    def has_item(self) -> Array:
        """A mask of the free loadings."""
        return self.loadings != 0

    @property
    def is_used(self) -> Array:
        """A mask of the variables that are in the model."""
        return np.asarray(self.has_item.any(axis=1))

    @property
    def notes(self) -> list[Note]:
        """Notes on the factors that were dropped, and on a model that cannot be identified."""
        messages = []
        if self.dropped_factors:
            messages.append(
                f"The factors {self.dropped_factors} are left out, as they have too few items to "
                "be identified: a factor needs three, or two if it correlates with another. Use "
                "fewer factors, a lower threshold or cross_loadings=True."
            )
        reason = self._why_not_identified()
        if reason is not None:
            messages.append(
                f"The model is not identified, as {reason}. Use a higher threshold, fewer factors "
                "or cross_loadings=False."
            )
        return [Note("model", message) for message in messages]

    def _why_not_identified(self) -> str | None:
        """Which necessary condition fails, as a clause. Passing both proves no identification."""
        has_item = self.has_item
        n_shared = has_item.T.astype(int) @ has_item
        is_within = n_shared == n_shared.diagonal()[:, None]
        np.fill_diagonal(is_within, False)
        # One factor can then be rotated towards the other, and every zero stays in its place.
        can_rotate = is_within & (self.correlates | is_within.T)
        if can_rotate.any():
            inner, outer = np.argwhere(can_rotate)[0]
            return f"{self.factors[outer]!r} has all the items of {self.factors[inner]!r}"
        n_items = self.is_used.sum()
        if has_item.sum() + self.correlates.sum() // 2 > n_items * (n_items - 1) // 2:
            return "it has more parameters than its items have correlations"
        return None


def simple_structure(
    solution: Solution, threshold: float, cross_loadings: bool, general: int | None
) -> SimpleStructure:
    """The model of an estimator's solution. Raises if no factor has enough items.

    ``general`` is the position of the general factor of a bifactor solution.
    """
    assert solution.phi is not None
    assert solution.factors is not None
    sizes = np.abs(solution.loadings)
    is_general = np.arange(sizes.shape[1]) == general
    has_item = (sizes >= threshold) & (sizes > 0)
    if not cross_loadings:
        main_factor = np.where(is_general, -1, sizes).argmax(axis=1)
        has_item &= is_general | (np.arange(sizes.shape[1]) == main_factor[:, None])
    correlates = np.abs(solution.phi) > _ZERO_CORRELATION
    np.fill_diagonal(correlates, False)
    if general is not None:
        has_item[:, general] = has_item.any(axis=1)
        correlates[general] = correlates[:, general] = False

    n_items = has_item.sum(axis=0)
    has_partner = correlates[:, n_items >= _MIN_ITEMS_IF_CORRELATED].any(axis=1)
    kept = n_items >= np.where(has_partner, _MIN_ITEMS_IF_CORRELATED, _MIN_ITEMS_ALONE)
    if not kept.any():
        raise ValueError(
            f"No factor has enough items with a loading of {threshold:g} or more to be identified: "
            "it needs three, or two if it correlates with another. Use a lower threshold, fewer "
            'factors or an oblique rotation such as "oblimin".'
        )
    return SimpleStructure(
        factors=solution.factors[kept].tolist(),
        loadings=(solution.loadings * has_item)[:, kept],
        correlates=correlates[np.ix_(kept, kept)],
        dropped_factors=solution.factors[~kept].tolist(),
    )
