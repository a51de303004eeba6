"""One BLAS thread for small matrices.

Split over two cores, a small decomposition waits for the busier one, and takes several times as
long as on one. In a parameter search with ``n_jobs``, the other workers keep the cores busy.
"""

import threading
from contextlib import AbstractContextManager, nullcontext

from threadpoolctl import LibController, ThreadpoolController

_NEVER_SPLIT = 3e4
"""Up to this many multiplications BLAS uses one thread anyway, so a limit would only cost time."""

_WORTH_SPLITTING = 2e8
"""From this many multiplications, more threads save more time than waiting for them costs."""


class _OneThread:
    """A context that limits BLAS to one thread, and may be nested or entered by many threads.

    The limit holds for the whole process, so the first to enter sets it and the last lifts it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0  # The entries, from any thread, that have not yet exited.
        self.libraries: list[LibController] | None = None
        self.original_threads: list[int] = []

    def __enter__(self) -> None:
        with self.lock:
            if self.libraries is None:  # The search for the loaded libraries is slow.
                self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self.depth:
                self.original_threads = [library.get_num_threads() for library in self.libraries]
                self._set_threads([1] * len(self.original_threads))
            self.depth += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.depth -= 1
            if not self.depth:
                self._set_threads(self.original_threads)

    def _set_threads(self, n_threads: list[int]) -> None:
        """Set each library's number of threads, but leave alone one that began with one."""
        libraries = self.libraries or ()
        for library, original, new in zip(libraries, self.original_threads, n_threads, strict=True):
            if original != 1:
                library.set_num_threads(new)


_ONE_THREAD = _OneThread()


def limit_threads(work: float) -> AbstractContextManager[None]:
    """A context that limits BLAS to one thread, where it would split work too small to gain by it.

    ``work`` is the number of multiplications in the largest BLAS call made inside the context.
    """
    if _NEVER_SPLIT < work < _WORTH_SPLITTING:
        return _ONE_THREAD
    return nullcontext()


def limit_threads_for_extraction(n_columns: int) -> AbstractContextManager[None]:
    """The thread limit for an extraction of p columns.

    Its largest call is an eigendecomposition, of about 4 p^3 multiplications.
    """
    return limit_threads(4 * n_columns**3)


def limit_threads_for_inference(n_columns: int) -> AbstractContextManager[None]:
    """The thread limit for the tests and standard errors of p columns.

    Their matrices have a row for each pair of columns, and the largest product of those is taken
    as 40 p^4 multiplications.
    """
    return limit_threads(40 * n_columns**4)
