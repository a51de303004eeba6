"""Adequacy, fit indices and count rules."""

import numpy as np
import pytest
from helpers import METHODS, battery, blanked, close, from_r, harman, holzinger, named, simulated
from scipy.stats import ncx2
from sklearn.utils import estimator_html_repr

import skfactor
from skfactor import FactorAnalyzer, Rotator
from skfactor.diagnostics import kmo_label
from skfactor.exceptions import DataWarning, ModelWarning
from skfactor.selection import InformationCriterion, MinimumAveragePartial, ParallelAnalysis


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


def test_functions_give_the_attributes():
    X = holzinger()
    fa = FactorAnalyzer().fit(X)
    for source in ({"X": X}, {"cov": np.cov(X.T), "n_samples": 301}):
        close(skfactor.kmo(**source).per_feature, fa.kmo_per_feature_)
        close(skfactor.sphericity(**source), fa.sphericity_)
        close(skfactor.smc(**source), fa.smc_)
        close(skfactor.partial_corr(**source), fa.partial_corr_)
        close(skfactor.anti_image(**source).cov, fa.anti_image_cov_)
        close(skfactor.parallel_analysis(**source).threshold, fa.selection_["threshold"])
    assert skfactor.kmo(X).label == "middling"
    assert [kmo_label(v) for v in (0.49, 0.5, 0.9)] == ["unacceptable", "miserable", "marvelous"]
    with pytest.raises(ValueError, match="either"):
        skfactor.kmo(X, cov=np.eye(9))
    with pytest.warns(DataWarning, match="n_samples was not given"):
        assert np.isnan(skfactor.sphericity(cov=harman()).pvalue)


def test_the_anti_image_is_the_residual_on_all_other_variables():
    Z = (holzinger() - holzinger().mean(axis=0)) / holzinger().std(axis=0, ddof=1)
    others = [np.delete(Z, j, 1) for j in range(9)]
    residuals = [
        z - A @ np.linalg.lstsq(A, z, rcond=None)[0] for z, A in zip(Z.T, others, strict=True)
    ]
    fa = FactorAnalyzer(3).fit(Z)
    close(fa.anti_image_cov_, np.cov(residuals))
    close(fa.anti_image_corr_, np.corrcoef(residuals))


def test_describe():
    frame = named(blanked(battery(), 0.1))
    table, expected = skfactor.describe(frame), frame.describe()
    for name in ("count", "mean", "std", "min", "max"):
        close(table[name], expected.loc[name])


@pytest.mark.parametrize("method", METHODS)
def test_the_chi_square_is_withheld_where_it_does_not_hold(method):
    fa = FactorAnalyzer(3, method=method).fit(holzinger())
    valid = method in ("ml", "gls")
    assert np.isfinite([fa.chi2_test_.pvalue, fa.tli_, fa.cfi_, fa.rmsea_]).tolist() == [valid] * 4
    assert np.isnan(FactorAnalyzer(3, method=method).fit_covariance(fa.corr_).chi2_test_.statistic)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_the_count_table_lists_each_fit():
    X = holzinger()
    fa = FactorAnalyzer("bic").fit(X)
    fits = [FactorAnalyzer(k).fit(X) for k in range(1, 6)]
    assert fa.n_factors_ == 3
    close(fa.selection_["bic"], [fit.bic(X) for fit in fits], 1e-6)
    close(fa.selection_["aic"], [fit.aic(X) for fit in fits], 1e-6)
    assert fa.selection_["heywood"].tolist() == [fit.heywood_.any() for fit in fits]
    close(FactorAnalyzer("bic", method="uls").fit(X).selection_["bic"], fa.selection_["bic"])
    sas = FactorAnalyzer(InformationCriterion(convention="sas")).fit(X).selection_
    close(sas["aic"], [300 * fit.discrepancy_ - 2 * fit.chi2_test_.df for fit in fits])


def test_a_saturated_model_is_chosen_only_when_alone():
    corr = np.kron(np.eye(3) * 0.3 + 0.2, np.ones((2, 2))) + 0.5 * np.eye(6)
    fa = FactorAnalyzer("aic", method="principal_factors").fit_covariance(corr, 5000)
    assert fa.selection_["aic"].argmin() == 2
    assert fa.n_factors_ == 2
    assert FactorAnalyzer("bic").fit(battery()[:, :3]).n_factors_ == 1


@pytest.mark.parametrize(
    "rule",
    [
        InformationCriterion(max_factors=2),
        ParallelAnalysis(max_factors=2),
        MinimumAveragePartial(max_factors=2),
    ],
)
def test_a_choice_at_the_edge_warns(rule):
    with pytest.warns(ModelWarning, match="Raise max_factors"):
        assert FactorAnalyzer(rule).fit(simulated(600, 24, 4)).n_factors_ == 2


@pytest.mark.parametrize("rule", ["parallel", "map"])
def test_a_rule_that_finds_nothing_keeps_one_and_says_so(rule):
    X = np.random.default_rng(0).normal(size=(300, 8))
    with pytest.warns(ModelWarning, match="finds no factor"):
        assert FactorAnalyzer(rule, method="principal_components").fit(X).n_factors_ == 1
    assert skfactor.parallel_analysis(X).n_factors == 0


@pytest.mark.parametrize(("n", "p"), [(60, 8), (6, 12), (40, 260), (500, 210)])
def test_parallel_thresholds_are_those_of_simulated_rows(n, p):
    rng = np.random.default_rng(0)
    draws = [np.linalg.eigvalsh(np.corrcoef(rng.normal(size=(p, n))))[::-1] for _ in range(300)]
    found = skfactor.parallel_analysis(rng.normal(size=(n, p)), n_draws=1000).threshold
    spread = np.std(draws, axis=0)[:4]
    close((found - np.quantile(draws, 0.95, axis=0))[:4] / spread, 0, 0.6)


def test_parallel_analysis_draws_no_rows():
    result = skfactor.parallel_analysis(cov=harman(), n_samples=1e12)
    close(result.threshold, 1, 1e-4)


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
