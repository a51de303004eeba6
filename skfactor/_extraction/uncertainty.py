"""The options of a fit's tests and standard errors, and the results that need its rows."""

from dataclasses import dataclass

import numpy as np

from skfactor._base.typing import Array


@dataclass(frozen=True)
class InferenceOptions:
    """The choices behind tests and standard errors."""

    kind: str = "normal"
    """Whether inference rests on normal theory ("normal") or is robust."""
    information: str = "auto"
    """The information matrix of ML: "expected", "observed" or "auto"."""
    bartlett: bool = True
    """Whether the test has Bartlett's correction, and the RMSEA and standard errors have n - 1."""
    uls_test: str = "residual"
    """The normal-theory test of ULS: "residual" (Browne, 1984) or "likelihood"."""
    srmr: str = "bentler"
    """Whose divisor the SRMR has: "bentler" or "mplus"."""

    @property
    def is_robust(self) -> bool:
        """Whether tests are adjusted, and standard errors are sandwiches."""
        return self.kind != "normal"


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Test statistics and sampling covariances that the correlations alone cannot give.

    They are computed during the fit, because a model keeps no rows. Their size does not grow with
    the number of rows.
    """

    statistic: float = np.nan
    """The adjusted chi-square of the model."""
    baseline: float = np.nan
    """The adjusted chi-square of the independence model, the baseline of CFI and TLI."""
    difference: float = np.nan
    """The adjusted chi-square of the model with one factor fewer, tested against this one."""
    noncentrality: float = np.nan
    """The model's noncentrality for the robust indices, where its test does not imply it."""
    baseline_noncentrality: float = np.nan
    """The independence model's noncentrality for the robust indices, likewise."""
    covariance_root: Array | None = None
    """A square root of the unrotated loadings' covariance, (m, p, k).

    The covariance of two loadings is the sum of their products over the first axis.
    """
    why_no_test: str | None = None
    """The reason why the fit has no adjusted test, if it has none."""
    why_no_errors: str | None = None
    """The reason why the fit has no standard errors, if it has none."""
