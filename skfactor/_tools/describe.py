"""A summary of each column."""

import numpy as np
from numpy.typing import ArrayLike

from skfactor._base.typing import Array, TableLike
from skfactor._input.table import read_table
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.sample import CorrelationOptions
from skfactor._moments.statistics import checked_column_stats


def describe(X: TableLike, sample_weight: ArrayLike | None = None) -> dict[str, Array]:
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

    Examples
    --------
    >>> from skfactor import describe
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> describe(X)["mean"][:3].round(2)
    array([4.94, 6.09, 2.25])
    """
    table = read_table(X)
    rows = read_rows(table, sample_weight)
    stats = checked_column_stats(rows, table.columns, CorrelationOptions())
    divisor = np.where(stats.n_observed > 1, stats.n_observed - 1, np.nan)
    return {
        "feature": np.array(table.columns.labels, dtype=object),
        "count": stats.n_observed,
        "mean": np.where(stats.n_observed > 0, stats.mean, np.nan),
        "std": np.sqrt(stats.squares / divisor),
        "min": stats.minimum,
        "max": stats.maximum,
    }
