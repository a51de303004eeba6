"""The names and containers of transformed data."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator

from skfactor._base.columns import Columns
from skfactor._base.typing import Array, TableLike
from skfactor._input.frames import Categories
from skfactor._input.lazy import is_dask, numeric_partition
from skfactor._input.table import InputTable
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows

if TYPE_CHECKING:
    import pandas as pd


def output_names(estimator: BaseEstimator, input_features: ArrayLike | None, names: Array) -> Array:
    """Return ``names``, after the checks that scikit-learn asks of ``get_feature_names_out``.

    The messages are scikit-learn's own, which its estimator checks match.
    """
    if input_features is None:
        return names
    fitted_names = getattr(estimator, "feature_names_in_", None)
    if fitted_names is not None and not np.array_equal(fitted_names, input_features):
        raise ValueError("input_features is not equal to feature_names_in_")
    n_given = len(input_features)  # type: ignore[arg-type]
    if n_given != estimator.n_features_in_:
        raise ValueError(
            "input_features should have length equal to number of features "
            f"({estimator.n_features_in_}), got {n_given}"
        )
    return names


def map_rows(
    estimator: BaseEstimator,
    X: TableLike,
    table: InputTable,
    function: Callable[[Array], Array],
    width: int | None,
    names: Array | None = None,
) -> TableLike:
    """Apply ``function`` to each block of rows of ``table``, which was read from ``X``.

    ``function`` returns ``width`` columns, or one number per row if ``width`` is None. The result
    is an array, and a lazy one for Dask input. ``transform`` also passes the ``names`` of its
    columns, and a Dask DataFrame then gives a Dask DataFrame.
    """
    if is_dask(X) and names is not None:
        _check_output_stays_lazy(estimator)
        if hasattr(X, "columns"):
            on_partition = partial(_map_partition, table.columns, table.categories, function, names)
            return X.map_partitions(on_partition, meta=dict.fromkeys(names, float))
    return read_rows(table, None).apply(function, width)


def _check_output_stays_lazy(estimator: BaseEstimator) -> None:
    """Refuse a ``set_output`` that would turn a Dask result into a frame in memory."""
    # set_output has no public getter; this is the attribute that scikit-learn's clone copies.
    container = getattr(estimator, "_sklearn_output_config", {}).get("transform")
    if (container or get_config()["transform_output"]) != "default":
        raise ValueError(
            "set_output would collect the scores of Dask data in memory. Use "
            'set_output(transform="default"): a Dask DataFrame then gives a Dask DataFrame.'
        )


def _map_partition(
    columns: Columns,
    categories: Categories,
    function: Callable[[Array], Array],
    names: Array,
    partition: "pd.DataFrame",
) -> "pd.DataFrame":
    """Apply ``function`` to one partition of a Dask DataFrame, and keep its index."""
    values = Rows(numeric_partition(columns, categories, partition)).apply(function, len(names))
    return type(partition)(values, index=partition.index, columns=names)
