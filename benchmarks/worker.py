"""Runs one Python adapter on one task, in a process of its own, as worker.R does for R."""

import sys
import warnings
from importlib import import_module

import numpy as np

from benchmarks.common import peak_bytes, timed


def main(peer: str, kind: str, path: str, n_columns: str, k: str, out: str) -> None:
    """Write the seconds, the peak bytes and the answer. Exit with 3 if the peer is missing."""
    warnings.simplefilter("ignore")
    try:
        adapter = import_module(f"benchmarks.adapters.{peer}_")
    except ImportError:
        sys.exit(3)
    call, read = getattr(adapter, kind)(np.fromfile(path).reshape(-1, int(n_columns)), int(k))
    seconds, result = timed(call)
    np.concatenate([[seconds, peak_bytes(call)], np.ravel(read(result))]).tofile(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
