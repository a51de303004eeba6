"""Models from published loadings and score weights."""

import numpy as np
import pytest
from helpers import close, holzinger, named

from skfactor import FactorAnalyzer, Rotator


def test_from_loadings_rebuilds_a_fit():
    X = named(holzinger())
    fa = FactorAnalyzer(3, rotation="promax").fit(X)
    source = {"mean": fa.mean_, "scale": fa.scale_, "feature_names": X.columns, "n_samples": 301}
    given = FactorAnalyzer.from_loadings(fa.loadings_, phi=fa.phi_, corr=fa.corr_, **source)
    close(given.transform(X), fa.transform(X))
    close(given.residuals_, fa.residuals_, 1e-7)
    close(given.rotate("varimax").loadings_, fa.rotate("varimax").loadings_, 1e-7)
    bare = FactorAnalyzer.from_loadings(fa.loadings_, rotation_matrix=fa.rotation_matrix_, **source)
    close(bare.unrotated_loadings_, fa.unrotated_loadings_)
    close(bare.transform(X), fa.transform(X), 1e-6)  # At the ML solution, R^-1 A = Sigma^-1 A.
    with pytest.raises(AttributeError, match="give corr"):
        _ = bare.kmo_


def test_promax_with_no_prerotation_starts_from_a_given_oblique_pattern():
    fa = FactorAnalyzer(3, rotation="quartimin").fit(holzinger())
    given = FactorAnalyzer.from_loadings(
        fa.loadings_, phi=fa.phi_, rotation=Rotator("promax", prerotation="none")
    )
    close(given.loadings_, fa.rotate(Rotator("promax", prerotation="quartimin")).loadings_)


def test_from_score_weights():
    corr = np.corrcoef(holzinger().T)
    components = FactorAnalyzer(3, method="principal_components", rotation="promax")
    components.fit_covariance(corr)
    given = FactorAnalyzer.from_score_weights(3 * components.score_weights_, corr)
    close(given.loadings_, components.loadings_)
    close(given.phi_, components.phi_)
    close(given.score_weights_, components.score_weights_)
