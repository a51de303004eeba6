"""Where our inference and lavaan's differ, both against the truth. It needs R with lavaan."""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import CORR, DESIGNS, TWO_FACTORS, draw
from benchmarks.common import print_table
from skfactor import FactorAnalyzer
from skfactor._inference.alignment import best_match

WEIGHTED = ("Weights, MLR", "Weights, WLSMV", "Weights, mixed, WLSMV")


def lavaan(task: str, n_factors: int, samples: list[tuple[np.ndarray, dict]]) -> list[np.ndarray]:
    """The numbers that calibration_lavaan.R prints for each sample."""
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{i}.csv" for i in range(len(samples))]
        for file, (X, metadata) in zip(files, samples, strict=True):
            frame = pd.DataFrame(X).add_prefix("x").assign(w=metadata.get("sample_weight", 1))
            frame.to_csv(file, index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), task, str(n_factors), *files]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [np.array(line.replace("NA", "nan").split(), float) for line in printed.splitlines()]


def span(ratios: np.ndarray) -> str:
    """The mean and the range of some ratios."""
    return f"{ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def weighted_errors(name: str, n_samples: int, n_compared: int) -> list[str]:
    """Each loading's mean standard error over its spread between samples, here and in lavaan."""
    truth = FactorAnalyzer(3, rotation="oblimin").fit_covariance(CORR).loadings_
    design = DESIGNS[name]
    estimates, ours, theirs = [], [], []
    for seed in range(n_samples):
        X, metadata = draw(design.traits, seed)
        fa = FactorAnalyzer(3, rotation="oblimin", **design.params).fit(X, **metadata)
        match = best_match(fa.loadings_, truth)
        estimates.append(fa.loadings_ @ match)
        if seed < n_compared:
            ours.append(fa.standard_errors().loadings @ abs(match))
    for line in lavaan("errors", 3, [draw(design.traits, seed) for seed in range(n_compared)]):
        loadings, errors = line.reshape(2, 3, -1).transpose(0, 2, 1)
        theirs.append(errors @ abs(best_match(loadings, truth)))
    spread = np.std(estimates, axis=0, ddof=1)
    over_spread = [span(np.mean(errors, axis=0) / spread) for errors in (ours, theirs)]
    return [name, *over_spread, span(np.divide(ours, theirs))]


def difference_tests(trait: str, n_samples: int) -> list[str]:
    """How often two true factors are rejected against three, where both programs have a test."""
    samples = [draw((trait,), seed, TWO_FACTORS) for seed in range(n_samples)]
    found = []
    for (X, _), theirs in zip(samples, lavaan("difference", 3, samples), strict=True):
        ours = FactorAnalyzer(3, method="dwls", correlation="polychoric").fit(X).difference_test_
        if np.isfinite([ours.statistic, *theirs]).all():
            found.append([[ours.statistic, ours.pvalue], theirs])
    statistics, pvalues = np.transpose(found)
    means = [f"{mean:.2f}" for mean in statistics.mean(axis=1)]
    rejected = [f"{share:.1%}" for share in (pvalues < 0.05).mean(axis=1)]
    return [trait, str(len(found)), *means, *rejected]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["errors", "difference"])
    parser.add_argument("--samples", type=int, default=1000, help="for the loadings' spread")
    parser.add_argument("--compared", type=int, default=30, help="the samples that lavaan fits")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.table == "errors":
        header = ["Design", "Ours / spread", "lavaan's / spread", "Ours / lavaan's, in one sample"]
        rows = (weighted_errors(name, options.samples, options.compared) for name in WEIGHTED)
    else:
        header = ["Columns", "Samples", "Mean: ours", "lavaan's", "Rejected: ours", "lavaan's"]
        rows = [difference_tests("mixed", options.compared)]
    print_table(header, rows)
