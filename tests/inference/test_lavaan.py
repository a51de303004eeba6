"""Robust tests and standard errors against lavaan's, which reference/make_inference.R wrote."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import alignment, close, holzinger, real_data

from skfactor import FactorAnalyzer, mardia

LAVAAN = json.loads((Path(__file__).parents[1] / "reference/inference.json").read_text())
CASES = [name for name in LAVAAN if " " in name and "mixed" not in name]


def rows_of(name, gaps=False):
    if name in ("bfi", "ability"):
        return real_data(name).to_numpy()
    X = holzinger().copy()
    if name != "tests":
        z = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
        X = np.where(np.arange(9) < (4 if name == "mixed" else 9), np.digitize(z, [-1, 0, 1]), z)
    i, j = np.indices(X.shape)
    return np.where(gaps & ((i * 5 + j * j * 3 + i // 7) % 13 == 0), np.nan, X)


def fitted(case, **params):
    name, estimator, *design = case.split()
    gaps = "gaps" in design or estimator == "fiml"
    X, metadata = rows_of(name, gaps), {}
    params |= {
        "fiml": {},
        "mlr": {"inference": "robust"},
        "wlsmv": {"method": "dwls"},
        "ulsmv": {"method": "uls", "correlation": "polychoric"},
    }[estimator]
    if "weights" in design:
        params["inference"], metadata["sample_weight"] = "survey", 2 + np.arange(len(X)) * 7 % 11
    if "clusters" in design:
        metadata["clusters"] = np.arange(len(X)) // 9
    k, missing = len(LAVAAN[case]["loadings"][0]), "fiml" if gaps else "listwise"
    fa = FactorAnalyzer.like("lavaan", n_factors=k, rotation="oblimin", missing=missing, **params)
    return fa.fit(X, **metadata)


@pytest.mark.parametrize("case", CASES)
def test_estimates_tests_and_errors(case):
    fa, expected = fitted(case), LAVAAN[case]
    match = alignment(fa.loadings_, expected["loadings"])
    close(fa.loadings_ @ match, expected["loadings"], 2e-4)
    close(fa.standard_errors().loadings @ abs(match), expected["errors"], 2e-4)
    close(fa.chi2_test_.statistic / expected["chisq"], 1, 1e-4)
    close(fa.baseline_test_.statistic / expected["baseline.chisq"], 1, 1e-4)
    close([fa.cfi_, fa.tli_, fa.rmsea_], [expected[name] for name in ("cfi", "tli", "rmsea")], 1e-4)
    if "mlr" not in case:  # There lavaan scales the degrees of freedom in place of the statistic.
        close(fa.rmsea_interval_[1], expected["rmsea.ci.upper"], 1e-4)
    if "difference" in expected:
        close(fa.difference_test_.statistic / expected["difference"], 1, 1e-4)


@pytest.mark.parametrize("case", ["tests mlr", "items wlsmv"])
def test_srmr(case):
    close(fitted(case).srmr_, LAVAAN[case]["srmr"], 1e-5)


def test_the_defaults_give_lavaans_statistics_on_bfi():
    X = real_data("bfi").dropna()
    ordinal = FactorAnalyzer(5, method="dwls", correlation="polychoric").fit(X)
    close(ordinal.chi2_test_.statistic, 1856.3, 0.05)
    close(FactorAnalyzer(5, inference="robust").fit(X).chi2_test_.statistic, 1328.4, 0.05)


def test_mixed_columns_are_near_lavaans_which_weights_covariances():
    fa, expected = fitted("mixed wlsmv"), LAVAAN["mixed wlsmv"]
    close(fa.loadings_ @ alignment(fa.loadings_, expected["loadings"]), expected["loadings"], 0.02)
    close(fa.chi2_test_.statistic / expected["chisq"], 1, 0.05)


def test_posterior_modes():
    fa = fitted("items wlsmv gaps")
    match = alignment(fa.loadings_, LAVAAN["items wlsmv gaps"]["loadings"])
    close(fa.transform(rows_of("items", True))[:12] @ match, LAVAAN["ebm"], 1e-3)


def test_both_tests_of_uls():
    close(
        FactorAnalyzer(3, method="uls").fit(holzinger()).chi2_test_.statistic,
        LAVAAN["browne"],
        1e-3,
    )
    fa = FactorAnalyzer.like("psych", n_factors=3).fit(holzinger())
    close(fa.chi2_test_.statistic, LAVAAN["psych_uls"]["STATISTIC"], 1e-3)


def test_mardia():
    found = mardia(holzinger(), ddof=1)
    figures = found.skewness, found.kurtosis, found.skewness_test.statistic, found.kurtosis_z
    close(figures, list(LAVAAN["mardia"].values()), 1e-8)
