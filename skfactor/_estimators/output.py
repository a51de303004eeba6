"""The names and containers of transformed data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input.frames import Categories
from skfactor._input.lazy import is_dask, numeric_partition
from skfactor._input.table import InputTable
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows


def output_names(estimator: BaseEstimator, input_features: Any, names: Array) -> Array:
    """The factors' names, after scikit-learn's checks of ``input_features``."""
    if input_features is not None:
        known = getattr(estimator, "feature_names_in_", None)
        if known is not None and not np.array_equal(known, input_features):
            raise ValueError("input_features is not equal to feature_names_in_")
        if len(input_features) != estimator.n_features_in_:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({estimator.n_features_in_}), got {len(input_features)}"
            )
    return names


def map_rows(
    estimator: BaseEstimator,
    X: Any,
    table: InputTable,
    function: Callable[[Array], Array],
    width: int | None,
    names: Array | None = None,
) -> Any:
    """Apply a function of blocks of rows to ``table``, which was read from ``X``.

    Dask input gives lazy output; with ``names``, a DataFrame gives a DataFrame.
    """
    if not is_dask(X) or names is None:
        return read_rows(table, None).apply(function, width)
    # set_output has no public getter; this is the attribute that scikit-learn's clone copies.
    output = getattr(estimator, "_sklearn_output_config", {}).get("transform")
    if (output or get_config()["transform_output"]) != "default":
        raise ValueError(
            "set_output would collect the scores of Dask data in memory. Use "
            'set_output(transform="default"): a Dask DataFrame then gives a Dask DataFrame.'
        )
    if not hasattr(X, "columns"):
        return read_rows(table, None).apply(function, width)
    on_partition = partial(_map_partition, table.columns, table.categories, function, names)
    return X.map_partitions(on_partition, meta=dict.fromkeys(names, float))


def _map_partition(
    columns: Columns,
    categories: Categories,
    function: Callable[[Array], Array],
    names: Array,
    partition: Any,
) -> Any:
    values = Rows(numeric_partition(columns, categories, partition)).apply(function, len(names))
    return type(partition)(values, index=partition.index, columns=names)
