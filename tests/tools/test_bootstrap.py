"""The bootstrap."""

import pytest
from helpers import battery, blanked, close, named
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfactor import FactorAnalyzer, Rotator, bootstrap
from skfactor.exceptions import ModelWarning


def test_the_bootstrap_agrees_with_normal_theory_on_normal_rows():
    X, fa = battery(2000), FactorAnalyzer(3, rotation=Rotator("oblimin", n_init=1))
    result = bootstrap(fa, X, n_resamples=300)
    assert not hasattr(fa, "loadings_")
    close(result.standard_errors.loadings / fa.fit(X).standard_errors().loadings, 1, 0.2)
    close(result.confidence_intervals.phi, fa.confidence_intervals().phi, 0.02)
    close(result.estimates.loadings, fa.loadings_)


def test_the_bootstrap_is_the_same_for_any_n_jobs_and_in_a_pipeline(capsys):
    X = named(blanked(battery(), 0.02))
    fa = FactorAnalyzer(3, method="principal_factors", rotation="promax")
    pipe = make_pipeline(
        StandardScaler(), FactorAnalyzer(3, method="principal_factors"), Rotator("promax")
    )
    expected = bootstrap(fa, X, n_resamples=24).replicates.loadings
    assert not capsys.readouterr().err
    close(
        bootstrap(fa, X, n_resamples=24, n_jobs=2, verbose=1).replicates.loadings, expected, 1e-12
    )
    assert "24/24" in capsys.readouterr().err
    close(bootstrap(pipe, X, n_resamples=24).replicates.loadings, expected, 1e-7)


def test_failed_replicates_are_counted_and_reported():
    with pytest.warns(ModelWarning, match="replicates failed"):
        result = bootstrap(FactorAnalyzer(1, method="image"), battery(14), n_resamples=30)
    assert 0 < result.n_failed == 30 - len(result.replicates.loadings)
