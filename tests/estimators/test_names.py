"""factor_names and min_observed."""

import pickle

import numpy as np
import pytest
from helpers import battery, blanked, close, named
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, Rotator, get_analyzer
from skfactor.exceptions import ModelWarning

X = named(battery() * [-1, 1, 1, 1, 1, 1, 1, 1, 1])
MARKERS = {"calm": "v0", "speed": "v7", "words": "v4"}


@pytest.mark.parametrize("score_method", ["regression", "anderson_rubin", "ten_berge"])
def test_markers_fix_names_order_and_signs_wherever_they_are_given(score_method):
    plain = FactorAnalyzer(3, rotation="oblimin", score_method=score_method).fit(X)
    order = np.abs(plain.loadings_[[0, 7, 4]]).argmax(axis=1)
    signs = np.sign(plain.loadings_[[0, 7, 4], order])
    rotator = Rotator("oblimin", factor_names=MARKERS)
    for model in (
        FactorAnalyzer(3, rotation="oblimin", factor_names=MARKERS, score_method=score_method),
        FactorAnalyzer(3, rotation=rotator, score_method=score_method),
        make_pipeline(FactorAnalyzer(3, score_method=score_method), rotator),
    ):
        model = pickle.loads(pickle.dumps(model.set_output(transform="pandas").fit(X)))
        assert list(model.transform(X)) == list(MARKERS)
        close(model.transform(X), plain.transform(X)[:, order] * signs, 1e-7)
        close(
            get_analyzer(model).standard_errors().loadings,
            plain.standard_errors().loadings[:, order],
        )
        assert get_analyzer(model).summary().tables["phi"].columns == list(MARKERS)


def test_they_hold_across_folds():
    fa = FactorAnalyzer(3, rotation="varimax", factor_names=MARKERS)
    for fitted in cross_validate(fa, X, return_estimator=True)["estimator"]:
        assert (fitted.loadings_[[0, 7, 4], [0, 1, 2]] > 0.4).all()


def test_a_later_rotation_inherits_the_names():
    pipe = make_pipeline(FactorAnalyzer(3, factor_names=list("abc")), Rotator()).fit(X)
    assert list(pipe.get_feature_names_out()) == list("abc")
    fa = FactorAnalyzer(3, rotation="varimax", factor_names={"speed": 7}).fit(X.to_numpy())
    assert list(fa.rotate("promax").get_feature_names_out()) == ["speed", "factor1", "factor2"]
    assert fa.rotate("promax").loadings_[7, 0] > 0.5


def test_two_markers_of_one_factor_warn():
    with pytest.warns(ModelWarning, match="'v3', 'v4' share their main factor"):
        fa = FactorAnalyzer(3, rotation="oblimin", factor_names={"a": "v3", "b": "v4"}).fit(X)
    assert fa.standard_errors().loadings.shape == (9, 3)


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"factor_names": {"a": "v99"}}, "marker of 'a' is 'v99', which is not a column"),
        ({"factor_names": ["a", "b"]}, "2 names for 3 factors"),
        ({"factor_names": ["a", "a", "b"]}, "different names"),
        ({"factor_names": "abc"}, "different names"),
        ({"min_observed": 10}, "from 0 to 9"),
    ],
)
def test_bad_values_are_explained(params, reason):
    with pytest.raises(ValueError, match=reason):
        FactorAnalyzer(3, **params).fit(X)


@pytest.mark.parametrize("least", [6, 0.6])
def test_a_row_with_too_few_answers_has_no_score(least):
    rows = blanked(battery(), 0.3)
    few = (~np.isnan(rows)).sum(axis=1) < 6
    pipe = make_pipeline(FactorAnalyzer(3, min_observed=least), Rotator("promax")).fit(rows)
    scores = pipe.transform(rows)
    assert (np.isnan(scores) == few[:, None]).all()
    assert (np.isnan(pipe.inverse_transform(scores)) == few[:, None]).all()
    close(scores[~few], FactorAnalyzer(3, rotation="promax").fit(rows).transform(rows)[~few])
