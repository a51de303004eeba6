"""Rows of data, in any accepted container."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_array

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input import frames, lazy
from skfactor._input.cells import numeric_cells
from skfactor._input.misread import check_not_misread


@dataclass(frozen=True)
class InputTable:
    """Numeric values, not copied where they were numeric already."""

    values: Any
    """A 2-D array, a CSR matrix or a Dask array."""
    columns: Columns
    categories: frames.Categories
    lazy_frame: Any = None
    """The Dask DataFrame behind ``values``, whose partitions any weights must follow."""

    @property
    def ordered(self) -> list[int]:
        """The positions of the ordered categoricals."""
        return list(map(int, self.categories))


def feature_names(X: Any) -> Array | None:
    """The column names, where scikit-learn would record them."""
    if hasattr(type(X), "collect"):
        raise TypeError(
            f"X is a {type(X).__name__}, which holds a query and no rows. Pass X.collect(), or "
            "give its batches to partial_fit."
        )
    if isinstance(X, np.ndarray) or not hasattr(X, "columns"):
        return None
    labels = X.column_names if hasattr(X, "column_names") else list(X.columns)
    repeated = [label for label, count in Counter(labels).items() if count > 1]
    if repeated:
        raise ValueError(
            f"The column name {repeated[0]!r} is repeated. Rename or drop one of the columns."
        )
    if all(isinstance(label, str) for label in labels):
        return np.array(list(map(str, labels)), dtype=object)
    if any(isinstance(label, str) for label in labels):
        other = next(label for label in labels if not isinstance(label, str))
        raise TypeError(
            f"Feature names are only supported if all input features have string names, and the "
            f"column {other!r} has none. Use X.columns = X.columns.astype(str)."
        )
    return None


def read_table(X: Any, categories: frames.Categories | None = None) -> InputTable:
    """Check ``X``. ``categories`` holds the training labels when ``X`` is new data."""
    names, lazy_frame = feature_names(X), None
    found: frames.Categories = {}
    if frames.is_frame(X):
        values, found = _frame_values(X, Columns.all(X.shape[1], names), categories)
    elif lazy.is_dask(X):
        values, found = lazy.lazy_values(X, names, categories)
        lazy_frame = X if hasattr(X, "columns") else None
    elif sparse.issparse(X):
        values = check_array(X, accept_sparse="csr", ensure_all_finite=False)
    else:
        values = _numeric_array(X, names, categories)
    if 0 in values.shape:
        check_array(np.empty(values.shape))  # Raises in scikit-learn's words.
    labels = found if categories is None else categories
    return InputTable(values, Columns.all(values.shape[1], names), labels, lazy_frame)


def _frame_values(
    X: Any, columns: Columns, known: frames.Categories | None
) -> tuple[Array, frames.Categories]:
    """A frame that is no table of numbers is most often a file that was read in the wrong way."""
    training = known is None and not hasattr(X, "column_names")
    try:
        values, found = frames.numeric_frame(X, columns, known)
    except ValueError:
        if training:
            check_not_misread(X, columns)
        raise
    if training and (len(columns) < 2 or not len(values)):
        check_not_misread(X, columns, text=False)
    return values, found


def read_scores(X: Any, factors: Array) -> InputTable:
    """Check the input of an ``inverse_transform``. Columns with the factors' names are matched."""
    names = feature_names(X)
    table = read_table(X[list(factors)] if names is not None and set(names) == set(factors) else X)
    if len(table.columns) != len(factors):
        raise ValueError(
            f"X has {len(table.columns)} columns, but there are {len(factors)} factors."
        )
    return table


def _numeric_array(X: Any, names: Array | None, categories: frames.Categories | None) -> Array:
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    try:
        values = np.asarray(X)
    except ValueError:
        raise ValueError("The rows of X differ in length. Pad them with NaN.") from None
    if values.ndim != 2 or values.dtype.kind == "c":
        check_array(values, dtype=None, ensure_all_finite=False)  # Raises in scikit-learn's words.
    if values.dtype.kind in "fiub":
        return frames.as_in_training(values, Columns.all(values.shape[1], names), categories)
    if not isinstance(X, np.ndarray):
        values = np.asarray(X, dtype=object)  # One text cell must not turn the rest to text.
    columns = Columns.all(values.shape[1], names)
    return frames.stack(
        [
            numeric_cells(values[:, j], columns[[j]], (categories or {}).get(str(j)))
            for j in range(len(columns))
        ],
        len(values),
    )


def read_vector(name: str, given: Any, columns: Columns) -> Array:
    """One finite number per column, matched by label where both sides have labels."""
    if hasattr(given, "keys") and columns.names is not None:
        labels = set(given.keys())
        if any(isinstance(label, str) for label in labels):
            absent = [j for j, label in enumerate(columns.labels) if label not in labels]
            if absent:
                raise ValueError(f"{name} has no entry for {columns[absent]}.")
            given = [given[label] for label in columns.labels]
    if isinstance(given, dict):
        raise ValueError(f"{name} is a dict, which needs columns with those names. Give a list.")
    vector = np.array(given, dtype=float)
    if vector.shape != (len(columns),):
        raise ValueError(
            f"{name} has shape {vector.shape}; it needs one value per column, ({len(columns)},)."
        )
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} is not finite for {columns[~np.isfinite(vector)]}.")
    return vector
