"""Examples 4.1, 4.2 and 4.7 of the Mplus User's Guide."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import alignment, close, reference_path

from skfactor import FactorAnalyzer

CASES = [f"ex4_{example}_k{k}" for example in (1, 2) for k in (1, 2, 3, 4)]
NOT_REPRODUCED = {"ex4_7_k2": {"loadings_se"}, "ex4_7_k3": {"loadings_se", "phi_se"}}
"""The source's notes show that these printed errors are not the delta method's."""


def printed(name):
    cases = json.loads(reference_path("published/mplus.json").read_text())
    case = next(case for case in cases if case["id"] == f"mplus_{name}")
    return case, pd.read_csv(reference_path(f"published/{case['data_file']}"))


def figures(fa, expected):
    match, errors = alignment(fa.loadings_, expected["loadings"]), fa.standard_errors()
    found = {
        "eigenvalues": fa.corr_eigenvalues_,
        "rmsea_interval": fa.rmsea_interval_,
        "loadings": fa.loadings_ @ match,
        "structure": fa.structure_ @ match,
        "phi": match.T @ fa.phi_ @ match,
        "loadings_se": errors.loadings @ abs(match),
        "phi_se": abs(match.T) @ errors.phi @ abs(match),
        "uniquenesses_se": errors.uniquenesses,
    }
    for name in ("rmsea", "cfi", "tli", "srmr", "loglik", "aic", "bic", "uniquenesses"):
        found[name] = getattr(fa, f"{name}_")
    found["chi2"], found["df"], found["p"] = fa.chi2_test_
    found["chi2_null"], found["df_null"], _ = fa.baseline_test_
    found["chi2_difference"], found["df_difference"], _ = fa.difference_test_
    return found | ({"criterion": fa.rotator_.criterion_} if fa.n_factors_ > 1 else {})


@pytest.mark.parametrize("name", [*CASES, *NOT_REPRODUCED])
def test_the_printed_output(name):
    case, X = printed(name)
    params = {"4_1": {}, "4_2": {"method": "dwls"}, "4_7": {"rotation": "bigeomin"}}[name[2:5]]
    fa = FactorAnalyzer.like("mplus", n_factors=int(name[-1]), **params).fit(X)
    found = figures(fa, case["expected"]) | ({"srmr": fa.rmsr_} if "4_7" in name else {})
    slack = case.get("max_abs_diff_if_fully_converged", {})
    compared = (set(found) & set(case["expected"])) - NOT_REPRODUCED.get(name, set())
    assert len(compared) >= 12
    off = {key: np.abs(np.subtract(found[key], case["expected"][key])).max() for key in compared}
    allowed = {key: max(case["tolerance"][key], 2 * slack.get(key, 0)) for key in compared}
    assert {key: gap for key, gap in off.items() if not gap <= allowed[key]} == {}


def test_the_same_model_in_the_units_of_the_data():
    case, X = printed("ex4_1_esem")
    fa, expected = FactorAnalyzer.like("mplus", n_factors=4).fit(X), case["expected"]
    match = alignment(fa.loadings_, expected["loadings"])
    close(fa.components_.T @ match, expected["loadings"], 1e-3)
    close(fa.noise_variance_, expected["residual_variances"], 1e-3)
    close(fa.mean_, expected["intercepts"], 1e-3)
