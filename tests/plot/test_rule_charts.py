"""Each rule says how its own table is drawn."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import holzinger

from skfactor import FactorAnalyzer
from skfactor.plot import SelectionDisplay
from skfactor.selection import KaiserRule


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_kaisers_rule_draws_its_own_cutoff():
    display = SelectionDisplay.from_estimator(FactorAnalyzer(KaiserRule(1.5)).fit(holzinger()))
    assert display.cutoff == 1.5
    assert (display.curves["Eigenvalue"] > display.cutoff).sum() == display.chosen == 2


def test_the_chart_is_that_of_the_fit_and_not_of_later_parameters():
    analyzer = FactorAnalyzer(KaiserRule(1.5)).fit(holzinger()).set_params(n_factors="bic")
    assert SelectionDisplay.from_estimator(analyzer).cutoff == 1.5


@pytest.mark.parametrize("number", [1, 2])
def test_a_model_stored_without_a_chart_gets_its_rules(number):
    stored = pickle.loads(
        (Path(__file__).parents[1] / f"stored/format{number}.pickle").read_bytes()
    )
    display = SelectionDisplay.from_estimator(pickle.loads(stored["rotated"][0]))
    assert (display.rule, list(display.curves)) == ("BIC", ["BIC", "AIC"])
