"""Scores on nearly singular correlations, and of rows with gaps."""

import numpy as np
import pytest
from helpers import battery, blanked, close, simulated
from scipy.linalg import fractional_matrix_power as power
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import ModelWarning

pytestmark = [
    pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning"),
    pytest.mark.filterwarnings("ignore::skfactor.exceptions.DataWarning"),
]


@pytest.mark.parametrize("method", ["uls", "principal_factors", "iterated_principal_factors"])
def test_rows_standardized_within_each_person(method):
    X = simulated(800, 16, 4)
    X = ((X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)).round(3)
    with pytest.warns(ModelWarning, match="fitted correlations"):
        fa = FactorAnalyzer(3, method=method, priors="max").fit(X)
    close(fa.score_weights_, np.linalg.solve(fa.fitted_corr_, fa.loadings_))
    assert fa.transform(X).std(axis=0).max() < 1.05
    assert fa.determinacy_.max() < 1


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.ModelWarning")
@pytest.mark.parametrize("method", ["ml", "uls", "principal_components"])
@pytest.mark.parametrize("correlation", ["pearson", "polychoric"])
@pytest.mark.parametrize("score_method", ["regression", "ten_berge", "anderson_rubin"])
def test_correlations_that_were_pieced_together(method, correlation, score_method):
    X = blanked(simulated(70, 20, 3).round().clip(-2, 2), 0.3)
    params = {"method": method, "correlation": correlation, "score_method": score_method}
    fa = FactorAnalyzer(3, missing="pairwise", **params).fit(X)
    spread = fa.transform(X).std(axis=0)
    assert 0.7 < spread.min() <= spread.max() < 1.2


@pytest.mark.parametrize("method", ["ten_berge", "anderson_rubin"])
def test_a_row_with_gaps_gets_the_formula_of_its_own_pattern(method):
    X, rows = battery(), blanked(battery(20, seed=1), 0.2)
    rotation = "promax" if method == "ten_berge" else "varimax"
    fa = FactorAnalyzer(3, score_method=method, rotation=rotation).fit(X)
    steps = make_pipeline(FactorAnalyzer(3, score_method=method), Rotator(rotation)).fit(X)
    close(steps.transform(rows), fa.transform(rows))
    for row, found in zip(rows, fa.transform(rows), strict=True):
        seen = ~np.isnan(row)
        corr, root = fa.corr_[np.ix_(seen, seen)], power(fa.phi_, 0.5)
        pattern = fa.loadings_[seen] @ root
        weights = pattern / fa.uniquenesses_[seen, None]
        weights = np.linalg.solve(corr, pattern) if method == "ten_berge" else weights
        weights = weights @ power(weights.T @ corr @ weights, -0.5) @ root
        close(found, ((row - fa.mean_) / fa.scale_)[seen] @ weights, 1e-7)


@pytest.mark.parametrize("method", ["bartlett", "least_squares"])
def test_few_answers_get_no_wild_score(method):
    fa = FactorAnalyzer(3, score_method=method, rotation="promax").fit(battery())
    scores = fa.transform(blanked(battery(3000, seed=1), 0.6))
    assert np.abs(scores).max() < 10
