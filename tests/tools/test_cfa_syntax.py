"""Model text for lavaan and semopy."""

import numpy as np
import pandas as pd
import pytest
from helpers import battery, holzinger, named
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skfactor import FactorAnalyzer, Rotator, cfa_syntax
from skfactor.exceptions import ModelWarning

TESTS = pd.DataFrame(holzinger(), columns=[f"x{j}" for j in range(1, 10)])
X = named(battery())


def given(loadings, correlation=0.3):
    """An analyzer with these loadings of v0, v1, ... on a, b, ..."""
    k = len(loadings[0])
    index = [f"v{j}" for j in range(len(loadings))]
    phi = correlation + (1 - correlation) * np.eye(k)
    frame = pd.DataFrame(loadings, index=index)
    return FactorAnalyzer.from_loadings(frame, phi=phi, factor_names=list("abc"[:k]))


def test_the_textbook_model_of_the_nine_tests_is_found():
    """lavaan 0.6-14 and semopy 2.3 give it the known chi-square, 85.31 with 24 df."""
    text = cfa_syntax(FactorAnalyzer(3, rotation="oblimin").fit(TESTS))
    assert text == "factor0 =~ x5 + x4 + x6\nfactor1 =~ x7 + x8 + x9\nfactor2 =~ x3 + x1 + x2"


def test_uncorrelated_factors_stay_so():
    lines = cfa_syntax(FactorAnalyzer(3, rotation="varimax").fit(TESTS)).splitlines()
    assert lines[3:] == ["factor0 ~~ 0*factor1", "factor0 ~~ 0*factor2", "factor1 ~~ 0*factor2"]


def test_every_holder_of_a_solution_gives_the_same_text():
    expected = cfa_syntax(FactorAnalyzer(3, rotation="promax").fit(X))
    pipeline = make_pipeline(FactorAnalyzer(3), Rotator("promax")).fit(X)
    unrotated = pd.DataFrame(pipeline[0].loadings_, index=X.columns)
    scaled = make_pipeline(StandardScaler(), FactorAnalyzer(3), Rotator("promax")).fit(X)
    for holder in (pipeline, pipeline[1], Rotator("promax").fit(unrotated), scaled):
        assert cfa_syntax(holder) == expected


def test_the_marker_is_the_largest_positive_loading():
    fa = given([[-0.8, 0], [0.4, 0], [0.5, 0], [0, -0.5], [0, -0.7], [0, -0.6]])
    assert cfa_syntax(fa) == "a =~ v2 + v0 + v1\nb =~ v4 + v3 + v5"


def test_threshold_and_cross_loadings():
    fa = given([[0.7, 0], [0.6, 0], [0.5, 0.35], [0, 0.7], [0, 0.6], [0.1, 0.25]])
    assert cfa_syntax(fa) == "# Items left out are v5\na =~ v0 + v1 + v2\nb =~ v3 + v4"
    assert cfa_syntax(fa, threshold=0.25) == "a =~ v0 + v1 + v2\nb =~ v3 + v4 + v5"
    assert cfa_syntax(fa, cross_loadings=True).endswith("a =~ v0 + v1 + v2\nb =~ v3 + v2 + v4")


@pytest.mark.parametrize("oblique", [False, True])
def test_a_general_factor_has_every_item_and_no_correlation(oblique):
    groups = np.kron(np.eye(3), [[0.55], [0.5], [0.45], [0.4]])
    loadings = np.c_[np.r_[0.25, np.linspace(0.7, 0.5, 11)], groups]
    corr = loadings @ loadings.T
    np.fill_diagonal(corr, 1)
    fa = FactorAnalyzer(4, rotation=Rotator("bifactor", oblique=oblique)).fit_covariance(corr)
    _, general, *lines = cfa_syntax(fa).splitlines()
    assert general == "factor0 =~ x1 + x0 + " + " + ".join(f"x{j}" for j in range(2, 12))
    assert {line.partition(" =~ ")[2] for line in lines[:3]} == {
        "x0 + x1 + x2 + x3",
        "x4 + x5 + x6 + x7",
        "x8 + x9 + x10 + x11",
    }
    assert lines[3:6] == [f"factor0 ~~ 0*factor{j}" for j in (1, 2, 3)]


def test_the_general_factor_of_given_loadings_need_not_be_first():
    loadings = [[0.4, 0.7, 0], [0.5, 0.6, 0], [0.4, 0.6, 0]]
    loadings += [[0, 0.6, 0.5], [0, 0.6, 0.4], [0, 0.6, 0.4]]
    assert cfa_syntax(given(loadings, 0)).splitlines()[:3] == [
        "a =~ v1 + v0 + v2",
        "b =~ v0 + v1 + v2 + v3 + v4 + v5",
        "c =~ v3 + v4 + v5",
    ]


def test_a_factor_with_too_few_items_is_left_out():
    loadings = [[0.7, 0], [0.6, 0], [0.5, 0], [0, 0.7], [0, 0.6]]
    for fa, items in ((given(loadings, 0), "v3, v4"), (given(loadings[:4]), "v3")):
        with pytest.warns(ModelWarning, match=r"\['b'\] are left out"):
            text = cfa_syntax(fa)
        assert text == f"# Factors left out are b\n# Items left out are {items}\na =~ v0 + v1 + v2"


def test_no_factor_with_enough_items():
    with pytest.raises(ValueError, match="No factor has enough items.*lower threshold"):
        cfa_syntax(given([[0.7, 0], [0.6, 0], [0, 0.7], [0, 0.1]]))


def test_a_model_that_is_not_identified_warns():
    fa = FactorAnalyzer(3, rotation="oblimin").fit(X)
    with pytest.warns(ModelWarning, match="not identified.*has all the items of"):
        cfa_syntax(fa, threshold=0, cross_loadings=True)
    fa = given([[0.7, 0], [0.4, 0.4], [0.5, 0.4], [0, 0.6]])
    with pytest.warns(ModelWarning, match="more parameters than"):
        cfa_syntax(fa, cross_loadings=True)


def test_unrotated_factors_warn_once_but_a_single_one_does_not():
    with pytest.warns(ModelWarning, match="not rotated") as caught:
        cfa_syntax(FactorAnalyzer(3).fit(X))
    assert len(caught) == 1
    one = FactorAnalyzer(1).fit(TESTS[["x4", "x5", "x6"]])
    assert cfa_syntax(one) == "factor0 =~ x5 + x4 + x6"


def test_unnamed_columns_are_numbered_from_zero():
    text = cfa_syntax(FactorAnalyzer(3, rotation="oblimin").fit(holzinger()))
    assert text.startswith(
        "# The columns had no names, so x0 is the first.\nfactor0 =~ x4 + x3 + x5"
    )


@pytest.mark.parametrize(
    "name", ["a b", "a-b", "1st", "_a", "a+b", "a#", "NA", "in", "", "a\n", "m²"]
)
def test_a_name_that_the_syntax_cannot_hold(name):
    fa = FactorAnalyzer(3, rotation="oblimin")
    with pytest.raises(ValueError, match="column names.*Rename the columns"):
        cfa_syntax(fa.fit(X.rename(columns={"v0": name})))
    with pytest.raises(ValueError, match="factor names.*factor_names"):
        cfa_syntax(fa.set_params(factor_names=[name, "b", "c"]).fit(X))


def test_the_name_of_an_unused_column_is_only_made_safe_for_its_comment():
    noise = np.random.default_rng(1).standard_normal(len(X))
    fa = FactorAnalyzer(3, rotation="oblimin").fit(X.assign(**{"it's\nnoise": noise}))
    assert cfa_syntax(fa).startswith("# Items left out are it_s_noise\nfactor0 =~")


def test_a_factor_with_the_name_of_a_column():
    fa = FactorAnalyzer(3, rotation="oblimin", factor_names=["v0", "b", "c"]).fit(X)
    with pytest.raises(ValueError, match=r"\['v0'\] have the names of columns.*factor_names"):
        cfa_syntax(fa)


def test_two_columns_that_come_from_one_name():
    twice = make_column_transformer(
        (StandardScaler(), list(X.columns)),
        (FunctionTransformer(np.tanh, feature_names_out="one-to-one"), ["v0"]),
    )
    pipeline = make_pipeline(
        twice, FactorAnalyzer(3, method="principal_components", rotation="oblimin")
    ).fit(X)
    with pytest.raises(ValueError, match="more than one column"):
        cfa_syntax(pipeline)


def test_bad_arguments():
    fa = given([[0.7], [0.6], [0.5]])
    with pytest.raises(ValueError, match="threshold"):
        cfa_syntax(fa, threshold=30)
    with pytest.raises(ValueError, match="cross_loadings"):
        cfa_syntax(fa, cross_loadings="yes")
    with pytest.raises(NotFittedError):
        cfa_syntax(FactorAnalyzer())
    with pytest.raises(ValueError, match="Expected a fitted FactorAnalyzer"):
        cfa_syntax(fa.loadings_)
