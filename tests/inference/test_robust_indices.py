"""The robust CFI, TLI and RMSEA. reference/make_robust_indices.R wrote lavaan's."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import battery, blanked, close, holzinger, real_data

from skfactor import FactorAnalyzer, Inference

TESTS = Path(__file__).parents[1]
LAVAAN = json.loads((TESTS / "reference/robust_indices.json").read_text())
DWLS = {"method": "dwls", "correlation": "polychoric"}
ESTIMATORS = {
    "mlr": {"inference": "robust"},
    "wlsmv": DWLS,
    "ulsmv": {**DWLS, "method": "uls", "inference": "robust"},
}


def indices(fa):
    return [fa.robust_cfi_, fa.robust_tli_, fa.robust_rmsea_]


def rows_of(name, gaps):
    if name == "few":
        return real_data("ability").to_numpy()[:500, np.r_[:4, 12:16]]
    if name in ("bfi", "ability"):
        return real_data(name).to_numpy()
    X = holzinger()
    if name == "items":
        X = np.digitize((X - X.mean(axis=0)) / X.std(axis=0, ddof=1), [-1, 0, 1])
    i, j = np.indices(X.shape)
    return np.where(gaps & ((i * 5 + j * j * 3 + i // 7) % 13 == 0), np.nan, X)


def fitted(case):
    name, estimator, *design = case.split()
    X = rows_of(name, "gaps" in design)
    params, metadata = dict(ESTIMATORS[estimator]), {}
    if "gaps" not in design:
        params["missing"] = "listwise"
    if "weights" in design:
        params["inference"], metadata["sample_weight"] = "survey", 2 + np.arange(len(X)) * 7 % 11
    if "clusters" in design:
        metadata["clusters"] = np.arange(len(X)) // 9
    return FactorAnalyzer(LAVAAN[case]["n_factors"], **params).fit(X, **metadata)


@pytest.mark.parametrize("case", LAVAAN)
def test_against_lavaan(case):
    close(indices(fitted(case)), LAVAAN[case]["indices"], 1e-5)


def test_frequencies_are_repeated_rows():
    X, counts = blanked(holzinger(), 0.05), 1 + np.arange(301) % 3
    for rows, params in ((X, ESTIMATORS["mlr"]), (X.round(), DWLS)):
        weighted = FactorAnalyzer(2, **params).fit(rows, sample_weight=counts)
        repeated = FactorAnalyzer(2, **params).fit(rows.repeat(counts, axis=0))
        close(indices(weighted), indices(repeated), 1e-6)


@pytest.mark.parametrize("design", ["yes or no", "mixed", "gaps"])
def test_they_estimate_the_indices_of_the_complete_continuous_rows(design):
    """lavaan has none for mixed columns. At 40,000 rows their standard errors are under 0.005."""
    X = battery(40_000)
    fa = FactorAnalyzer(2, method="uls", inference=Inference(uls_test="likelihood")).fit(X)
    if design == "gaps":
        fa = FactorAnalyzer(2).fit(X)
        found = FactorAnalyzer(2, inference="robust").fit(blanked(X, 0.3))
    else:
        is_item = np.arange(9) % 2 == 0 if design == "mixed" else True
        found = FactorAnalyzer(2, **ESTIMATORS["ulsmv"]).fit(np.where(is_item, X > 0.5, X))
    close(indices(found), [fa.cfi_, fa.tli_, fa.rmsea_], 0.015)
    assert found.rmsea_ < 0.9 * fa.rmsea_


def test_the_report_has_them_under_robust_inference_only():
    report = fitted("tests mlr").summary()
    assert "RMSEA 0.141, TLI 0.756, CFI 0.871" in str(report)
    close(report.tables["fit"].values[0, -3:], [0.14087, 0.87123, 0.75601], 1e-5)
    normal = FactorAnalyzer(2).fit(holzinger())
    assert np.isnan(indices(normal)).all()
    assert "Robust" not in str(normal.summary())


def withheld(fa, reason):
    assert np.isnan(indices(fa)).all()
    assert reason in " ".join(str(fa.summary()).split())


def test_withheld_without_degrees_of_freedom():
    fa = FactorAnalyzer(1, inference="robust").fit(holzinger()[:, :3])
    withheld(fa, "Robust indices withheld: the model has no degrees of freedom")


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")
@pytest.mark.parametrize("estimator", ["wlsmv", "ulsmv"])
def test_withheld_if_the_correlations_are_indefinite_or_repaired(estimator):
    fa = FactorAnalyzer(1, **ESTIMATORS[estimator]).fit(battery(40) > 0.7)
    withheld(fa, "Robust indices withheld: the correlation matrix is not positive definite")


def test_a_model_that_was_stored_without_them_says_so():
    data, _, _ = pickle.loads((TESTS / "stored/format2.pickle").read_bytes())["robust"]
    withheld(pickle.loads(data), "fit it again")
