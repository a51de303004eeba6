"""Rows with gaps."""

import numpy as np
import pytest
from helpers import (
    METHODS,
    SCORE_METHODS,
    battery,
    blanked,
    close,
    from_r,
    holzinger,
    named,
    real_data,
    simulated,
)
from scipy.stats import multivariate_normal
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import DataWarning

X = blanked(battery() * np.arange(1, 10) + 3, 0.2)


def gapped_holzinger():
    i, j = np.ogrid[1:302, 1:10]
    return np.where((i * 7 + j * j * 3) % 11 == 0, np.nan, holzinger())


@pytest.mark.parametrize("name", ["gapped", "bfi_fiml"])
def test_fiml_agrees_with_lavaan(name):
    data, k = (gapped_holzinger(), 3) if name == "gapped" else (real_data("bfi"), 5)
    fa, expected, (n, p) = FactorAnalyzer(k).fit(data), from_r()["lavaan"][name], data.shape
    close([fa.loglik_, n * fa.score(data)], expected["logl"], 1e-3)
    close(n * fa.discrepancy_, expected["chisq"], 1e-3)
    close(
        fa.sphericity_.statistic * n / (n - 1 - (2 * p + 5) / 6), expected["baseline.chisq"], 1e-3
    )
    close(fa.bic_, fa.bic(data), 1e-5)


@pytest.mark.parametrize("method", METHODS[1:])
def test_other_methods_factor_the_em_correlations(method):
    fa, corr = (
        FactorAnalyzer(3, method=method).fit(gapped_holzinger()),
        from_r()["lavaan"]["gapped_corr"],
    )
    close(fa.loadings_, FactorAnalyzer(3, method=method).fit_covariance(corr).loadings_, 1e-4)
    close(fa.loglik_, 301 * fa.score(gapped_holzinger()), 1e-6)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_the_bic_sweep_uses_the_observed_data_likelihood():
    fa = FactorAnalyzer("bic").fit(X)
    close(fa.selection_["bic"][:3], [FactorAnalyzer(k).fit(X).bic(X) for k in (1, 2, 3)], 1e-5)


@pytest.mark.parametrize("params", [{"center": False}, {"partial": [9]}])
def test_fiml_with_other_options_maximizes_its_own_score(params):
    data = np.column_stack(
        [blanked(battery() + 0.2, 0.1), battery(seed=0)[:, 0] + battery(seed=3)[:, 0]]
    )
    data = data if "partial" in params else data[:, :9]
    fa = FactorAnalyzer(2, **params).fit(data)
    close(fa.loglik_, 500 * fa.score(data), 1e-4)
    assert fa.score(data) > FactorAnalyzer(2, missing="pairwise", **params).fit(data).score(data)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
@pytest.mark.parametrize("missing", ["fiml", "listwise", "pairwise"])
def test_rows_are_scored_from_their_observed_entries(missing):
    regression, bartlett = (
        FactorAnalyzer(3, rotation="promax", missing=missing, score_method=method).fit(X)
        for method in ("regression", "bartlett")
    )
    fa, covariance = regression, regression.get_covariance()
    for row in X[:15]:
        seen = ~np.isnan(row)
        z, block, pattern = (
            ((row - fa.mean_) / fa.scale_)[seen],
            np.ix_(seen, seen),
            fa.loadings_[seen],
        )
        close(fa.transform([row])[0], z @ np.linalg.solve(fa.corr_[block], fa.structure_[seen]))
        weighted = pattern.T / fa.uniquenesses_[seen]
        close(bartlett.transform([row])[0], np.linalg.solve(weighted @ pattern, weighted @ z))
        density = multivariate_normal(fa.mean_[seen], covariance[block]).logpdf(row[seen])
        close(fa.score_samples([row])[0], density)


@pytest.mark.parametrize("score_method", SCORE_METHODS)
def test_nearly_empty_rows(score_method):
    fa = FactorAnalyzer(3, score_method=score_method).fit(np.vstack([X, np.full(9, np.nan)]))
    close(fa.loadings_, FactorAnalyzer(3).fit(X).loadings_)
    rows = np.full((2, 9), np.nan)
    rows[1, 0] = 5
    close(fa.transform(rows)[0], 0, 0)
    assert 0 < np.abs(fa.transform(rows)[1]).max() < 5
    assert fa.score_samples(rows)[0] == 0


def test_a_pipeline_scores_every_row():
    pipe = make_pipeline(FactorAnalyzer(3), Rotator(), Ridge())
    assert (cross_val_score(pipe, X, battery()[:, 3:6].sum(axis=1), cv=3) > 0.8).all()


def test_listwise_and_pairwise_are_pandas():
    frame = named(X)
    close(FactorAnalyzer(1, missing="listwise").fit(frame).corr_, frame.dropna().corr())
    fa = FactorAnalyzer(3, missing="pairwise").fit(frame + 1e6)
    close(fa.corr_, frame.corr())
    close([fa.scale_, fa.n_observed_], [frame.std(), frame.count()])
    assert np.isnan([fa.chi2_test_.statistic, fa.bic_, fa.sphericity_.pvalue]).all()
    with pytest.raises(ValueError, match="no single sample size"):
        FactorAnalyzer("bic", missing="pairwise").fit(frame)


def test_pairwise_correlations_that_do_not_fit_together_are_repaired():
    z, gap = np.random.default_rng(0).normal(size=30), np.full(30, np.nan)
    data = np.hstack([[z, z, gap], [z, gap, z], [gap, z, -z]]).T
    with pytest.warns(DataWarning, match="were repaired"):
        fa = FactorAnalyzer(1, method="principal_components", missing="pairwise").fit(data)
    assert fa.corr_eigenvalues_.min() > 0


def test_fiml_refuses_a_negative_uniqueness():
    corr = np.array([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]])
    data = blanked(np.random.default_rng(0).multivariate_normal(np.zeros(3), corr, 500), 0.05)
    with pytest.raises(ValueError, match=r"x0 .* goes negative"):
        FactorAnalyzer(1, heywood="allow").fit(data)


def test_missing_error():
    with pytest.raises(ValueError, match=r"NaN in 'v0'.*fiml"):
        FactorAnalyzer(3, missing="error").fit(named(X))
    fa = FactorAnalyzer(3, missing="error").fit(battery())
    for method in (fa.transform, fa.score):
        with pytest.raises(ValueError, match="NaN in x0"):
            method(X)
    with pytest.raises(ValueError, match="only complete rows count"):
        FactorAnalyzer(1, missing="listwise").fit(np.where(np.eye(9), np.nan, battery(9)))


@pytest.mark.parametrize("params", [{}, {"missing": "pairwise"}, {"correlation": "polychoric"}])
def test_a_pair_that_is_never_seen_together(params):
    full = battery(3000).round()
    data = full.copy()
    data[:1500, 3] = data[1500:, 7] = np.nan
    with pytest.warns(DataWarning, match="never vary.*'v3', 'v7'"):
        fa = FactorAnalyzer(3, rotation="varimax", **params).fit(named(data))
    close(fa.loadings_, FactorAnalyzer(3, rotation="varimax", **params).fit(full).loadings_, 0.15)
    assert np.isnan(fa.chi2_test_.pvalue)


def test_msq_which_has_no_complete_row():
    data = real_data("msq")
    with pytest.warns(DataWarning, match="never vary"):
        fa = FactorAnalyzer(5).fit(data)
    assert fa.converged_
    assert np.isfinite(fa.transform(data)).all()
    close(fa.loglik_, len(data) * fa.score(data), 1e-4)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_gaps_with_dependent_columns_or_few_rows():
    with pytest.warns(DataWarning, match="'v0', 'v9' are linearly dependent"):
        fa = FactorAnalyzer(3).fit(named(blanked(battery()[:, [*range(9), 0]], 0.05)))
    assert fa.converged_
    few = blanked(simulated(25, 40, 2), 0.05)
    with pytest.warns(DataWarning, match="25 rows are too few for 40 columns"):
        assert np.isfinite(FactorAnalyzer(2).fit_transform(few)).all()


def test_uncentred_gaps_far_from_the_origin_are_refused():
    with pytest.raises(ValueError, match="x0.*center=True"):
        FactorAnalyzer(2, center=False).fit(blanked(battery(), 0.05) + 1e9)


def test_gaps_in_a_partialled_column_withhold_the_likelihood():
    X = holzinger()
    X[::5, 0] = np.nan
    fa = FactorAnalyzer(2, partial=[0]).fit(X)
    assert np.isnan([fa.loglik_, fa.aic_, fa.bic_]).all()
    assert "up to a constant" in str(fa.summary())
    assert fa.chi2_test_.statistic > 0


@pytest.mark.parametrize("few_patterns", [False, True])
def test_a_sampled_pilot_reaches_the_same_maximum(monkeypatch, few_patterns):
    X = blanked(battery(6000), 0.15)
    if few_patterns:
        X = battery(6000)
        X[:2000, :2], X[2000:3000, 5] = np.nan, np.nan
    whole = FactorAnalyzer(3).fit(X)
    monkeypatch.setattr("skfactor._moments.missing.pilot._CELLS", 9000)
    sampled = FactorAnalyzer(3).fit(X)
    close(sampled.loadings_, whole.loadings_, 1e-6)
    close(sampled.loglik_, whole.score_samples(X).sum(), 1e-5)
