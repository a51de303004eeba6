"""Seeded property tests across methods, rotations and score methods."""

import warnings

import numpy as np
from helpers import METHODS, SCORE_METHODS, battery, blanked, close
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.exceptions import ConvergenceWarning

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import FactorWarning
from skfactor.rotation._catalogue import ROTATIONS


def seeded(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


choice = st.sampled_from
seeds = st.integers(0, 10_000)
models = st.fixed_dictionaries(
    {
        "method": choice(METHODS),
        "rotation": choice([None, "varimax", "equamax", "oblimin", "promax", "geomin"]),
        "score_method": choice(SCORE_METHODS),
        "correlation": choice(["pearson", "pearson", "spearman", "polychoric"]),
        "missing": choice(["fiml", "listwise", "pairwise"]),
    }
)


def rows(seed):
    X = battery(600, seed)
    X[:, ::2] = np.digitize(X[:, ::2], [-1, 0, 0.7])
    return blanked(X, 0.03 * (seed % 2), seed)


@seeded(40)
@given(models, seeds)
def test_column_order_units_and_row_order_do_not_matter(params, seed):
    X, rng = rows(seed), np.random.default_rng(seed)
    across, down = rng.permutation(9), rng.permutation(600)
    moved = (X * 10 ** rng.uniform(-3, 3, 9) + rng.normal(size=9))[down][:, across]
    first, second = (FactorAnalyzer(3, **params).fit(data) for data in (X, moved))
    close(second.loadings_, first.loadings_[across], 1e-6)
    close(second.transform(moved), first.transform(X)[down], 1e-5)


@seeded(40)
@given(models, seeds)
def test_weights_are_repeated_rows(params, seed):
    X, weights = rows(seed), np.random.default_rng(seed).integers(0, 4, 600)
    weighted = FactorAnalyzer(3, **params).fit(X, sample_weight=weights)
    repeated = FactorAnalyzer(3, **params).fit(X.repeat(weights, axis=0))
    close(weighted.transform(X), repeated.transform(X), 1e-6)
    assert weighted.n_samples_ == repeated.n_samples_


cells = st.one_of(
    choice([0.0, 1.0, 2.0, -1.0]), st.floats(-1e3, 1e3), choice([np.nan, 1e-9, 1e12, 1e-160, 1e160])
)
small = st.tuples(st.integers(1, 12), st.integers(1, 6))
any_rows = st.one_of(
    arrays(float, small, elements=cells),
    arrays(float, small, elements=choice([0.0, 1.0, 2.0, 3.0, np.nan]), fill=st.nothing()),
    arrays(float, small, elements=choice([0.0, 1.0, 2.0, 3.5]), fill=st.nothing()),
)
options = st.fixed_dictionaries(
    {
        "n_factors": choice(
            [
                1,
                2,
                3,
                "parallel",
                "bic",
                "map",
                "kaiser",
                "eigenvalue",
                "ekc",
                "nest",
                "hull",
                "sequential",
                "parallel_reduced",
                "cv",
                0.5,
            ]
        ),
        "min_uniqueness": choice([0.005, 0.005, 0]),
        "heywood": choice(["warn", "warn", "allow"]),
        "standardize": choice([True, True, True, False]),
        "max_iter": st.just(60),
    }
)


def finite_or_a_clear_error(compute):
    """Whether it gave results. Any other warning, such as NumPy's, is an error in this suite."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FactorWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            results = compute()
        except ValueError as error:
            results = None
            assert not isinstance(error, np.linalg.LinAlgError)
            assert str(error).count(" ") > 8
            assert str(error).endswith(".")
    assert results is None or all(np.isfinite(result).all() for result in results)
    return results is not None


def test_any_small_input():
    succeeded = []

    @seeded(300)
    @given(any_rows, models, options)
    def attempt(X, params, more):
        def compute():
            fa = FactorAnalyzer(**params, **more).fit(X)
            str(fa.summary())
            return fa.loadings_, fa.phi_, fa.transform(X), fa.score(X)

        succeeded.append(finite_or_a_clear_error(compute))

    attempt()
    # Most of these tables are rightly refused, but refusing them all must not pass.
    assert np.mean(succeeded) > 0.1


def test_any_small_loading_matrix():
    succeeded = []

    @seeded(100)
    @given(
        arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 3)), elements=cells),
        choice(list(ROTATIONS)),
    )
    def attempt(loadings, name):
        target = np.eye(*loadings.shape) if name in ("procrustes", "pattern", "target") else None
        rotator = Rotator(name, target=target, n_init=2, max_iter=200)

        def compute():
            return [rotator.fit_transform(loadings), rotator.phi_, rotator.score()]

        succeeded.append(finite_or_a_clear_error(compute))

    attempt()
    assert np.mean(succeeded) > 0.25
