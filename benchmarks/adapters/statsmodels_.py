"""statsmodels' Factor and its gradient-projection rotation."""

import numpy as np
from scipy.stats import ortho_group
from statsmodels.multivariate.factor import Factor
from statsmodels.multivariate.factor_rotation import rotate_factors

from benchmarks.adapters.base import Job, simplest


def ml(X: np.ndarray, k: int) -> Job:
    return lambda: Factor(X, k, method="ml").fit(), lambda fit: np.column_stack(
        [fit.loadings, fit.uniqueness]
    )


def quartimin(A: np.ndarray, k: int) -> Job:
    starts = ortho_group.rvs(k, 30, random_state=0)
    return lambda: [rotate_factors(A @ T, "oblimin", 0, "oblique")[0] for T in starts], simplest
