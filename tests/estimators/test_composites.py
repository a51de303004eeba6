"""The factor steps inside scikit-learn's wrappers, and Rotators that cannot know the solution."""

import pickle
import subprocess
import sys
import threading

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import SCORE_METHODS, battery, close, named
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import (
    MaxAbsScaler,
    MinMaxScaler,
    Normalizer,
    RobustScaler,
    StandardScaler,
)

from skfactor import (
    FactorAnalyzer,
    InSample,
    Rotator,
    bic_scorer,
    congruence,
    get_analyzer,
    loglik_scorer,
    schmid_leiman,
    simplicity_scorer,
)
from skfactor.exceptions import DataWarning, ModelWarning

X, NEW = named(battery()), named(battery(40, seed=1))
Y = X["v0"] > 0
PLAIN = FactorAnalyzer(3).fit(X)
PROMAX = PLAIN.rotate("promax")


def steps(*more):
    return make_pipeline(FactorAnalyzer(3), Rotator("promax"), *more)


@pytest.mark.parametrize("score_method", SCORE_METHODS)
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_a_frozen_analyzer_hands_on_its_solution(score_method, output):
    fa = FactorAnalyzer(3, score_method=score_method).set_output(transform=output).fit(X)
    pipe = make_pipeline(FrozenEstimator(fa), Rotator("promax")).fit(NEW[:2])
    close(pipe.transform(NEW), fa.rotate("promax").transform(NEW))
    close(get_analyzer(pipe).loadings_, PROMAX.loadings_)


def test_a_search_over_the_rotations_of_a_frozen_analyzer():
    pipe = make_pipeline(FrozenEstimator(PLAIN), Rotator())
    grid = {"rotator__method": ["varimax", "promax"]}
    search = GridSearchCV(pipe, grid, scoring=simplicity_scorer, cv=InSample()).fit(X)
    close(search.transform(NEW), PROMAX.transform(NEW))


@pytest.mark.parametrize(
    "first",
    [make_union(FactorAnalyzer(3)), make_column_transformer((FactorAnalyzer(3), list(X)))],
)
def test_a_lone_branch_keeps_the_link_or_is_refused(first):
    pipe = sklearn.clone(make_pipeline(first, Rotator("promax")))
    close(pipe.fit(X).transform(NEW), PROMAX.transform(NEW))
    with pytest.raises(ValueError, match="lost their link"):
        pipe.set_output(transform="pandas").fit(X)


@pytest.mark.parametrize("scaler", [MinMaxScaler(), MaxAbsScaler(), Normalizer(), RobustScaler()])
@pytest.mark.parametrize("k", [2, 3])
def test_scores_after_a_scaler_are_not_taken_for_loadings(scaler, k):
    pipe = make_pipeline(FactorAnalyzer(k), scaler, Rotator())
    with pytest.warns(DataWarning, match="looks like factor scores"):
        pipe.fit(X)
    with pytest.raises(ValueError, match="took the factor scores for loadings"):
        get_analyzer(pipe)


def test_loadings_in_the_datas_units_can_be_declared():
    large = 10 * np.tile(PLAIN.loadings_, (3, 1))
    with pytest.warns(DataWarning, match=r"scale=1"):
        doubted = Rotator().fit(large)
    close(Rotator().fit(large, scale=1).loadings_, doubted.loadings_)
    close(Rotator().fit(pd.DataFrame(large).rename(index=str)).loadings_, doubted.loadings_)


def test_each_kind_of_matrix_turns_in_its_own_way():
    on_scores, on_loadings = steps().fit(X)[1], Rotator("promax").fit(PLAIN.loadings_)
    close(on_scores.transform(PLAIN.loadings_), PROMAX.loadings_)
    scores = PLAIN.transform(NEW)
    close(Rotator().fit(PLAIN.loadings_).transform(scores), PLAIN.rotate("varimax").transform(NEW))
    for part in (scores, scores[:5]):
        with pytest.raises(ValueError, match="fitted to loadings"):
            on_loadings.transform(part)
    with pytest.raises(ValueError, match="another solution"):
        on_scores.transform(PLAIN.rotate("geomin").transform(NEW))
    with pytest.warns(DataWarning, match="X holds loadings"):
        on_scores.transform(PROMAX.loadings_)
    with pytest.warns(DataWarning, match="looks like factor scores"):
        on_loadings.transform(np.array(PLAIN.transform(NEW)))


def test_a_stale_rotator_is_refused_everywhere():
    pipe = steps().fit(X)
    pipe[0].partial_fit(NEW)
    for use in (
        get_analyzer,
        schmid_leiman,
        lambda pipe: pipe.transform(X),
        lambda pipe: congruence(pipe, PLAIN),
        lambda pipe: bic_scorer(pipe, X),
        lambda pipe: simplicity_scorer(pipe, X),
    ):
        with pytest.raises(ValueError, match="another solution"):
            use(pipe)


def test_steps_side_by_side_have_no_one_solution():
    analyzers = make_union(FactorAnalyzer(2), FactorAnalyzer(3)).fit(X)
    rotators = make_pipeline(FactorAnalyzer(3), make_union(Rotator(), Rotator("promax"))).fit(X)
    for model, cause in ((analyzers, "holds 2"), (rotators, "side by side")):
        for use in (
            get_analyzer,
            lambda m: congruence(m, PLAIN),
            lambda m: simplicity_scorer(m, X),
        ):
            with pytest.raises(ValueError, match=cause):
                use(model)


@pytest.mark.parametrize(
    "wrapper",
    [
        TransformedTargetRegressor(steps(Ridge())),
        VotingRegressor([("a", steps(Ridge())), ("b", Ridge())]),
        StackingRegressor([("a", steps(Ridge()))], cv=2),
        CalibratedClassifierCV(steps(LogisticRegression()), cv=2, ensemble=False),
        FixedThresholdClassifier(steps(LogisticRegression())),
        OneVsRestClassifier(steps(LogisticRegression())),
        FrozenEstimator(steps().fit(X)),
    ],
    ids=lambda wrapper: type(wrapper).__name__,
)
def test_wrappers_are_seen_through(wrapper):
    wrapper.fit(X, Y.astype(int))
    close(get_analyzer(wrapper).loadings_, PROMAX.loadings_)
    close(congruence(wrapper, PROMAX).diagonal(), 1)
    close(loglik_scorer(wrapper, NEW), PLAIN.score(NEW))


def test_an_ensemble_has_no_one_analyzer():
    with pytest.raises(ValueError, match="holds 2"):
        get_analyzer(BaggingRegressor(steps(Ridge()), 2, random_state=0).fit(X, Y))


@pytest.mark.parametrize(
    "key", [list(range(6)), slice(0, 6), slice("v0", "v5"), np.arange(9) < 6, list(X)[:6]]
)
def test_columns_are_picked_by_their_names_in_fit(key):
    model = make_column_transformer((FactorAnalyzer(2), key)).fit(X)
    expected = FactorAnalyzer(2).fit(X.iloc[:, :6]).score(NEW.iloc[:, :6])
    close(loglik_scorer(model, NEW.iloc[:, ::-1]), expected)


@pytest.mark.parametrize("routing", [False, True])
def test_the_default_score_names_the_scorers(routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        pipe = steps().fit(X)
        with pytest.warns(ModelWarning, match="bic_scorer"):
            close(pipe.score(X, sample_weight=np.ones(500)), simplicity_scorer(pipe, X))


def test_names_are_matched():
    frames = PROMAX.summary().to_frames()
    loadings = frames["loadings"].iloc[::-1, [2, 0, 1]]
    rebuilt = FactorAnalyzer.from_loadings(
        loadings,
        phi=frames["phi"],
        rotation_matrix=frames["rotation_matrix"],
        feature_names=list(X),
    )
    close(rebuilt.unrotated_loadings_, PLAIN.loadings_)
    general = schmid_leiman(loadings, frames["phi"]).loadings[::-1, 0]
    close(general, schmid_leiman(PROMAX).loadings[:, 0], 1e-6)
    unrotated = pd.DataFrame(PLAIN.loadings_, index=X.columns)[::-1]
    close(congruence(Rotator("promax").fit(unrotated), PROMAX).diagonal(), 1)
    scores = pd.DataFrame(PROMAX.transform(NEW), columns=PROMAX.get_feature_names_out())
    close(PROMAX.inverse_transform(scores.iloc[:, ::-1]), PROMAX.inverse_transform(scores))
    priors = pd.DataFrame({"start": np.linspace(0.2, 0.7, 9)}, index=X.columns)
    close(FactorAnalyzer(3, priors=priors[::-1]).fit(X).priors_, priors["start"])


def test_numpy_strings_are_names():
    frame = X.set_axis(pd.Index(list(np.array(list(X))), dtype=object), axis=1)
    fa = FactorAnalyzer(3).fit(frame)
    close(fa.transform(frame), PLAIN.transform(X))
    with pytest.raises(ValueError, match="same order"):
        fa.transform(frame.iloc[:, ::-1])


def test_lazy_scores_pickle():
    lazy = steps().fit(X).transform(dd.from_pandas(NEW, npartitions=2))
    close(pickle.loads(pickle.dumps(lazy)).compute(), PROMAX.transform(NEW))


def test_transform_sees_one_model_while_chunks_arrive():
    """The other thread's chunk lands in the middle of the call, and changes the count."""
    fa = FactorAnalyzer("kaiser").set_output(transform="pandas")
    before = fa.partial_fit(np.array(X)[:, [0, 1, 2]].repeat(3, 1) + np.array(X[::-1])).transform(
        np.array(NEW)
    )

    class Interrupting:
        shape = NEW.shape

        def __array__(self, dtype=None, copy=None):
            one_factor = battery(20_000) + 5 * battery(20_000, seed=2)[:, :1]
            thread = threading.Thread(target=fa.partial_fit, args=(one_factor,))
            thread.start()
            thread.join()
            return np.array(NEW)

    close(fa.transform(Interrupting()), before)
    assert fa.n_factors_ != before.shape[1]


def test_few_scores_are_not_taken_for_loadings():
    with pytest.warns(DataWarning, match="looks like factor scores"):
        make_pipeline(FrozenEstimator(PLAIN), SimpleImputer(), Rotator()).fit(X[:12])


def test_names_are_followed_through_a_step_that_drops_them():
    first, second = (
        make_pipeline(StandardScaler(), steps()).fit(rows) for rows in (X, X.iloc[:, ::-1])
    )
    close(congruence(first, second).diagonal(), 1)


def test_one_frozen_analyzer_on_two_blocks_counts_twice():
    frozen = FrozenEstimator(FactorAnalyzer(1).fit(np.array(X)[:, :3]))
    model = make_column_transformer((frozen, [0, 1, 2]), (frozen, [3, 4, 5])).fit(np.array(X))
    with pytest.raises(ValueError, match="holds 2"):
        loglik_scorer(model, np.array(X))


def test_scores_come_back_from_worker_processes():
    code = """
from sklearn.pipeline import make_union
from skfactor import FactorAnalyzer as FA, datasets
X = datasets.load_holzinger_swineford().data
print(make_union(FA(2), FA(3), n_jobs=2).fit_transform(X).shape)
"""
    assert "(301, 5)" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_a_column_of_scores_is_a_plain_array():
    assert b"skfactor" not in pickle.dumps(X.assign(first=PLAIN.transform(X)[:, 0]))
