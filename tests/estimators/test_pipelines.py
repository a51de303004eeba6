"""The hand-off from FactorAnalyzer to Rotator, and the scorers."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import SCORE_METHODS, TRUE_LOADINGS, battery, blanked, close, named
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_validate
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skfactor import (
    FactorAnalyzer,
    InSample,
    Rotator,
    aic_scorer,
    bic_scorer,
    loglik_scorer,
    simplicity_scorer,
)
from skfactor.exceptions import DataWarning

X, NEW = named(battery()), named(blanked(battery(30, seed=1), 0.1))
quiet_heywood = pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")


def direct(**params):
    return FactorAnalyzer(3, **{"rotation": "promax", **params}).fit(X).transform(NEW)


@pytest.mark.parametrize("score_method", SCORE_METHODS)
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_pipeline_equals_the_rotation_parameter(score_method, output):
    pipe = make_pipeline(
        FactorAnalyzer(3, score_method=score_method, prefix="f"), Rotator("promax")
    )
    pipe.set_output(transform=output)
    close(pipe.fit_transform(X), pipe.transform(X))
    close(pipe.transform(NEW), direct(score_method=score_method))
    assert list(pipe.get_feature_names_out()) == ["f0", "f1", "f2"]


@pytest.mark.parametrize("score_method", SCORE_METHODS)
def test_nested_and_chained(score_method):
    first = FactorAnalyzer(3, rotation="geomin", score_method=score_method)
    pipe = make_pipeline(
        make_pipeline(StandardScaler(), first), make_pipeline(Rotator(), Rotator("promax"))
    )
    close(pipe.fit(X).transform(NEW), direct(score_method=score_method))


def test_a_labelled_target_is_matched_by_name():
    target = pd.DataFrame(TRUE_LOADINGS, index=X.columns)
    expected, reversed_ = (
        direct(rotation=Rotator("target", target=TRUE_LOADINGS)),
        Rotator("target", target=target[::-1]),
    )
    close(direct(rotation=reversed_), expected)
    close(make_pipeline(FactorAnalyzer(3), reversed_).fit(X).transform(NEW), expected)
    with pytest.raises(ValueError, match="no row 'v0'"):
        direct(rotation=Rotator("target", target=target.rename({"v0": "other"})))


def test_inverse_transform_through_both_steps():
    pipe = make_pipeline(FactorAnalyzer(3), Rotator("promax")).fit(X)
    fa = FactorAnalyzer(3, rotation="promax").fit(X)
    close(pipe.inverse_transform(pipe.transform(NEW)), fa.inverse_transform(fa.transform(NEW)))


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_two_jobs(output):
    y, cv = X["v0"], KFold(2)
    pipe = make_pipeline(FactorAnalyzer(3), Rotator("promax"), Ridge(50)).set_output(
        transform=output
    )
    single = make_pipeline(FactorAnalyzer(3, rotation="promax"), Ridge(50))
    close(cross_val_predict(pipe, X, y, cv=cv, n_jobs=2), cross_val_predict(single, X, y, cv=cv))


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_memory(output, tmp_path):
    def fitted(rotation):
        pipe = make_pipeline(FactorAnalyzer(3), Rotator(rotation), memory=str(tmp_path))
        return pipe.set_output(transform=output).fit(X)

    close(fitted("varimax").transform(NEW), direct(rotation="varimax"))
    if output == "polars":  # A cached polars frame comes back without its tag.
        with pytest.raises(ValueError, match=r"FactorAnalyzer\(rotation=...\)"):
            fitted("promax")
    else:
        close(fitted("promax").transform(NEW), direct())


def test_scores_behave_as_plain_arrays():
    scores = FactorAnalyzer(3).fit_transform(X)
    assert type(scores + 1) is type(scores @ np.eye(3)) is type(scores.mean(axis=0)) is np.ndarray
    assert isinstance(scores.sum(), float)
    assert Rotator().fit(pickle.loads(pickle.dumps(scores))).loadings_.shape == (9, 3)


def test_untagged_scores_are_never_taken_for_loadings_in_silence():
    fa = FactorAnalyzer(3)
    with pytest.raises(ValueError, match="directly after"):
        Rotator().fit(fa.fit_transform(X)[:100])
    changed = fa.fit_transform(X)
    changed[:, 0] = 2
    with pytest.raises(ValueError, match="changed"):
        Rotator().fit(changed)
    with pytest.warns(DataWarning, match="centred"):
        make_pipeline(fa, StandardScaler(), Rotator()).fit(X)
    with pytest.raises(ValueError, match="fitted to loadings"):
        Rotator("promax").fit(fa.fit(X).components_.T).transform(fa.transform(X))
    for output in ("pandas", "polars"):
        with pytest.raises(ValueError, match="directly after"):
            make_pipeline(fa, StandardScaler(), Rotator()).set_output(transform=output).fit(X)


@quiet_heywood
@pytest.mark.parametrize("cv", [InSample(), 3])
def test_bic_chooses_the_count_through_a_clustering_pipeline(cv):
    pipe = make_pipeline(FactorAnalyzer(), Rotator(), KMeans(3, n_init=1, random_state=0))
    grid = {"factoranalyzer__n_factors": range(1, 6)}
    search = GridSearchCV(pipe, grid, scoring=bic_scorer, cv=cv).fit(X)
    assert search.best_params_ == {"factoranalyzer__n_factors": 3}
    close(bic_scorer(search, X[:5]), -FactorAnalyzer(3).fit(X).bic(X), 1e-7)


def test_scorers_find_the_steps_anywhere():
    fa = FactorAnalyzer(3, rotation="promax").fit(X)
    steps = make_pipeline(FactorAnalyzer(3), Rotator("promax"))
    wider = X.assign(other=1.0)
    for model, train, test in [
        (make_pipeline("passthrough", make_pipeline(steps), StandardScaler()), X, NEW),
        (make_union(StandardScaler(), steps), X, NEW),
        (make_column_transformer((steps, list(X))), wider, NEW.assign(other=2.0)),
    ]:
        model.fit(train)
        close(aic_scorer(model, test), -fa.aic(X), 1e-7)
        close(loglik_scorer(model, test), fa.score(NEW))
        close(pickle.loads(pickle.dumps(simplicity_scorer))(model, test), fa.rotator_.score())
    with pytest.raises(ValueError, match="holds 0"):
        bic_scorer(StandardScaler().fit(X), X)


def test_a_search_reaches_the_rotations_parameters():
    fa = FactorAnalyzer(3, rotation=Rotator("promax"))
    search = GridSearchCV(fa, {"rotation__power": [1, 4]}, scoring=simplicity_scorer, cv=InSample())
    assert search.fit(X).best_params_ == {"rotation__power": 4}


@pytest.mark.parametrize("routing", [False, True])
def test_multi_metric_search_with_weights(routing):
    weights = np.arange(500) % 3
    repeated = X.loc[X.index.repeat(weights)]
    scoring = {"bic": bic_scorer, "loglik": loglik_scorer, "simple": simplicity_scorer}
    with sklearn.config_context(enable_metadata_routing=routing):
        fa = FactorAnalyzer().set_fit_request(sample_weight=True) if routing else FactorAnalyzer()
        search = GridSearchCV(fa, {"n_factors": [3]}, scoring=scoring, refit="bic", cv=InSample())
        results = search.fit(X, sample_weight=weights).cv_results_
    plain = cross_validate(FactorAnalyzer(3), repeated, scoring=scoring, cv=InSample())
    for name in scoring:
        close(results[f"mean_test_{name}"], plain[f"test_{name}"], 1e-7)
