"""Checking ``sample_weight`` for rows in memory."""

import numpy as np

from skfactor._base.typing import Array, TableLike


def check_weights(sample_weight: TableLike | None, n_rows: int) -> Array | None:
    """One finite, non-negative weight per row, or None. A single number applies to all rows."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, np.ma.MaskedArray):
        sample_weight = np.ma.filled(sample_weight.astype(float), np.nan)
    weights = np.asarray(sample_weight, dtype=float)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}; it must be ({n_rows},).")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            "sample_weight holds a negative, missing or infinite value. Weights are "
            "frequencies: give a row 0 to leave it out."
        )
    return weights
