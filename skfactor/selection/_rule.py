"""What the rules for the number of factors share. Each keeps at least one factor."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skfactor._base import parameters as check
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.sample import Sample
from skfactor.selection._candidates import CandidateFits, Selection

PATIENCE = 3
"""An open-ended sweep stops after this many counts with no improvement."""


MOST_AUTOMATIC = 100
"""And at this count in any case."""


class Rule(BaseEstimator):
    """The base of the count rules."""

    max_factors: int | None
    _title: Any

    def _choose(self, candidates: CandidateFits) -> Selection:
        raise NotImplementedError

    def _second_opinion(self, candidates: CandidateFits, count: int) -> tuple[Note, ...]:
        """Doubts about the count that take a fit, and so are raised only when one is made."""
        return ()

    def _limit(self, natural: int) -> int:
        if self.max_factors is None:
            return natural
        return min(check.check_integer("max_factors", self.max_factors), natural)


def edge_note(rule: str, count: int) -> tuple[Note, ...]:
    message = (
        f"{rule} chose {count}, the largest number of factors that it tried, so more may fit "
        "better. Raise max_factors."
    )
    return (Note("model", message),)


def at_least_one(
    rule: str, count: int, table: dict[str, Array], notes: tuple[Note, ...]
) -> Selection:
    if not count:
        message = f"{rule} finds no factor, so one is kept. The variables may have none in common."
        notes = (*notes, Note("model", message))
    return Selection(max(count, 1), table, notes)


def require_size(rule: str, sample: Sample) -> None:
    if np.isnan(sample.n):
        raise ValueError(
            f'{rule} needs the sample size. Pass n_samples, or set n_factors to a number, "map" or '
            '"kaiser".'
        )


def require_inverse(rule: str, sample: Sample) -> None:
    if not sample.corr.is_definite:
        raise ValueError(
            f"{sample.corr.defect()} {rule} needs a positive definite matrix. Drop one of these "
            'columns, or use n_factors="parallel", "ekc" or "nest".'
        )
