"""Missing values that leave the likelihood flat, or that are too many for the saturated model."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from helpers import battery, blanked, close, named, simulated
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, Inference, Rotator, bic_scorer
from skfactor._extraction.full_information import fit as full_information
from skfactor._extraction.full_information.likelihood import ObservedLikelihood, pack
from skfactor._model import deferred
from skfactor._moments.missing import pilot, saturated
from skfactor.exceptions import DataWarning

X = blanked(battery() * np.arange(1, 10) + 3, 0.25)

pytestmark = pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")


@pytest.fixture
def no_budget(monkeypatch):
    """Every fit's correlations are rough, as they are where a step of EM is costly."""
    monkeypatch.setattr(saturated, "_QUICK_STEPS", 0)


def test_the_likelihood_is_that_of_the_observed_entries_and_has_its_gradient():
    rng = np.random.default_rng(0)
    values = blanked(rng.normal(size=(30, 5)), 0.3)
    values = values[~np.isnan(values).all(axis=1)]
    weights = rng.uniform(1, 3, len(values))
    mean, loadings, logs = rng.normal(size=5), rng.normal(size=(5, 2)), rng.normal(size=5)
    cov = loadings @ loadings.T + np.diag(np.exp(logs))
    densities = [
        multivariate_normal(mean[seen], cov[np.ix_(seen, seen)]).logpdf(row[seen])
        + seen.sum() * np.log(2 * np.pi) / 2
        for row, seen in zip(values, ~np.isnan(values), strict=True)
    ]
    likelihood = ObservedLikelihood(values, weights, 2)
    x = pack(mean, loadings, logs)
    close(likelihood(x).value, -np.average(densities, weights=weights), 1e-12)
    close(likelihood(x).gradient, approx_fprime(x, lambda x: likelihood(x).value, 1e-7), 1e-5)


@pytest.mark.parametrize("params", [{}, {"center": False}, {"min_uniqueness": 0.5}])
def test_the_direct_search_and_em_reach_one_maximum(params, monkeypatch):
    direct = FactorAnalyzer(3, **params).fit(X)
    monkeypatch.setattr(full_information, "_suits_direct_search", lambda *_: False)
    by_em = FactorAnalyzer(3, **params).fit(X)
    for name in ("loadings_", "uniquenesses_", "mean_", "scale_", "loglik_"):
        close(getattr(direct, name), getattr(by_em, name), 1e-5)
    assert (direct.heywood_ == by_em.heywood_).all()
    assert direct.heywood_.any() == ("min_uniqueness" in params)


@pytest.mark.parametrize("cells", [pilot._CELLS, 1], ids=["exact pilot", "sampled pilot"])
def test_deferred_diagnostics_are_those_of_an_eager_fit(no_budget, monkeypatch, cells):
    monkeypatch.setattr(pilot, "_CELLS", cells)
    data = X.copy()
    eager = FactorAnalyzer(3, inference=Inference("normal")).fit(data)
    lazy = FactorAnalyzer(3).fit(data)
    scores = lazy.transform(X)
    data[:] = 0  # The user's array is the user's again after the fit.
    stored = pickle.loads(pickle.dumps(lazy))
    for fa in (stored, lazy, lazy.rotate(None)):
        for name in ("corr_", "chi2_test_", "cfi_", "kmo_", "priors_", "loadings_"):
            close(getattr(fa, name), getattr(eager, name), 1e-4)
        close(fa.standard_errors().loadings, eager.standard_errors().loadings, 1e-5)
        close(fa.transform(X), scores, 1e-12)


def test_a_search_finishes_no_diagnostics(no_budget, monkeypatch):
    def fail(self):
        raise AssertionError("The deferred work was done.")

    monkeypatch.setattr(deferred.DeferredWork, "finish", fail)
    pipe = make_pipeline(FactorAnalyzer(), Rotator()).set_output(transform="pandas")
    grid = {"factoranalyzer__n_factors": [2, 3, "parallel", "bic", "cv"]}
    search = GridSearchCV(pipe, grid, scoring=bic_scorer, cv=2, error_score="raise").fit(named(X))
    fa = search.best_estimator_[0]
    close(fa.loglik_, fa.n_samples_ * fa.score(named(X)), 1e-5)
    with pytest.raises(AssertionError, match="deferred work"):
        _ = fa.chi2_test_


def test_a_model_lets_go_of_the_users_rows_and_is_stored_without_its_own():
    def size(n):
        data = blanked(simulated(n, 12, 2), 0.3)
        alive = weakref.ref(data)
        fa = FactorAnalyzer(2).fit(data)
        del data
        gc.collect()
        assert alive() is None
        return len(pickle.dumps(fa))

    assert size(3000) < 1.01 * size(600)


def test_half_of_many_items_missing_takes_few_steps_and_no_saturated_model(monkeypatch):
    monkeypatch.setattr(saturated, "run_em", None)
    fa = FactorAnalyzer().fit(blanked(simulated(2000, 120, 4), 0.6))
    assert fa.n_factors_ == 4
    assert fa.converged_
    assert fa.n_iter_ < 30


def test_a_question_that_only_some_were_asked_is_named_and_the_fit_settles():
    data = named(battery())
    data["smokes"] = (data.v0 > 0).astype(float)
    data["packs"] = (data.v1 + data.v4.to_numpy()[::-1]).where(data.smokes == 1)
    with pytest.warns(DataWarning, match="correlation of 'smokes' with 'packs'") as caught:
        fa = FactorAnalyzer(3, heywood="ignore").fit(data)
    assert len(caught) == 1
    assert fa.converged_
    close(fa.loglik_, len(data) * fa.score(data), 1e-5)


@pytest.mark.filterwarnings("ignore:Score weights")
@pytest.mark.parametrize("method", ["ml", "uls"])
def test_a_total_is_not_blamed_on_the_missing_values(method):
    data = named(simulated(300, 30, 3))
    data["total"] = data.v0 + data.v1 + data.v2
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.15)
    assert len(data.dropna()) < data.shape[1]
    with pytest.warns(DataWarning) as caught:
        fa = FactorAnalyzer(3, method=method, heywood="ignore").fit(data)
    assert "'v0', 'v1', 'v2', 'total' are linearly dependent" in str(caught[0].message)
    assert "Too few values" not in str(fa.summary())


def test_a_limit_on_the_steps_is_reported():
    with pytest.warns(ConvergenceWarning, match="did not converge in 2 "):
        assert not FactorAnalyzer(3, max_iter=2).fit(X).converged_


@pytest.mark.parametrize("n_values", [2, 3, 6])
@pytest.mark.parametrize("params", [{}, {"min_uniqueness": 0}])
def test_a_nearly_empty_column_is_named_and_withholds_the_test(n_values, params):
    data = named(simulated(300, 6, 2))
    data.loc[n_values:, "v0"] = np.nan
    with pytest.warns(DataWarning, match=f"correlations of 'v0', with no more than {n_values} "):
        fa = FactorAnalyzer(2, **params).fit(data)
    assert fa.converged_
    assert np.isnan(fa.chi2_test_.statistic)


def test_a_total_of_parts_in_very_different_units_is_found(no_budget):
    data = named(simulated(400, 8, 2))
    data["total"] = data.v0 + 300 * data.v1 + data.v2
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.1)
    with pytest.warns(DataWarning, match="'v0', 'v1', 'v2', 'total' are linearly dependent"):
        FactorAnalyzer(2).fit(data)
