"""The functions for use before a fit."""

import numpy as np
import pytest
from helpers import battery, blanked, close, harman, holzinger, named

import skfactor
from skfactor import FactorAnalyzer
from skfactor.diagnostics import kmo_label
from skfactor.exceptions import DataWarning


def test_functions_give_the_attributes():
    X = holzinger()
    fa = FactorAnalyzer().fit(X)
    for source in ({"X": X}, {"cov": np.cov(X.T), "n_samples": 301}):
        close(skfactor.kmo(**source).per_feature, fa.kmo_per_feature_)
        close(skfactor.sphericity(**source), fa.sphericity_)
        close(skfactor.smc(**source), fa.smc_)
        close(skfactor.partial_corr(**source), fa.partial_corr_)
        close(skfactor.anti_image(**source).cov, fa.anti_image_cov_)
        close(skfactor.parallel_analysis(**source).threshold, fa.selection_["threshold"])
    assert skfactor.kmo(X).label == "middling"
    assert [kmo_label(v) for v in (0.49, 0.5, 0.9)] == ["unacceptable", "miserable", "marvelous"]
    with pytest.raises(ValueError, match="either"):
        skfactor.kmo(X, cov=np.eye(9))
    with pytest.warns(DataWarning, match="n_samples was not given"):
        assert np.isnan(skfactor.sphericity(cov=harman()).pvalue)


def test_the_anti_image_is_the_residual_on_all_other_variables():
    Z = (holzinger() - holzinger().mean(axis=0)) / holzinger().std(axis=0, ddof=1)
    others = [np.delete(Z, j, 1) for j in range(9)]
    residuals = [
        z - A @ np.linalg.lstsq(A, z, rcond=None)[0] for z, A in zip(Z.T, others, strict=True)
    ]
    fa = FactorAnalyzer(3).fit(Z)
    close(fa.anti_image_cov_, np.cov(residuals))
    close(fa.anti_image_corr_, np.corrcoef(residuals))


def test_describe():
    frame = named(blanked(battery(), 0.1))
    table, expected = skfactor.describe(frame), frame.describe()
    for name in ("count", "mean", "std", "min", "max"):
        close(table[name], expected.loc[name])
