"""A progress bar on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")

_BAR_WIDTH = 20
_SECONDS_BETWEEN_DRAWS = 0.2


def progress(items: Iterable[T], label: str, shown: bool, total: int | None = None) -> Iterator[T]:
    """Yield the items, and if ``shown``, redraw a line of progress at most five times a second.

    ``total`` is the number of items, for those that have no length. Without it there is no bar.
    """
    if not shown:
        yield from items
        return
    if isinstance(items, Sized):
        total = len(items)
    start = last_drawn = time.monotonic()

    def draw(n_done: int, end: str = "") -> None:
        status = str(n_done)
        if total:
            bar = "#" * (_BAR_WIDTH * n_done // total)
            status = f"[{bar:<{_BAR_WIDTH}}] {n_done}/{total}"
        line = f"\r{label}: {status} ({time.monotonic() - start:.1f} s)"
        print(line, end=end, file=sys.stderr, flush=True)

    n_done = 0
    draw(n_done)
    try:
        for item in items:
            if time.monotonic() - last_drawn > _SECONDS_BETWEEN_DRAWS:
                draw(n_done)
                last_drawn = time.monotonic()
            n_done += 1
            yield item
    finally:
        draw(n_done, "\n")
