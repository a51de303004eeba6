"""How a fit is to be tested, and what was learnt for that while its rows were at hand."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array


@dataclass(frozen=True)
class InferenceOptions:
    """The choices behind tests and standard errors."""

    kind: str = "normal"
    information: str = "auto"
    bartlett: bool = True
    uls_test: str = "residual"
    srmr: str = "bentler"

    @property
    def is_robust(self) -> bool:
        """Whether tests are adjusted, and standard errors are sandwiches."""
        return self.kind != "normal"


@dataclass(frozen=True)
class Uncertainty:
    """What cannot be derived from the correlations. It does not grow with the rows."""

    statistic: float = np.nan
    """The adjusted chi-square of the model."""
    baseline: float = np.nan
    """That of uncorrelated variables."""
    difference: float = np.nan
    """That of one factor fewer, against this model."""
    covariance_root: Array | None = None
    """Of shape (m, p, k). Their cross-products are the covariance of the unrotated loadings."""
    why_no_test: str | None = None
    why_no_errors: str | None = None
