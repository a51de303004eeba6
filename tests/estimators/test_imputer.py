"""FactorImputer."""

import dask.array as da
import numpy as np
import pytest
from helpers import battery, blanked, close, named, simulated
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, FactorImputer
from skfactor.exceptions import DataWarning

FULL = battery() * np.arange(1, 10) + 3
X = blanked(FULL, 0.2)
MISSING = np.isnan(X)


def test_missing_values_get_their_conditional_means_and_the_others_stay():
    before = X.copy()
    imputer = FactorImputer(clip=False).fit(X)
    filled = imputer.transform(X)
    np.testing.assert_array_equal(X, before)
    np.testing.assert_array_equal(filled[~MISSING], X[~MISSING])
    assert imputer.n_factors_ == FactorAnalyzer().fit(X).n_factors_
    mean, cov = imputer.location_, imputer.covariance_
    for row, lacks in zip(filled[:50], MISSING, strict=False):
        slopes = np.linalg.solve(cov[np.ix_(~lacks, ~lacks)], cov[np.ix_(~lacks, lacks)])
        close(row[lacks], mean[lacks] + (row - mean)[~lacks] @ slopes, 1e-9)


def test_without_shrinkage_a_monotone_pattern_has_andersons_closed_form():
    data = FULL.copy()
    lacks = data[:, 0] > 3.5  # Missing at random, and not completely at random.
    data[lacks, 1] = np.nan
    others = np.delete(data, 1, axis=1)
    predicted = LinearRegression().fit(others[~lacks], data[~lacks, 1]).predict(others)
    imputer = FactorImputer(shrinkage=0, clip=False, tol=1e-9).fit(data)
    close(imputer.transform(data)[lacks, 1], predicted[lacks], 1e-6)
    close(imputer.location_[1], predicted.mean(), 1e-6)


def test_complete_rows_give_the_mix_of_their_covariance_and_its_factor_model():
    n, p = FULL.shape
    share = p / (n + p)
    model = FactorAnalyzer(2).fit(FULL).get_covariance()
    expected = (1 - share) * np.cov(FULL.T, ddof=0) + share * model
    close(FactorImputer(2).fit(FULL).covariance_, expected, 2e-3)


def test_shrinkage_lowers_the_error_where_rows_are_few():
    full = simulated(60, 30, 3)
    holed = blanked(full, 0.2)
    auto, little = (FactorImputer(shrinkage=s).fit_transform(holed) for s in ("auto", 0.02))
    assert np.linalg.norm(auto - full) < 0.9 * np.linalg.norm(little - full)


def test_weights_are_frequencies_and_dask_gives_the_same():
    weights = np.arange(len(X)) % 3
    weighted = FactorImputer(tol=1e-8).fit(X, sample_weight=weights)
    repeated = FactorImputer(tol=1e-8).fit(da.from_array(X.repeat(weights, axis=0), (100, -1)))
    close(weighted.transform(X), repeated.transform(da.from_array(X, (70, -1))).compute(), 1e-6)


def test_clip_keeps_imputed_values_in_the_training_range():
    row = np.full((1, 9), 1e3)
    row[0, 0] = np.nan
    assert FactorImputer().fit(X).transform(row)[0, :2].tolist() == [np.nanmax(X[:, 0]), 1e3]
    assert FactorImputer(clip=False).fit(X).transform(row)[0, 0] > 100


def test_empty_rows_and_empty_or_constant_columns():
    frame = named(X).assign(empty=np.nan, constant=7.0)
    frame.iloc[0] = np.nan
    frame.index += 100
    with pytest.warns(DataWarning, match="filled with 0: 'empty'"):
        imputer = FactorImputer().set_output(transform="pandas").fit(frame)
    filled = imputer.transform(frame)
    assert filled.columns.equals(frame.columns)
    assert filled.index.equals(frame.index)
    assert (filled[["empty", "constant"]] == [0, 7]).all(axis=None)
    close(filled.iloc[0], imputer.location_, 1e-12)


def test_a_single_column_gets_its_mean():
    assert FactorImputer().fit_transform([[1.0], [np.nan], [3.0]]).ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("params", "data", "message"),
    [
        ({}, np.zeros((3, 2001)), "at most 2000 columns.*SimpleImputer"),
        ({}, np.where(MISSING, np.inf, X), "infinit"),
        ({"n_factors": "cv"}, X, "GridSearchCV"),
        ({"shrinkage": 2}, X, "shrinkage"),
    ],
)
def test_a_refusal_leaves_the_fitted_imputer(params, data, message):
    imputer = FactorImputer().fit(X)
    expected = imputer.transform(X)
    with pytest.raises(ValueError, match=message):
        imputer.set_params(**params).fit(data)
    np.testing.assert_array_equal(imputer.transform(X), expected)


def test_too_few_steps_warn():
    with pytest.warns(ConvergenceWarning, match="Raise shrinkage"):
        FactorImputer(max_iter=1, tol=1e-9).fit(X)


def test_it_feeds_an_estimator_that_takes_no_nan():
    pipe = make_pipeline(FactorImputer(), LinearRegression())
    assert cross_val_score(pipe, X, FULL.sum(axis=1)).min() > 0.8
