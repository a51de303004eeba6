"""Options and statistics that no printed table has, against reference/make_statistics.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import aligned, alignment, close, holzinger

from skfactor import FactorAnalyzer, FactorImputer, Inference, Rotator, congruence, describe
from skfactor.rotation._criteria import Oblimin

R = json.loads((Path(__file__).parents[1] / "reference" / "statistics.json").read_text())
FREQUENCIES = 1 + np.arange(301) * 7 % 3
OBLIMIN = Rotator("oblimin", normalize=False)


def complete():
    return np.asarray(holzinger())


def incomplete():
    row, column = np.ogrid[1:302, 1:10]
    return np.where((row * 7 + column * column * 3) % 11 == 0, np.nan, complete())


def items():
    X = complete()
    return np.digitize((X - X.mean(axis=0)) / X.std(axis=0, ddof=1), [-1, 0, 1])


def test_describe_is_psychs():
    table = describe(incomplete())
    for name, expected in R["describe"].items():
        close(table[name], expected, 1e-6)


@pytest.mark.parametrize(
    ("name", "rows", "params"),
    [
        ("spearman", items, {"correlation": "spearman"}),
        ("spearman_pairwise", incomplete, {"correlation": "spearman", "missing": "pairwise"}),
        ("pairwise", incomplete, {"missing": "pairwise"}),
        ("uncentred", complete, {"center": False}),
    ],
)
def test_each_kind_of_correlation_is_rs(name, rows, params):
    close(FactorAnalyzer(1, **params).fit(rows()).corr_, R["correlations"][name], 1e-6)


def test_weighted_correlations_are_those_of_cov_wt():
    fa = FactorAnalyzer(1).fit(complete(), sample_weight=FREQUENCIES)
    close(fa.corr_, R["correlations"]["weighted"], 1e-6)


def test_partialling_is_that_of_psych_and_lm():
    fa = FactorAnalyzer(1, partial=[0, 1]).fit(complete())
    close(fa.corr_[2:, 2:], R["correlations"]["partialled"], 1e-6)
    close(fa.partial_out(complete())[:5, 2:], R["partial_out"], 1e-6)


def test_the_anti_image_is_psychs():
    fa = FactorAnalyzer(1).fit(complete())
    close(fa.anti_image_corr_, R["anti_image"]["corr"], 1e-6)
    close(fa.anti_image_cov_, R["anti_image"]["cov"], 1e-6)


def test_thresholds_are_lavaans():
    fa = FactorAnalyzer(1, correlation="polychoric").fit(items())
    close(fa.thresholds_, R["thresholds"], 1e-6)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("image", {"method": "image"}),
        ("harris", {"method": "harris"}),
        ("weighted_components", {"feature_weights": np.arange(1, 10)}),
        ("covariance_components", {"standardize": False}),
    ],
)
def test_components_are_those_of_prcomp_and_psych(name, params):
    fa = FactorAnalyzer(3, **{"method": "principal_components", **params}).fit(complete())
    expected = R["extraction"][name]
    close(aligned(fa.loadings_, expected), expected, 1e-6)


def test_uls_of_covariances_is_lavaans():
    fa = FactorAnalyzer(3, method="uls", standardize=False).fit(complete())
    close(fa.uniquenesses_, R["extraction"]["covariance_uls"], 1e-5)


@pytest.mark.parametrize(
    ("name", "params", "tolerance"),
    [
        ("biquartimin", {"method": "biquartimin"}, 1e-5),
        (
            "orthogonal_pattern",
            {"method": "pattern", "target": np.eye(3).repeat(3, axis=0), "oblique": False},
            1e-5,
        ),
        ("covariance", {"method": "quartimin", "normalize": "covariance"}, 1e-4),
        # lavaan adds 0.001 to each weight, which SAS and skfactor do not.
        ("cureton_mulaik", {"method": "quartimin", "normalize": "cureton_mulaik"}, 1e-3),
    ],
)
def test_rotations_are_those_of_gparotation_and_lavaan(name, params, tolerance):
    fa = FactorAnalyzer(3, rotation=Rotator(**{"normalize": False, **params})).fit(complete())
    expected = R["rotations"][name]
    close(aligned(fa.loadings_, expected), expected, tolerance)


def test_cureton_mulaik_weights_do_not_depend_on_how_the_loadings_come():
    rotator = Rotator("varimax", normalize="cureton_mulaik")
    unrotated = R["rotations"]["unrotated"]
    turned = Rotator("quartimax").fit_transform(unrotated)
    close(rotator.fit_transform(turned), rotator.fit_transform(unrotated), 1e-6)


def test_the_covarimin_criterion_is_gparotations():
    value, _ = Oblimin(gamma=1).value_and_gradient(np.array(R["rotations"]["unrotated"]))
    close(value, R["covarimin"], 1e-6)


def test_congruence_is_psychs():
    found = congruence(R["rotations"]["unrotated"], R["rotations"]["biquartimin"])
    close(found, R["congruence"], 1e-6)


@pytest.fixture(params=[complete, incomplete])
def beside_lavaan(request):
    """Rows, their three oblimin factors under lavaan's conventions, and lavaan's figures."""
    X = request.param()
    inference = Inference("normal", bartlett=False)
    fa = FactorAnalyzer(3, rotation=OBLIMIN, inference=inference, ddof=0).fit(X)
    return X, fa, R[request.param.__name__]


def test_the_likelihood_and_its_criteria_are_lavaans(beside_lavaan):
    X, fa, lavaan = beside_lavaan
    criteria = lavaan["criteria"]
    close([fa.loglik_, fa.aic_, fa.bic_], [criteria[name] for name in ("logl", "aic", "bic")], 1e-5)
    close([fa.aic(X), fa.bic(X)], [criteria["aic"], criteria["bic"]], 1e-5)
    close(fa.information_criteria()["df_model"], criteria["npar"])
    close(fa.score_samples(X)[:12], lavaan["row_logliks"], 1e-4)
    close(fa.difference_test_.statistic, lavaan["difference"], 1e-4)


def test_errors_of_uniquenesses_are_lavaans(beside_lavaan):
    _, fa, lavaan = beside_lavaan
    close(fa.standard_errors().uniquenesses, lavaan["uniqueness_errors"], 1e-4)


def test_bartlett_scores_are_those_of_lavpredict(beside_lavaan):
    X, fa, lavaan = beside_lavaan
    scores = fa.set_params(score_method="bartlett").fit_transform(X)[:12]
    close(scores @ alignment(fa.loadings_, lavaan["loadings"]), lavaan["bartlett"], 1e-4)


def test_regression_scores_are_those_of_lavpredict_given_the_fitted_correlations(beside_lavaan):
    """lavaan regresses on the fitted correlations, and a fit on the observed ones."""
    X, fa, lavaan = beside_lavaan
    sd = np.sqrt(fa.get_covariance().diagonal())
    given = FactorAnalyzer.from_loadings(fa.loadings_, phi=fa.phi_, mean=fa.mean_, scale=sd)
    scores = given.transform(X)[:12]
    close(scores @ alignment(given.loadings_, lavaan["loadings"]), lavaan["regression"], 1e-4)


def test_least_squares_scores_are_lms_and_regression_scores_correlate_as_psychs():
    fa = FactorAnalyzer(3, rotation=OBLIMIN).fit(complete())
    order = alignment(fa.loadings_, R["scores"]["loadings"])
    covariance = order.T @ fa.score_covariance_ @ order
    sd = np.sqrt(covariance.diagonal())
    close(covariance / np.outer(sd, sd), R["scores"]["correlations"], 1e-4)
    scores = fa.set_params(score_method="least_squares").fit_transform(complete())
    close(scores[:5] @ order, R["scores"]["least_squares"], 1e-4)


def test_the_imputer_without_shrinkage_has_lavaans_saturated_moments():
    imputer = FactorImputer(3, shrinkage=0, tol=1e-12).fit(incomplete())
    close(imputer.location_, R["saturated"]["mean"], 1e-5)
    close(imputer.covariance_, R["saturated"]["cov"], 1e-5)
