"""Fit generated data several times larger than the memory limit of two Dask workers."""

import resource
import sys
import time

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from benchmarks.common import duration, hardware, print_table, simulated
from skfactor import FactorAnalyzer, congruence

WORKERS, LIMIT, ROWS, COLUMNS, CHUNKS = 2, 600e6, 50_000, 50, 260


def peak_resident_bytes() -> int:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def main() -> None:
    """Time the fit beside Dask's own sum, which also has to generate every chunk."""
    chunks = [dask.delayed(simulated)(ROWS, COLUMNS, 5, part=part) for part in range(CHUNKS)]
    X = da.concatenate([da.from_delayed(chunk, (ROWS, COLUMNS), float) for chunk in chunks])
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=LIMIT,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
        FactorAnalyzer(5).fit(X[: 4 * ROWS])
        start = time.perf_counter()
        X.sum().compute()
        middle = time.perf_counter()
        analyzer = FactorAnalyzer(5, rotation="varimax").fit(X)
        seconds, peaks = time.perf_counter() - middle, client.run(peak_resident_bytes)
    client_peak = peak_resident_bytes()
    small = FactorAnalyzer(5, rotation="varimax").fit(simulated(4 * ROWS, COLUMNS, 5))
    print(hardware())
    print_table(
        ["Measure", "Value"],
        [
            ["Data", f"{len(X):,} x {COLUMNS}, {X.nbytes / 1e9:.1f} GB"],
            ["Over the workers' combined limit", f"{X.nbytes / (WORKERS * LIMIT):.1f}"],
            ["Fit", f"{duration(seconds)}, {X.nbytes / 1e6 / seconds:.0f} MB/s"],
            ["Over Dask's sum of the same array", f"{seconds / (middle - start):.2f}"],
            [
                "Peak resident MB: workers",
                ", ".join(f"{peak / 1e6:.0f}" for peak in peaks.values()),
            ],
            ["Peak resident MB: client", f"{client_peak / 1e6:.0f}"],
            [
                "Lowest congruence with a fit in memory",
                f"{np.diag(congruence(analyzer, small, match=True)).min():.5f}",
            ],
        ],
    )


if __name__ == "__main__":
    main()
