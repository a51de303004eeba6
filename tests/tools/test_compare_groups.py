"""The comparison of groups: its pool, its congruences, its regroupings and its labels."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from helpers import aligned, blanked, close, simulated
from scipy import sparse
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfactor import FactorAnalyzer, Rotator, compare_groups
from skfactor.datasets import load_bfi
from skfactor.exceptions import DataWarning

PSYCH = json.loads((Path(__file__).parents[1] / "reference/groups.json").read_text())
ROWS = simulated(1600, 9, 3)
GROUPS = np.repeat([0, 1], 800)
# Differences of the means that cut across the factors, and so look like a fourth.
SHIFTED = ROWS + 1.5 * np.outer(GROUPS - 0.5, np.repeat([1, 0, -1], 3))
WLSMV = {"method": "dwls", "correlation": "polychoric"}


def likert(rows):
    return np.digitize(rows, [-1.3, -0.5, 0.5, 1.3]) + 1.0


@pytest.mark.filterwarnings("ignore:The rows are not normal")
@pytest.mark.parametrize(("correlation", "method"), [("pearson", "ml"), ("polychoric", "uls")])
def test_congruences_are_psychs(correlation, method):
    bfi = load_bfi(as_frame=True)
    items = bfi.data.dropna().filter(regex="[ACN]")
    age = np.digitize(np.asarray(bfi.age)[items.index], [21, 35])
    markers = {"a": "A2", "c": "C2", "n": "N1"}
    quartimin = Rotator("oblimin", normalize=False)
    analyzer = FactorAnalyzer(
        3, method=method, correlation=correlation, rotation=quartimin, factor_names=markers
    )
    found = compare_groups(analyzer, items, age)
    between = found.congruence_between
    close(between[np.triu_indices(3, 1)], PSYCH[correlation]["between"], 1e-4)
    close(found.congruence, PSYCH[correlation]["pooled"], 1e-4)
    close(between, between.transpose(1, 0, 2))
    close(between[range(3), range(3)], 1)


@pytest.mark.parametrize(
    ("estimator", "held"),
    [
        *[
            (FactorAnalyzer(rule, rotation="oblimin"), np.asarray)
            for rule in (3, "parallel", "bic", "cv", "sequential")
        ],
        (FactorAnalyzer(3), sparse.csr_array),
        (FactorAnalyzer("cv"), lambda rows: da.from_array(rows, 700)),
        (FactorAnalyzer("bic"), lambda rows: blanked(rows, 0.1)),
        (FactorAnalyzer("cv"), lambda rows: blanked(rows, 0.1)),
        (FactorAnalyzer(missing="pairwise", method="uls"), lambda rows: blanked(rows, 0.1)),
        (FactorAnalyzer(missing="listwise"), lambda rows: blanked(rows, 0.02)),
        (FactorAnalyzer(correlation="spearman", rotation="varimax"), np.asarray),
        (FactorAnalyzer("sequential", inference="robust"), np.asarray),
        (FactorAnalyzer(3, partial=[0], heywood="ignore"), np.asarray),
        (make_pipeline(StandardScaler(), FactorAnalyzer(), Rotator("promax")), np.asarray),
    ],
)
def test_the_groups_means_do_not_enter(estimator, held):
    plain = compare_groups(estimator, held(ROWS), GROUPS)
    shifted = compare_groups(estimator, held(SHIFTED), GROUPS)
    assert shifted.congruence.shape == (2, 3)
    for name in ("congruence", "congruence_between"):
        close(np.sort(getattr(shifted, name)), np.sort(getattr(plain, name)), 1e-5)
    assert shifted.problems == plain.problems


@pytest.mark.parametrize("rule", [3, "parallel", "sequential", "hull"])
def test_the_groups_thresholds_do_not_enter(rule):
    found = compare_groups(
        FactorAnalyzer(rule, rotation="oblimin", **WLSMV), likert(SHIFTED), GROUPS
    )
    assert found.congruence.shape == (2, 3)
    assert found.congruence_between.min() > 0.95


def test_a_column_that_only_tells_the_groups_apart_is_left_out():
    with pytest.warns(DataWarning, match="In the pooled groups: Constant or empty.*x9") as caught:
        found = compare_groups(FactorAnalyzer(3), np.column_stack([ROWS, GROUPS]), GROUPS)
    assert len(caught) == 1
    close(found.congruence, compare_groups(FactorAnalyzer(3), ROWS, GROUPS).congruence, 1e-5)


@pytest.mark.filterwarnings("ignore:The rows are not normal")
def test_the_factors_keep_the_order_and_number_of_the_users_fit():
    analyzer = FactorAnalyzer(3, rotation="oblimin").fit(ROWS)
    for own in compare_groups(analyzer, ROWS, GROUPS).loadings:
        close(aligned(own, analyzer.loadings_), own)
    frozen = FrozenEstimator(FactorAnalyzer().fit(simulated(300, 9, 1)))
    rows = ROWS + 2 * np.random.default_rng(1).standard_normal((1600, 1))
    assert compare_groups(frozen, rows, GROUPS).congruence.shape == (2, 1)


def test_the_report_leads_with_the_congruence_between_the_groups():
    rng = np.random.default_rng(0)
    loadings = np.where(GROUPS[:, None] & (np.arange(8) >= 6), 0, 0.7)
    rows = loadings * rng.standard_normal((1600, 1))
    rows += np.sqrt(1 - loadings**2) * rng.standard_normal((1600, 8))
    found = compare_groups(FactorAnalyzer(1), rows, GROUPS)
    # Six of eight equal loadings are left, which the pool hides.
    close(found.congruence_between[0, 1], np.sqrt(6 / 8), 0.02)
    assert found.congruence.min() > 0.95
    statements = [line.split("  ")[0] for line in str(found).splitlines()[5:7]]
    assert statements == ["Least congruence", "Below 0.95"]
    assert "Below 0.95: factor0" in found.to_markdown()
    assert next(iter(found.tables)) == "congruence_between"


def answers_to_four_items(difference):
    rng = np.random.default_rng(0)
    loadings = np.column_stack([np.full((1600, 3), 0.7), 0.7 - difference * GROUPS])
    rows = loadings * rng.standard_normal((1600, 1)) + 0.7 * rng.standard_normal((1600, 4))
    return np.digitize(rows, [-0.5, 0.5]) * 1.0


@pytest.mark.parametrize("difference", [0, 0.25])
def test_frequencies_are_regrouped_as_people(difference):
    rows = answers_to_four_items(difference)
    table, counts = np.unique(np.column_stack([rows, GROUPS]), axis=0, return_counts=True)
    analyzer = FactorAnalyzer(1, n_init=1)
    people = compare_groups(analyzer, rows, GROUPS, n_permutations=99)
    patterns = compare_groups(
        analyzer, table[:, :4], table[:, 4], sample_weight=counts, n_permutations=99
    )
    close(patterns.equal_loadings_test, people.equal_loadings_test, 1e-5)
    # Three standard errors of the difference of two shares of 100.
    p = people.permutation_pvalue
    close(patterns.permutation_pvalue, p, 3 * np.sqrt(2 * p * (1 - p) / 100))


def test_the_groups_means_do_not_enter_the_regroupings():
    analyzer = FactorAnalyzer(3, n_init=1)
    plain = compare_groups(analyzer, ROWS, GROUPS, n_permutations=19)
    shifted = compare_groups(analyzer, SHIFTED, GROUPS, n_permutations=19)
    assert shifted.permutation_pvalue == plain.permutation_pvalue


def test_weights_that_are_no_people():
    analyzer = FactorAnalyzer(3, n_init=1, inference="normal")
    with pytest.warns(DataWarning, match="taken as frequencies"):
        found = compare_groups(
            analyzer, ROWS, GROUPS, sample_weight=np.full(1600, 1 - 1e-4), n_permutations=9
        )
    unweighted = compare_groups(analyzer, ROWS, GROUPS, n_permutations=9)
    assert found.permutation_pvalue == unweighted.permutation_pvalue
    with pytest.raises(ValueError, match="Leave n_permutations at 0"):
        compare_groups(analyzer, ROWS, GROUPS, sample_weight=np.full(1600, 1e6), n_permutations=9)


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (np.array([2760001.0, 2760002.0]), ["2760001", "2760002"]),
        (np.array([2760001, 2760002], np.float32), ["2760001", "2760002"]),
        (np.array([0.12345671, 0.12345672]), ["0.12345671", "0.12345672"]),
        (np.array([1e15 + 1, 1e15 + 2], object), ["1000000000000001", "1000000000000002"]),
    ],
)
def test_long_labels_stay_apart(labels, names):
    found = compare_groups(FactorAnalyzer(3), ROWS, labels[GROUPS])
    assert list(found.to_frames()["congruence"].index) == names
    for text in (str(found), found.to_markdown(), found.to_latex(), found._repr_html_()):
        assert ", ".join(names) in text
    with pytest.raises(ValueError, match=f"The group '{names[1]}' is too small"):
        compare_groups(FactorAnalyzer(3), ROWS[:803], labels[GROUPS[:803]])
