"""Adequacy and fit indices."""

import numpy as np
import pytest
from helpers import METHODS, battery, blanked, close, from_r, harman, holzinger, named, simulated
from scipy.stats import ncx2
from sklearn.utils import estimator_html_repr

from skfactor import FactorAnalyzer, Rotator


def test_agrees_with_psych():
    fa = FactorAnalyzer(3, rotation=Rotator.like("psych", "oblimin")).fit(holzinger())
    expected = from_r()["psych"]
    close(fa.kmo_, expected["kmo"])
    close(fa.kmo_per_feature_, expected["kmo_per_feature"], 1e-6)
    close(fa.smc_, expected["smc"], 1e-6)
    close(fa.sphericity_.statistic, expected["sphericity"], 1e-6)
    close(fa.rmsr_, expected["rms"], 1e-6)
    close(fa.determinacy_, expected["determinacy"], 1e-4)
    close(FactorAnalyzer("map").fit(holzinger()).selection_["map2"][1:5], expected["map"], 1e-6)
    # psych's TLI also gives the null model the 2k/3 of Bartlett's correction, and SAS's does not.
    close(fa.tli_, expected["tli"], 5e-4)
    # psych's RMSEA divides the statistic by n, not n - 1.
    close([fa.rmsea_, *fa.rmsea_interval_], expected["rmsea"], 5e-4)


def test_agrees_with_lavaan_but_for_bartletts_correction():
    fa, expected = FactorAnalyzer(3).fit(holzinger()), from_r()["lavaan"]["fit"]
    close([fa.loglik_, 301 * fa.discrepancy_], [expected["logl"], expected["chisq"]], 1e-5)
    close([fa.cfi_, fa.tli_, fa.rmsea_], [expected[k] for k in ("cfi", "tli", "rmsea")], 2e-3)


def test_the_rmsea_interval_inverts_the_noncentral_test():
    fa = FactorAnalyzer(3).fit(holzinger())
    tails = ncx2.cdf(fa.chi2_test_.statistic, 12, np.square(fa.rmsea_interval_) * 12 * 300)
    close(tails, [0.95, 0.05])


def test_the_rmsea_interval_holds_for_a_huge_statistic():
    fa = FactorAnalyzer(1).fit_covariance(harman(), 1e7)
    statistic, df, _ = fa.chi2_test_
    assert statistic > 1e7
    close(
        ncx2.cdf(statistic, df, np.square(fa.rmsea_interval_) * df * (1e7 - 1)), [0.95, 0.05], 1e-4
    )
    fa.fit_covariance(harman(), 1e12)
    assert fa.rmsea_ - 1e-6 < fa.rmsea_interval_[0] < fa.rmsea_ < fa.rmsea_interval_[1]


@pytest.mark.parametrize("method", METHODS)
def test_the_chi_square_is_withheld_where_it_does_not_hold(method):
    fa = FactorAnalyzer(3, method=method).fit(holzinger())
    valid = method in ("ml", "gls", "uls")
    assert np.isfinite([fa.chi2_test_.pvalue, fa.tli_, fa.cfi_, fa.rmsea_]).tolist() == [valid] * 4
    assert np.isnan(FactorAnalyzer(3, method=method).fit_covariance(fa.corr_).chi2_test_.statistic)


def states():
    X = battery()
    yield FactorAnalyzer()
    yield FactorAnalyzer(3, rotation="promax").fit(named(X))
    yield FactorAnalyzer(3).partial_fit(X[:1])
    yield FactorAnalyzer(3).fit_covariance(harman())
    yield FactorAnalyzer.from_loadings(np.full((4, 1), 0.6))
    yield FactorAnalyzer(3).fit(blanked(X, 0.1))
    yield FactorAnalyzer(3, correlation="polychoric").fit(X.round())
    yield FactorAnalyzer(1, min_uniqueness=0).fit_covariance([[1], [0.8, 1], [0.8, 0.5, 1]], 50)
    yield FactorAnalyzer(1, heywood="allow").fit_covariance([[1], [0.8, 1], [0.8, 0.5, 1]], 50)
    yield FactorAnalyzer(2, method="uls").fit_covariance([[1], [0.9, 1], [0.9, -0.5, 1]], 50)
    for shape in [(7, 9), (20, 300), (20, 3000)]:
        yield FactorAnalyzer(2).fit(simulated(*shape, 2))
    for method in METHODS:
        yield FactorAnalyzer(9, method=method).fit(np.column_stack([X, np.ones(500)]))
        yield FactorAnalyzer(2, method=method).fit(np.column_stack([X[:, 0], np.ones(500)]))


def test_every_state_displays_and_no_attribute_warns():
    with pytest.warns(UserWarning):
        analyzers = list(states())
    names = [name for name in dir(FactorAnalyzer) if name.endswith("_") and name[0] != "_"]
    assert len(names) > 50
    for fa in analyzers:
        assert "FactorAnalyzer" in estimator_html_repr(fa)
        if "n_factors_" in dir(fa):
            assert sum(hasattr(fa, name) for name in names) > 40
