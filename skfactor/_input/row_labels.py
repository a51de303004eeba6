"""A label for each row: its group or its cluster."""

from typing import Any

import numpy as np

from skfactor._base.typing import Array
from skfactor._input.lazy import is_dask


def read_labels(name: str, labels: Any, n_rows: int) -> tuple[Array, Array]:
    """The distinct labels, sorted where they can be, and each row's position among them."""
    labels = labels.compute() if is_dask(labels) else labels
    values = np.asarray(labels)
    if values.dtype.kind == "U" and not isinstance(labels, np.ndarray):
        values = np.asarray(labels, dtype=object)  # A NaN among words must not become one.
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.shape != (n_rows,):
        raise ValueError(
            f"{name} has shape {values.shape}; it must be ({n_rows},). Give one label for each "
            "row, such as a column of the table that X was taken from."
        )
    if hasattr(labels, "isna"):
        absent = np.asarray(labels.isna()).ravel()
    else:
        absent = (values != values) | np.equal(values.astype(object), np.array(None))
    if absent.any():
        raise ValueError(
            f"{name} has no label for {absent.sum()} rows, the first at position "
            f"{absent.argmax()}. Drop those rows, or give them a label."
        )
    try:
        return np.unique(values, return_inverse=True)
    except TypeError:
        return np.unique(values.astype(str), return_inverse=True)
