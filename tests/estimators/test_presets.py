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
