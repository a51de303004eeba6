"""One suite over all rotations."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import TRUE_LOADINGS, aligned, close, from_r, holzinger
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import ModelWarning
from skfactor.rotation import Criterion
from skfactor.rotation import _criteria as criteria
from skfactor.rotation._catalogue import ROTATIONS, make_plan

TARGET = np.zeros((24, 4))
TARGET[np.arange(19), np.repeat(range(4), [4, 5, 4, 6])] = 0.6
PARTIAL = np.where((TARGET == 0) & (np.arange(24) < 19)[:, None], 0, np.nan)
COLLAPSING = ("covarimin", "oblimax")  # With correlated factors, on these loadings.
SPECIAL = ("unrotated", "oblimax_oblique", "simplimax_oblique")
GEOMETRIES = [
    (name, oblique)
    for name, entry in ROTATIONS.items()
    for oblique in ([False, True] if entry.either else [entry.oblique])
    if not (oblique and name in COLLAPSING)
]


@pytest.fixture(scope="module")
def unrotated():
    return np.array(from_r()["rotations"]["unrotated"])


def rotator(name, **params):
    needs_target = name in ("procrustes", "pattern", "target")
    return Rotator(name, **{"target": TARGET if needs_target else None, **params})


class Quartimax(Criterion):
    def value_and_gradient(self, loadings):
        return -(loadings**4).sum() / 4, -(loadings**3)


@pytest.mark.parametrize("key", [key for key in from_r()["rotations"] if key not in SPECIAL])
def test_agrees_with_the_best_of_gparotation(key, unrotated):
    name, geometry = key.rsplit("_", 1)
    name, params = {
        "crawford_ferguson": (name, {"kappa": 0.3}),
        "oblimin": (name, {"gamma": -1}),
        "kaiser": ("quartimin", {"normalize": True}),
        "partial": ("target", {"target": PARTIAL}),
        "tandemI": ("tandem1", {}),
        "tandemII": ("tandem2", {}),
    }.get(name, (name, {}))
    found = rotator(name, **{"oblique": geometry == "oblique", "normalize": False, **params})
    expected = from_r()["rotations"][key]["loadings"]
    close(aligned(found.fit_transform(unrotated), expected), expected, 1e-4)


@pytest.mark.filterwarnings("ignore:The oblimax rotation collapsed")
@pytest.mark.parametrize("name", ["oblimax", "simplimax"])
def test_rugged_criteria_are_gparotations_and_go_at_least_as_low(name, unrotated):
    """Simplimax has very many optima, and GPArotation's best oblimax has dependent factors."""
    expected = from_r()["rotations"][f"{name}_oblique"]
    close(
        CRITERIA[name].value_and_gradient(np.array(expected["loadings"]))[0],
        expected["value"],
        1e-6,
    )
    assert Rotator(name).fit(unrotated).criterion_ < expected["value"] + 1e-6


CRITERIA = {
    name: make_plan(vars(Rotator(name, kappa=(0.1, 0.9, 0.3, -1.2)))).method.criterion
    for name, entry in ROTATIONS.items()
    if entry.criterion
} | {"target": criteria.Target(PARTIAL[:7]), "custom": criteria.Custom(Quartimax())}


@pytest.mark.parametrize("name", CRITERIA)
def test_gradient_and_its_complex_step_match_finite_differences(name):
    rng, evaluate = np.random.default_rng(0), CRITERIA[name].value_and_gradient
    # Away from zero, where the entropies' third derivatives would spoil the differences.
    point, direction = rng.uniform(0.05, 1, (2, 3, 7, 4)) * rng.choice([-1, 1], (2, 3, 7, 4))
    (up, up_slope), (down, down_slope) = (evaluate(point + s * direction) for s in (1e-6, -1e-6))
    close((evaluate(point)[1] * direction).sum(axis=(1, 2)), (up - down) / 2e-6, 1e-6)
    curvature = evaluate(point + 1e-30j * direction)[1].imag / 1e-30
    close(curvature, (up_slope - down_slope) / 2e-6, 1e-6)
    close(evaluate(point[1])[0], evaluate(point)[0][1])


@pytest.mark.parametrize(("name", "oblique"), GEOMETRIES)
def test_the_fitted_matrix_does_not_move(name, oblique, unrotated):
    r = rotator(name, oblique=oblique).fit(unrotated)
    close(r.loadings_ @ r.phi_ @ r.loadings_.T, unrotated @ unrotated.T)
    close(r.loadings_, unrotated @ r.rotation_matrix_)
    close(r.phi_, np.linalg.inv(r.rotation_matrix_.T @ r.rotation_matrix_))
    close(r.inverse_transform(r.transform(unrotated)), unrotated)
    assert np.array_equal(r.phi_, np.eye(4)) != oblique
    assert (r.loadings_.sum(axis=0) > 0).all()
    if r.target is None:
        assert (np.diff(r.explained_variance_[name == "bifactor" :]) <= 0).all()


@pytest.mark.parametrize("name", ROTATIONS)
def test_every_method_honours_normalize(name, unrotated):
    r = rotator(name, oblique=False if name in COLLAPSING else None)
    raw, kaiser = (r.set_params(normalize=n).fit_transform(unrotated) for n in (False, True))
    assert np.abs(raw - kaiser).max() > 1e-3


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (Rotator("orthomax"), Rotator("varimax")),
        (Rotator("orthomax", gamma=2), Rotator("equamax")),
        (Rotator("crawford_ferguson", kappa=1 / 24), Rotator("varimax")),
        (Rotator("crawford_ferguson", kappa=(0, 0, 1, -24)), Rotator("varimax")),
        (Rotator("crawford_ferguson", kappa=1), Rotator("factor_parsimax")),
        (
            Rotator("crawford_ferguson", kappa=(-0.5, 24, 0.5, -24), oblique=True),
            Rotator("biquartimin"),
        ),
        (Rotator("quartimax", oblique=True), Rotator("oblimin")),
        (Rotator("covarimin", oblique=False), Rotator("varimax")),
        (Rotator("biquartimin", oblique=False), Rotator("biquartimax")),
        (Rotator("harris_kaiser", power=1), Rotator("varimax")),
        (Rotator("harris_kaiser", power=1, prerotation="equamax"), Rotator("equamax")),
        (Rotator("promax", power=1), Rotator("varimax")),
        (Rotator("promax", power=1, gamma=0), Rotator("quartimax")),
        (Rotator("promax", power=1, prerotation=Rotator("geomin")), Rotator("geomin")),
        (Rotator("promax", prerotation="equamax"), Rotator("promax", gamma=2)),
        (Rotator("procrustes", target=TARGET, oblique=False), Rotator("target", target=TARGET)),
        (Rotator("pattern", target=PARTIAL, oblique=False), Rotator("target", target=PARTIAL)),
        (Rotator(Quartimax(), normalize=True), Rotator("quartimax")),
    ],
    ids=lambda r: str(r.method)[:17],
)
def test_equivalences(first, second, unrotated):
    close(first.fit_transform(unrotated), second.fit_transform(unrotated), 1e-7)


def test_promax_without_prerotation(unrotated):
    varimax = Rotator().fit_transform(unrotated)
    direct = Rotator("promax", prerotation="none").fit_transform(varimax)
    close(direct, Rotator("promax").fit_transform(unrotated))


@pytest.mark.parametrize("name", ["pattern", "procrustes", "target"])
def test_a_target_recovers_an_exact_structure_in_its_own_order(name):
    pattern = np.kron(np.diag([0.5, -0.9, 0.7]), np.ones((3, 1)))
    phi = np.array([[1, 0.3, 0.2], [0.3, 1, -0.4], [0.2, -0.4, 1]])
    r = Rotator(name, target=pattern, oblique=True).fit(pattern @ np.linalg.cholesky(phi))
    close(r.loadings_, np.abs(pattern) if name == "pattern" else pattern, 1e-7)


def test_a_users_function(unrotated):
    def by_varimax(loadings):
        r = Rotator().fit(loadings)
        return r.loadings_, r.rotation_matrix_

    close(Rotator(by_varimax).fit_transform(unrotated), Rotator().fit_transform(unrotated))
    with pytest.raises(ValueError, match=r"\(rotated, T\)"):
        Rotator(lambda loadings: (2 * loadings, np.eye(4))).fit(unrotated)


def test_covariance_normalization():
    X = holzinger() * np.arange(1, 10)
    fa = FactorAnalyzer(3, rotation=Rotator(normalize="covariance")).fit(X)
    raw = Rotator(normalize=False).fit_transform(fa.unrotated_loadings_ * fa.scale_[:, None])
    close(aligned(raw / fa.scale_[:, None], fa.loadings_), fa.loadings_, 1e-7)
    with pytest.raises(ValueError, match="scale="):
        Rotator(normalize="covariance").fit(fa.unrotated_loadings_)


def test_only_the_leading_factors(unrotated):
    loadings = Rotator("oblimin", n_rotated=3).fit_transform(unrotated)
    close(loadings[:, :3], Rotator("oblimin").fit_transform(unrotated[:, :3]))
    close(loadings[:, 3], unrotated[:, 3])


def test_collapse_is_reported(unrotated):
    with pytest.warns(ModelWarning, match="collapsed"):
        r = Rotator("oblimin", gamma=3).fit(unrotated)
    assert not r.converged_
    assert np.isfinite(r.loadings_).all()
    with pytest.raises(ValueError, match="collapsed"):
        Rotator("procrustes", target=np.ones((24, 4))).fit(unrotated)


def test_starts_are_seeded_and_reported(unrotated):
    r = Rotator("simplimax", n_init=12).fit(unrotated)
    assert len(r.start_criteria_) == 12
    assert np.ptp(r.start_criteria_) > 1e-4
    close(r.criterion_, r.start_criteria_.min())
    close(Rotator("simplimax", n_init=12).fit(unrotated).start_criteria_, r.start_criteria_, 0)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        Rotator(max_iter=2).fit(unrotated)


def test_simplicity_runs_from_zero_to_one():
    pure = np.kron(np.eye(2), np.ones((2, 1))) * 0.7
    r = Rotator().fit(pure)
    close(r.score(pure), 1)
    close(r.score(np.full((4, 2), 0.5)), 0, 1e-7)
    with pytest.warns(ModelWarning, match="bic_scorer"):
        assert Rotator().fit(pure[:, :1]).score() == 0


@pytest.mark.parametrize(
    ("r", "message"),
    [
        (Rotator("promax", oblique=False), "always oblique"),
        (Rotator("entropy", oblique=True), "always orthogonal"),
        (Rotator("varimax", gamma=0.5), "orthomax"),
        (Rotator("promax", power=0.5), "power"),
        (Rotator("promax", prerotation="promax"), "prerotation"),
        (Rotator("geomin", epsilon=0), "epsilon"),
        (Rotator("crawford_ferguson", kappa=[1, 2]), "four"),
        (Rotator("target"), "needs target"),
        (Rotator("target", target=TARGET[:5]), r"\(24, 4\)"),
        (Rotator("procrustes", target=PARTIAL), "NaN"),
        (Rotator(n_rotated=5), "exceeds"),
        (Rotator(normalize="yes"), "kaiser"),
    ],
)
def test_bad_parameters(r, message, unrotated):
    with pytest.raises(ValueError, match=message):
        r.fit(unrotated)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_tiny_factors_are_placed_too():
    """Stata keeps every positive eigenvalue, so these factors' sizes span five powers of ten."""
    fa = FactorAnalyzer.like("stata", rotation="varimax").fit(load_breast_cancer().data)
    assert fa.rotator_.n_iter_ < 1000
    # Kaiser's (1958) angle for each pair of columns is zero at a varimax solution.
    for x, y in itertools.combinations(fa.loadings_.T, 2):
        z = (x + 1j * y) ** 2
        close(np.angle((z**2).sum() - z.sum() ** 2 / len(z)) / 4, 0, 1e-3)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")
@pytest.mark.parametrize("name", ROTATIONS)
def test_a_rotation_is_documented_and_uses_just_its_own_parameters(name):
    assert f'"{name}"' in Rotator.__doc__
    assert f"`{name}`" in (Path(__file__).parents[2] / "docs/formulas.md").read_text("utf-8")
    fa, entry = FactorAnalyzer(3).fit(holzinger()), ROTATIONS[name]
    target = TRUE_LOADINGS if name in ("procrustes", "pattern", "target") else None
    plain = Rotator(name, target=target, n_init=1, max_iter=30)
    values = {"gamma": -0.5, "kappa": 0.5, "power": 2, "epsilon": 0.2, "n_zeros": 15}
    assert set(entry.parameters) <= set(values)
    for parameter, value in values.items():
        if not (parameter == "gamma" and entry.fixes_gamma):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                before, after = (
                    fa.rotate(r) for r in (plain, clone(plain).set_params(**{parameter: value}))
                )
            used = not np.array_equal(before.loadings_, after.loadings_)
            assert (
                used
                == (parameter in entry.parameters)
                == (f"{parameter} {value}" in str(after.summary()))
            )
