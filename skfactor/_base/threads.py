"""One BLAS thread for small matrices.

Split over two cores, a small decomposition waits for the busier one, and takes several times as
long as on one. That is the state of every search with ``n_jobs``.
"""

import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from threadpoolctl import ThreadpoolController

_NEVER_SPLIT, _WORTH_SPLITTING = 3e4, 2e8
"""In multiplications."""


class _OneThread:
    """The limit holds for the process, so the first to enter sets it and the last lifts it."""

    def __init__(self) -> None:
        self.lock, self.depth = threading.Lock(), 0
        self.libraries: list[Any] | None = None
        self.before: list[int] = []

    def __enter__(self) -> None:
        with self.lock:
            if self.libraries is None:
                self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self.depth:
                self.before = [library.get_num_threads() for library in self.libraries]
                self._set([1] * len(self.before))
            self.depth += 1

    def __exit__(self, *_: Any) -> None:
        with self.lock:
            self.depth -= 1
            if not self.depth:
                self._set(self.before)

    def _set(self, counts: list[int]) -> None:
        for library, before, count in zip(self.libraries or (), self.before, counts, strict=True):
            if before != 1:
                library.set_num_threads(count)


_ONE_THREAD = _OneThread()


def limit_threads(work: float) -> AbstractContextManager[None]:
    """Limit BLAS to one thread, if its largest call takes few multiplications."""
    return _ONE_THREAD if _NEVER_SPLIT < work < _WORTH_SPLITTING else nullcontext()


def limit_threads_for_extraction(n_columns: int) -> AbstractContextManager[None]:
    """Limit the threads for an extraction, whose eigendecompositions take about 4 p^3 each."""
    return limit_threads(4 * n_columns**3)


def limit_threads_for_inference(n_columns: int) -> AbstractContextManager[None]:
    """Limit the threads for inference, whose products of p^2-sided matrices take about 40 p^4."""
    return limit_threads(40 * n_columns**4)
