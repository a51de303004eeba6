"""Missing values: the fit beside imputing first, and FactorImputer beside scikit-learn's imputers.

    python -m benchmarks.missing fit       public tables with their own missing values
    python -m benchmarks.missing impute    complete real tables with a fifth of the values removed

Both need SKFACTOR_REFERENCE_DIR. Times are CPU times on one thread.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from sklearn.decomposition import FactorAnalysis
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from benchmarks.common import duration, hardware, print_table
from benchmarks.real_tables import folder, load_table, problems
from skfactor import FactorAnalyzer, FactorImputer

MAX_ROWS = 2000
"""KNNImputer's time grows with the square of the rows, so longer tables are sampled."""


def once(transform: Callable[[np.ndarray], np.ndarray], X: np.ndarray) -> tuple[float, np.ndarray]:
    """The CPU seconds of one call, and its result."""
    start = time.process_time()
    result = transform(X)
    return time.process_time() - start, result


def geometric_mean(values: pd.Series) -> float:
    """The geometric mean, which suits ratios of times."""
    return float(np.exp(np.log(values).mean()))


def incomplete_tables() -> Iterator[tuple[str, np.ndarray]]:
    """The public tables of five or more varying columns that have missing values."""
    for path in sorted((folder() / "wild").glob("*.csv*")):
        frame = pd.read_csv(path)
        X = frame.loc[:, frame.std() > 0].to_numpy(float)
        if np.isnan(X).any() and X.shape[1] >= 5:
            yield path.name.partition(".csv")[0], X


def fit() -> None:
    """Print the time of a full-information fit beside IterativeImputer with FactorAnalysis."""
    rows = []
    for name, X in incomplete_tables():
        n_factors = int(np.clip(X.shape[1] // 5, 2, 8))
        analyzer = FactorAnalyzer(n_factors)
        peer = make_pipeline(IterativeImputer(), StandardScaler(), FactorAnalysis(n_factors))
        ours = once(analyzer.fit_transform, X)[0]
        theirs = once(peer.fit_transform, X)[0]
        rows.append((name, ours, theirs, analyzer.n_iter_, analyzer.converged_))
    found = pd.DataFrame(rows, columns=["table", "ours", "peer", "steps", "converged"])
    found["ratio"] = found.peer / found.ours
    print_table(
        ["Table", "skfactor", "Impute, then fit", "Times as fast"],
        [
            (row.table, duration(row.ours), duration(row.peer), f"{row.ratio:.1f}")
            for row in found.nsmallest(5, "ratio").itertuples()
        ],
    )
    print(
        f"\n{len(found)} tables: {geometric_mean(found.ratio):.1f} times as fast in the geometric "
        f"mean, and slower on {(found.ratio < 1).sum()}. {found.converged.sum()} converged, in a "
        f"median of {found.steps.median():.0f} steps and at most {found.steps.max()}."
    )


def impute() -> None:
    """Print each imputer's root mean square error, in standard deviations, and its time."""
    imputers = {"FactorImputer": FactorImputer, "Iterative": IterativeImputer, "KNN": KNNImputer}
    errors = {}
    times = {}
    for name in dict.fromkeys(problem.name for problem in problems()):
        rng = np.random.default_rng(0)
        X = rng.permutation(load_table(name)[0])[:MAX_ROWS]
        X = StandardScaler().fit_transform(X[:, np.ptp(X, axis=0) > 0])
        removed = rng.random(X.shape) < 0.2
        holed = np.where(removed, np.nan, X)
        results = {key: once(kind().fit_transform, holed) for key, kind in imputers.items()}
        times[name] = {key: seconds for key, (seconds, _) in results.items()}
        errors[name] = {
            key: np.sqrt(np.mean((filled - X)[removed] ** 2))
            for key, (_, filled) in results.items()
        }
    header = ["Table", *(f"{key}, error" for key in imputers), *(f"{k}, time" for k in imputers)]
    print_table(
        header,
        [
            (
                name,
                *(f"{e:.3f}" for e in errors[name].values()),
                *map(duration, times[name].values()),
            )
            for name in errors
        ],
    )
    mean_errors = pd.DataFrame(errors).mean(axis=1)
    mean_times = pd.DataFrame(times).apply(geometric_mean, axis=1)
    print_table(
        ["Imputer", "Mean error", "Time over FactorImputer's"],
        [
            (key, f"{mean_errors[key]:.3f}", f"{mean_times[key] / mean_times.iloc[0]:.1f}")
            for key in imputers
        ],
    )


if __name__ == "__main__":
    if sys.argv[1:] not in (["fit"], ["impute"]):
        raise SystemExit(__doc__)
    print(hardware())
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        {"fit": fit, "impute": impute}[sys.argv[1]]()
