"""Functions of finished solutions."""

import pytest
from helpers import close, from_r, holzinger, named
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, Rotator, congruence, schmid_leiman


def test_congruence():
    close(congruence([[1], [0], [1]], [[1, 2], [1, 0], [0, 2]]), [[0.5, 1]])
    X = named(holzinger())
    fa = FactorAnalyzer(3, rotation="varimax").fit(X)
    close(congruence(fa, -fa.loadings_[:, ::-1], match=True).diagonal(), 1)
    shuffled = make_pipeline(FactorAnalyzer(3), Rotator()).fit(X.iloc[:, ::-1])
    close(congruence(fa, shuffled).diagonal(), 1)
    with pytest.raises(ValueError, match="'v8'"):
        congruence(fa, FactorAnalyzer(2).fit(X.iloc[:, :8]))


def test_schmid_leiman_agrees_with_psych():
    fa = FactorAnalyzer.like("psych", n_factors=3).fit(holzinger())
    loadings = schmid_leiman(fa).loadings
    close(loadings, from_r()["psych"]["schmid_leiman"], 1e-4)
    close(loadings @ loadings.T, fa.loadings_ @ fa.phi_ @ fa.loadings_.T, 1e-7)
    close(schmid_leiman(fa.loadings_, fa.phi_).loadings, loadings)
    with pytest.raises(ValueError, match="oblique"):
        schmid_leiman(fa.rotate("varimax"))
