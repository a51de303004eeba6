"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""A NumPy array of any shape and dtype."""

RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None
"""What a ``random_state`` parameter takes."""

TableLike: TypeAlias = Any
"""Rows as users pass them: an array, nested lists, a sparse matrix, a frame or a Dask collection.

The containers share no base class, and most of their libraries are optional.
"""
