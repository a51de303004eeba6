"""What EKC and NEST share: each eigenvalue is set against what the factors before it leave."""

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.sample import Sample
from skfactor.selection._null_eigenvalues import unknown_noise_notes
from skfactor.selection._rule import (
    EIGENVALUE_ROUNDING,
    Chart,
    Selection,
    at_least_one,
    limit_note,
    n_leading,
)

REFERENCE_CHART = Chart(curves={"Eigenvalue": "eigenvalue", "Reference": "reference"})


def select_by_references(
    rule: str, sample: Sample, references: Array, *, limit: int, natural_limit: int
) -> Selection:
    """Keep the eigenvalues up to the first that does not pass its reference, and at most ``limit``.

    Stopping at the limit is warned of only where the data would allow more, ``natural_limit``.
    """
    observed = sample.corr.eigenvalues[: len(references)].copy()
    n_passing = n_leading(observed > references + EIGENVALUE_ROUNDING)
    table = {
        "n_factors": np.arange(1, len(observed) + 1),
        "eigenvalue": observed,
        "reference": references,
    }
    notes = []
    if n_passing > limit and limit < natural_limit:
        notes.append(limit_note(rule, limit))
    notes += unknown_noise_notes(rule, sample)
    return at_least_one(rule, min(n_passing, limit), table, tuple(notes))
