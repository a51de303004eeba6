"""scikit-learn's record of an estimator's input columns, and the check of new rows against it."""

from collections.abc import Iterable
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from skfactor._base.columns import Columns
from skfactor._base.parameters import is_integer
from skfactor._base.typing import TableLike
from skfactor._input import frames, lazy
from skfactor._input.table import InputTable, feature_names, read_table


def read_new_table(
    estimator: BaseEstimator, X: TableLike, categories: frames.Categories
) -> InputTable:
    """Check that ``X`` has the columns that ``estimator`` was fitted to, and read it."""
    names = feature_names(X)
    if len(getattr(X, "shape", ())) != 2:
        # Nested lists have no width to check until they are read.
        table = read_table(X, categories)
        validate_data(estimator, table.values, reset=False, skip_check_array=True)
        return table
    # scikit-learn looks only at the width and the names, so Dask data need not be computed.
    header = lazy.empty_like(X) if lazy.is_dask(X) else X
    if names is not None and hasattr(header, "set_axis"):
        has_builtin_strings = set(map(type, header.columns)) == {str}
        if not has_builtin_strings:  # scikit-learn overlooks names that are NumPy's strings.
            header = header.set_axis(list(names), axis=1)
    validate_data(estimator, header, reset=False, skip_check_array=True)
    return read_table(X, categories)


def record_columns(estimator: BaseEstimator, columns: Columns) -> None:
    """Set ``n_features_in_`` and ``feature_names_in_``, once a fit has succeeded."""
    estimator.n_features_in_ = len(columns)
    if columns.names is None:
        vars(estimator).pop("feature_names_in_", None)
    else:
        estimator.feature_names_in_ = columns.names


def numbering_of(X: TableLike) -> list[float] | None:
    """A frame's column labels if they are numbers, and otherwise None."""
    labels: Any = getattr(X, "columns", None)
    if hasattr(labels, "dtype") and labels.dtype.kind in "iuf":
        return labels.tolist()
    return None


def check_numbering(X: TableLike, training: list[float] | None) -> None:
    """Refuse a frame whose numeric column labels are the ``training`` ones in another order.

    scikit-learn checks only labels that are text, and would take these columns by position.
    """
    if not training:
        return
    labels = numbering_of(X)
    if labels and labels != training and set(labels) == set(training):
        raise ValueError(
            "The columns of X have the numbers that they had in fit, but in another order. Put "
            f"them in the order of the fit, which starts with {training[:5]}."
        )


def check_keys_are_unambiguous(X: TableLike, keys: Iterable[object], name: str) -> None:
    """Refuse integer ``keys`` that could mean either a column's label or its position.

    The two differ in a frame whose labels are numbers other than 0, 1, 2, ... ``name`` is the
    parameter that holds the keys.
    """
    labels = numbering_of(X)
    if not labels or labels == list(range(len(labels))):
        return
    if any(map(is_integer, keys)):
        raise ValueError(
            f"{name} gives columns by number, and the columns of X are labelled with other numbers "
            "than their positions. Use X.columns = X.columns.astype(str), and give the names."
        )
