"""A summary of each column."""

from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.table import read_table
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.collect import checked_tally
from skfactor._moments.sample import Recipe


def describe(X: Any, sample_weight: Any = None) -> dict[str, Array]:
    """A summary of each column's observed values, as Stata's ``estat summarize``.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The rows.
    sample_weight : array-like of shape (n_samples,), default=None
        Frequencies.

    Returns
    -------
    table : dict of ndarray
        ``feature``, ``count``, ``mean``, ``std``, ``min`` and ``max``.
    """
    table = read_table(X)
    tally = checked_tally(read_rows(table, sample_weight), table.columns, Recipe())
    return {
        "feature": np.array(table.columns.labels, dtype=object),
        "count": tally.count,
        "mean": np.where(tally.count > 0, tally.mean, np.nan),
        "std": np.sqrt(tally.squares / np.where(tally.count > 1, tally.count - 1, np.nan)),
        "min": tally.minimum,
        "max": tally.maximum,
    }
