"""A progress bar on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")


def progress(items: Iterable[T], label: str, shown: bool, total: int | None = None) -> Iterator[T]:
    """Pass the items through, and redraw one line at most five times a second."""
    if not shown:
        yield from items
        return
    total = len(items) if isinstance(items, Sized) else total
    start = drawn = time.monotonic()

    def draw(done: int, end: str = "") -> None:
        bar = f"[{'#' * (20 * done // total):<20}] {done}/{total}" if total else str(done)
        line = f"\r{label}: {bar} ({time.monotonic() - start:.1f} s)"
        print(line, end=end, file=sys.stderr, flush=True)

    done = 0
    draw(done)
    try:
        for item in items:
            if time.monotonic() - drawn > 0.2:
                draw(done)
                drawn = time.monotonic()
            done += 1
            yield item
    finally:
        draw(done, "\n")
