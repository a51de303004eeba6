"""Methods on data that strain them."""

import numpy as np
import pytest
from helpers import TRUE_LOADINGS, close, holzinger, real_data
from sklearn.exceptions import ConvergenceWarning

from skfactor import FactorAnalyzer

pytestmark = [
    pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning"),
    pytest.mark.filterwarnings("ignore:Score weights"),
]


def test_uls_recovers_an_exact_model_in_units_that_differ_widely():
    loadings = TRUE_LOADINGS + 0.2 * np.roll(TRUE_LOADINGS, 1, axis=1)
    corr, scale = loadings @ loadings.T, 10.0 ** (np.arange(9) % 5)
    communalities = corr.diagonal().copy()
    np.fill_diagonal(corr, 1)
    fa = FactorAnalyzer(3, method="uls", standardize=False)
    close(fa.fit_covariance(corr * scale * scale[:, None]).communalities_, communalities, 1e-5)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_uls_converges_on_mixed_units(k):
    X = holzinger() * 10.0 ** (np.arange(9) % 4)
    fa = FactorAnalyzer(k, method="uls", standardize=False).fit(X)
    assert fa.converged_
    close(fa.residuals_.diagonal()[~fa.heywood_], 0, 1e-7)


def test_alpha_reaches_a_fixed_point_that_plain_passes_overshoot():
    """With one factor, the reduced matrix over the loadings has an eigenvector of ones."""
    fa = FactorAnalyzer(1, method="alpha").fit(holzinger())
    a = fa.loadings_[:, 0]
    sums = ((fa.corr_ - np.diag(1 - a**2)) / a / a[:, None]).sum(axis=1)
    close(sums, sums.mean(), 1e-5)


def test_alpha_says_where_it_has_no_solution():
    with pytest.warns(ConvergenceWarning, match="ties with the next"):
        FactorAnalyzer(2, method="alpha").fit(holzinger())


def test_gls_compares_with_its_own_baseline():
    """lavaan's GLS baseline statistic of these data is 277.991, on n - 1 = 300."""
    fa = FactorAnalyzer(2, method="gls").fit(holzinger())
    baseline, test = 277.991 / 300 * (300 - 23 / 6), fa.chi2_test_
    close(fa.cfi_, 1 - (test.statistic - test.df) / (baseline - 36), 1e-4)


def test_uls_on_the_states():
    assert FactorAnalyzer(2, method="uls", standardize=False).fit(real_data("state_x77")).converged_
