"""The iterative parts of the Newton solver, against the direct ones."""

import numpy as np
import pytest
from helpers import close, simulated

from skfactor import FactorAnalyzer
from skfactor._extraction.solver import likelihood, steps
from skfactor.selection import InformationCriterion


def test_conjugate_gradients_lead_downhill_at_a_saddle():
    hessian, gradient = np.diag([2.0, 1, -1]), np.array([0.01, 0.01, 0.05])
    assert steps.conjugate_gradients(hessian.dot, np.ones(3), gradient) @ gradient < 0


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
@pytest.mark.parametrize("method", ["ml", "uls", "gls"])
@pytest.mark.parametrize("lower", [0, 0.005, 0.45])
def test_iterative_steps_reach_the_optimum_of_direct_ones(method, lower, monkeypatch):
    X = simulated(900, 105, 6)
    X[:, 6] = X[:, 0] + 0.3 * X[:, 6]
    analyzer = FactorAnalyzer(6, method=method, min_uniqueness=lower, n_init=1)
    iterative = analyzer.fit(X).loadings_
    monkeypatch.setattr(steps, "_DIRECT_WORK", np.inf)
    monkeypatch.setattr(likelihood, "_WORTH_REFINING", np.inf)
    close(iterative, analyzer.fit(X).loadings_, 1e-6)


def test_a_sweep_gives_the_same_fits_as_each_number_of_factors_alone():
    X = simulated(900, 70, 4)
    swept = FactorAnalyzer(InformationCriterion(max_factors=6)).fit(X).selection_["loglik"]
    close(swept, [FactorAnalyzer(n_factors).fit(X).loglik_ for n_factors in range(1, 7)])
