"""Data, timing and tables that the benchmarks share."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def simulated(n: int, p: int, k: int, seed: int = 0, part: int = 0) -> np.ndarray:
    """Normal rows with k uncorrelated factors. Each ``part`` is more rows of the same model."""
    noise = 0.1 * np.random.default_rng(seed).standard_normal((p, k))
    loadings, rng = (
        0.7 * np.eye(k)[np.arange(p) % k] + noise,
        np.random.default_rng([seed, part, 1]),
    )
    X = rng.standard_normal((n, p))
    X *= 0.7
    X += rng.standard_normal((n, k)) @ loadings.T
    return X


def timed(call: Callable[[], Any], budget: float = 1.0) -> tuple[float, Any]:
    """The median seconds of calls that fill the budget, after one to warm up, and the result."""
    result, times = call(), []
    while sum(times) < budget:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def peak_bytes(call: Callable[[], Any]) -> int:
    """The most memory that Python and NumPy hold at once during the call, beyond its input."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(seconds: float) -> str:
    """Three digits, in milliseconds or seconds."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def hardware() -> str:
    """The processor and the main versions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processor = names[0] if names else platform.processor()
    return (
        f"{cores} cores of {processor}, Python {platform.python_version()}, NumPy {np.__version__}"
    )
