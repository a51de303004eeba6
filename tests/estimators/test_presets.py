"""Other programs' defaults."""

import pytest
from helpers import battery, close, holzinger

from skfactor import FactorAnalyzer


def test_presets_follow_the_method():
    assert (
        FactorAnalyzer.like("sas", method="principal_components", priors="smc").method
        == "principal_factors"
    )
    assert FactorAnalyzer.like("sas", priors="smc").heywood == "warn"
    assert FactorAnalyzer.like("sas", method="alpha").heywood == "raise"
    assert (
        FactorAnalyzer.like("spss", standardize=False).fit(battery() * ([1] * 8 + [30])).n_factors_
        == 1
    )


@pytest.mark.parametrize("program", ["stata", "sas", "matlab", "spss", "r", "psych"])
def test_like_is_only_parameters(program):
    fa = FactorAnalyzer.like(program, n_factors=3, rotation="promax")
    copy = FactorAnalyzer(**fa.get_params(deep=False))
    close(copy.fit(holzinger()).loadings_, fa.fit(holzinger()).loadings_, 0)


def test_stata_lists_its_own_criteria():
    fa = FactorAnalyzer.like("stata", n_factors="bic", method="ml").fit(holzinger())
    close(fa.selection_["loglik"][2], -301 * fa.discrepancy_ / 2)
    assert fa.selection_["df_model"][2] == 24


def test_psychs_principal_has_rs_promax():
    """The first rows of psych's principal(X, 3, rotate = "promax"), whose varimax stops early."""
    params = {"n_factors": 3, "method": "principal_components", "rotation": "promax"}
    found = FactorAnalyzer.like("psych", **params).fit(holzinger()).loadings_
    close(found[:2], [[0.2098, 0.6554, 0.0508], [-0.0216, 0.7735, -0.2254]], 2e-4)
