"""Standard errors and intervals."""

import numpy as np
import pytest
from helpers import TRUE_LOADINGS, alignment, battery, blanked, close, from_r, holzinger

from skfactor import FactorAnalyzer, Rotator
from skfactor.rotation._catalogue import ROTATIONS

TABLES = ("loadings", "structure", "phi", "uniquenesses")


class Quartimax:
    def value(self, loadings):
        return -(loadings**4).sum()

    def gradient(self, loadings):
        return -4 * loadings**3


ROTATORS = [
    None,
    *(
        Rotator(name, n_init=4, n_zeros=18)
        for name in ROTATIONS
        if name not in ("procrustes", "pattern", "target", "covarimin", "oblimax")
    ),
    Rotator("varimax", oblique=True, normalize="cureton_mulaik"),
    Rotator("oblimin", n_rotated=2),
    Rotator("oblimax", oblique=False),  # With correlated factors it collapses here, as in R.
    Rotator("promax", power=2.5, target="normalized", prerotation="quartimin"),
    Rotator("promax", target="normalized_fit"),
    Rotator("procrustes", target=TRUE_LOADINGS, normalize=True),
    Rotator("procrustes", target=TRUE_LOADINGS, oblique=False),
    Rotator("target", target=np.where(TRUE_LOADINGS, np.nan, 0), oblique=True),
    Rotator(Quartimax(), n_init=1),
]


@pytest.fixture(scope="module")
def refits():
    """Fits to the model's own matrix, moved along each independent direction of sampling error.

    A sample covariance is ``L (I + E) L'``, where ``E`` has independent entries of variance
    1/(n - 1) off the diagonal and twice that on it.
    """
    sigma = FactorAnalyzer(3).fit(holzinger()).fitted_corr_
    root, pairs = np.linalg.cholesky(sigma), []
    for i, j in zip(*np.triu_indices(9), strict=True):
        change = np.outer(root[:, i], root[:, j]) * (np.sqrt(0.5) if i == j else 1)
        moved = (sigma + step * (change + change.T) for step in (1e-4, -1e-4))
        pairs.append([FactorAnalyzer(3, tol=1e-12).fit_covariance(cov) for cov in moved])
    return FactorAnalyzer(3, tol=1e-12).fit_covariance(sigma, 301), pairs


@pytest.mark.parametrize("rotator", ROTATORS, ids=lambda r: str(getattr(r, "method", r))[:15])
def test_errors_equal_the_delta_method_by_refitting(rotator, refits):
    fa, squares = refits[0].rotate(rotator), dict.fromkeys(TABLES, 0)
    for pair in refits[1]:
        up, down = (fit.rotate(rotator) for fit in pair)
        for name in TABLES:
            squares[name] += ((getattr(up, f"{name}_") - getattr(down, f"{name}_")) / 2e-4) ** 2
    errors = fa.standard_errors()
    for name in TABLES:
        close(errors[name], np.sqrt(squares[name] / 300), 1e-5)


def test_errors_are_near_lavaans():
    fa = FactorAnalyzer(3, rotation=Rotator("oblimin", normalize=False)).fit(holzinger())
    expected = from_r()["lavaan"]
    errors = fa.standard_errors().loadings @ np.abs(alignment(fa.loadings_, expected["oblimin"]))
    # lavaan uses the observed information, and SAS and we the expected.
    close(np.median(errors / expected["oblimin_se"]), 1, 0.03)


def test_intervals_stay_in_range_and_nest():
    fa = FactorAnalyzer(3, rotation="promax").fit(battery(80))
    wide, narrow = fa.confidence_intervals(0.99), fa.confidence_intervals(0.8)
    for name in TABLES:
        chain = [
            wide[name][0],
            narrow[name][0],
            getattr(fa, f"{name}_"),
            narrow[name][1],
            wide[name][1],
        ]
        assert (np.diff(chain, axis=0) >= 0).all()
    assert 0 < wide.uniquenesses.min() < wide.uniquenesses.max() < 1
    assert set(fa.coverage().loadings.ravel()) <= {"0[]", "[0]", "[]0"}


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")
@pytest.mark.parametrize(
    ("fit", "reason"),
    [
        (lambda: FactorAnalyzer(3, method="uls").fit(battery()), '"ml" only'),
        (lambda: FactorAnalyzer(3, partial=[8]).fit(blanked(battery(), 0.05)), "missing values"),
        (lambda: FactorAnalyzer(4).fit(holzinger()), "Heywood"),
        (lambda: FactorAnalyzer(3).fit_covariance(np.cov(battery().T)), "n_samples"),
        (lambda: FactorAnalyzer(3, correlation="spearman").fit(battery()), "spearman"),
        (lambda: FactorAnalyzer(3, rotation=lambda a: (a, np.eye(3))).fit(battery()), "criterion"),
        (
            lambda: FactorAnalyzer(3, rotation=Rotator("oblimin", gamma=3)).fit(battery()),
            "collapsed",
        ),
    ],
)
def test_errors_are_withheld_with_the_reason(fit, reason):
    with pytest.raises(ValueError, match=reason):
        fit().standard_errors()
