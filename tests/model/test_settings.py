"""The checks of a FactorAnalyzer's parameters."""

import numpy as np
import pytest
from helpers import battery

from skfactor import FactorAnalyzer


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_factors": 0}, "n_factors must"),
        ({"n_factors": 2.0}, "n_factors must"),
        ({"method": "pca"}, "principal_components"),
        ({"rotation": "verimax"}, "varimax"),
        ({"score_method": "wls"}, "bartlett"),
        ({"min_uniqueness": 1}, "min_uniqueness"),
        ({"priors": [0.5] * 8}, "one value per column"),
        ({"priors": [0.5] * 8 + [2]}, "x8"),
        ({"method": "image", "priors": "max"}, "always has"),
        ({"method": "alpha", "priors": np.full((9, 2), 0.5)}, "one set of priors"),
        ({"method": "uls", "feature_weights": [0] + [1] * 8}, "x0"),
        ({"partial": ["age"]}, "'age'"),
        ({"correlation": "spearman", "center": False}, "no origin"),
        ({"n_init": 0}, "n_init"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        FactorAnalyzer(**params).fit(battery())
