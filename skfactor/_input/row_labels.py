"""A label for each row: its group or its cluster."""

import numpy as np

from skfactor._base.typing import Array, TableLike
from skfactor._input.lazy import is_dask


def read_labels(name: str, labels: TableLike, n_rows: int) -> tuple[Array, Array]:
    """The distinct labels, sorted where they can be, and each row's position among them.

    ``name`` is the parameter's, for errors. A missing label is refused.
    """
    if is_dask(labels):
        labels = labels.compute()
    values = np.asarray(labels)
    if values.dtype.kind == "U" and not isinstance(labels, np.ndarray):
        values = np.asarray(labels, dtype=object)  # A NaN among words must not become "nan".
    if values.shape[1:] == (1,):
        values = values[:, 0]
    if values.shape != (n_rows,):
        raise ValueError(
            f"{name} has shape {values.shape}; it must be ({n_rows},). Give one label for each "
            "row, such as a column of the table that X was taken from."
        )
    if hasattr(labels, "isna"):
        missing = np.asarray(labels.isna()).ravel()
    else:
        missing = (values != values) | np.equal(values.astype(object), np.array(None))
    if missing.any():
        raise ValueError(
            f"{name} has no label for {missing.sum()} rows, the first at position "
            f"{missing.argmax()}. Drop those rows, or give them a label."
        )
    try:
        return np.unique(values, return_inverse=True)
    except TypeError:  # Labels of mixed types have no order.
        return np.unique(values.astype(str), return_inverse=True)
