"""scikit-learn's record of an estimator's input columns, and the check of new rows against it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from skfactor._base.columns import Columns
from skfactor._base.parameters import is_integer
from skfactor._input import frames, lazy
from skfactor._input.table import InputTable, feature_names, read_table


def read_new_table(estimator: BaseEstimator, X: Any, categories: frames.Categories) -> InputTable:
    """Check that ``X`` has the columns that ``estimator`` was fitted to, and read it."""
    names = feature_names(X)
    if len(getattr(X, "shape", ())) != 2:
        table = read_table(X, categories)
        validate_data(estimator, table.values, reset=False, skip_check_array=True)
        return table
    shell = lazy.empty_like(X) if lazy.is_dask(X) else X
    if names is not None and hasattr(shell, "set_axis") and set(map(type, shell.columns)) != {str}:
        shell = shell.set_axis(list(names), axis=1)  # scikit-learn overlooks NumPy's strings.
    validate_data(estimator, shell, reset=False, skip_check_array=True)
    return read_table(X, categories)


def record_columns(estimator: BaseEstimator, columns: Columns) -> None:
    """Set ``n_features_in_`` and ``feature_names_in_``, once a fit has succeeded."""
    estimator.n_features_in_ = len(columns)
    if columns.names is None:
        vars(estimator).pop("feature_names_in_", None)
    else:
        estimator.feature_names_in_ = columns.names


def numbering_of(X: Any) -> list[Any] | None:
    """A frame's column labels, if they are numbers."""
    labels: Any = getattr(X, "columns", None)
    return labels.tolist() if getattr(labels, "dtype", np.dtype(object)).kind in "iuf" else None


def check_numbering(X: Any, training: list[Any] | None) -> None:
    """Refuse numbered columns in another order than in training."""
    labels = None if training is None else numbering_of(X)
    if labels and training and labels != training and set(labels) == set(training):
        raise ValueError(
            "The columns of X have the numbers that they had in fit, but in another order. Put "
            f"them in the order of the fit, which starts with {training[:5]}."
        )


def check_keys_are_plain(X: Any, keys: Iterable[Any], name: str) -> None:
    """Refuse numbers that could be a frame's column labels as well as positions."""
    labels = numbering_of(X)
    if labels and labels != list(range(len(labels))) and any(map(is_integer, keys)):
        raise ValueError(
            f"{name} gives columns by number, and the columns of X are labelled with other numbers "
            "than their positions. Use X.columns = X.columns.astype(str), and give the names."
        )
