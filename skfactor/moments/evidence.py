"""What reading the rows yields: the sample, and what only the fit itself needs."""

from dataclasses import dataclass

from skfactor._typing import Array
from skfactor.moments.incomplete import Incomplete
from skfactor.moments.sample import Sample


@dataclass(frozen=True)
class Evidence:
    """Only ``sample`` outlives the fit, so a model keeps no rows."""

    sample: Sample
    incomplete: Incomplete | None = None
    inflation: Array | None = None
    """Each correlation's standard error under independence, over Pearson's on all rows."""
