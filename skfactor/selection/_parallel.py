"""Parallel analysis, whose null eigenvalues are drawn without drawing rows."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from skfactor._base import parameters as check
from skfactor._base.linalg import diagonal, transpose, unit_diagonal
from skfactor._base.notes import Note
from skfactor._base.typing import Array, RandomState
from skfactor._moments.sample import Sample
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._misfit import misfit_note
from skfactor.selection._rule import Rule, at_least_one, edge_note, require_inverse, require_size

_MAX_COLUMNS_FOR_DENSE_NULL = 200
"""Past this many columns the null eigenvalues come from a bidiagonal model, which is cheaper."""


def unknown_noise(rule: str, sample: Sample) -> tuple[Note, ...]:
    """Warn of a polychoric matrix that was given without its rows."""
    if sample.corr_options.correlation != "polychoric" or sample.coding is not None:
        return ()
    message = (
        f"{rule} cannot know how noisy a given polychoric matrix is. It takes it as Pearson's, and "
        "so may keep too many factors. Fit the rows themselves, or give n_factors."
    )
    return (Note("model", message),)


def _reduced(corr: Array) -> Array:
    """With the squared multiple correlations on the diagonal."""
    smc = np.clip(1 - 1 / diagonal(np.linalg.inv(corr)), 0, 1)
    return corr - (1 - smc)[..., None] * np.eye(corr.shape[-1])


def null_eigenvalues(
    p: int,
    dof: float,
    n_draws: int,
    rng: np.random.Generator,
    inflation: Array | None = None,
    reduced: bool = False,
) -> Array:
    """``n_draws`` x p eigenvalues, largest first, for correlations on ``dof`` degrees of freedom.

    ``inflation`` multiplies each correlation, for an estimator whose standard error is
    that many times Pearson's on all rows.
    """
    if p > _MAX_COLUMNS_FOR_DENSE_NULL and inflation is None and not reduced:
        return np.array([_large_spectrum(p, dof, rng) for _ in range(n_draws)])
    size = max(2_000_000 // p**2, 1)
    batches = []
    for first in range(0, n_draws, size):
        root = wishart_root(p, dof, min(size, n_draws - first), rng)
        corr = unit_diagonal(root @ transpose(root))
        corr = corr if inflation is None else corr * inflation
        batches.append(np.linalg.eigvalsh(_reduced(corr) if reduced else corr))
    return np.concatenate(batches)[:, ::-1]


def wishart_root(p: int, dof: float, count: int, rng: np.random.Generator) -> Array:
    """Bartlett's decomposition, whose cost does not depend on the number of rows."""
    width = p if dof > p - 1 else max(round(dof), 1)
    root = np.tril(rng.standard_normal((count, p, width)), -1)
    steps = np.arange(width)
    root[:, steps, steps] = np.sqrt(rng.chisquare(np.maximum(dof - steps, 1), (count, width)))
    return root


def _large_spectrum(p: int, dof: float, rng: np.random.Generator) -> Array:
    """One draw from Dumitriu and Edelman's (2002) bidiagonal model of a Wishart matrix.

    That gives the eigenvalues of a covariance matrix. Those of a correlation matrix differ
    by O(1/n); moving and stretching the draw to their exact sum, p, and their expected sum
    of squares, ``p + p(p - 1)/dof``, takes up most of that.
    """
    rank, longer = max(round(min(p, dof)), 1), max(p, dof)
    main = rng.chisquare(longer - np.arange(rank))
    below = rng.chisquare(np.arange(rank - 1, 0, -1))
    values = eigvalsh_tridiagonal(
        main + np.pad(below, (1, 0)), np.sqrt(main[:-1] * below), lapack_driver="sterf"
    )[::-1]
    deviations = values * (p / values.sum()) - p / rank
    have = p**2 * (rank + longer + 1) / (rank * longer) - p**2 / rank
    want = p + p * (p - 1) / dof - p**2 / rank
    return np.pad(p / rank + deviations * np.sqrt(max(want, 0) / have), (0, p - rank))


class ParallelAnalysis(Rule):
    """Keep the correlation eigenvalues that exceed those of independent columns (Horn, 1965).

    The count ends at the first eigenvalue that fails. The cost does not grow with the rows.

    Parameters
    ----------
    n_draws : int, default=100
        The number of simulated correlation matrices.
    quantile : float or "mean", default=0.95
        The point of the simulated eigenvalues that an observed one must pass.
    max_factors : int, default=None
        The most factors to keep.
    random_state : int, RandomState or None, default=None
        Seeds the draws. None takes the analyzer's ``random_state``.
    reduced : bool, default=False
        Compare the eigenvalues of the reduced matrix, which has the squared multiple correlations
        on its diagonal (Humphreys and Ilgen, 1969). It finds weaker factors, and often too many.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import ParallelAnalysis
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(ParallelAnalysis(quantile="mean")).fit(X).n_factors_
    3
    """

    reduced = False  # A rule that was stored before this parameter existed reads it here.

    @property
    def _title(self) -> str:
        return "parallel analysis" + " of the reduced matrix" * self.reduced

    def __init__(
        self,
        n_draws: int = 100,
        quantile: float | str = 0.95,
        max_factors: int | None = None,
        random_state: RandomState = None,
        *,
        reduced: bool = False,
    ) -> None:
        self.n_draws = n_draws
        self.quantile = quantile
        self.max_factors = max_factors
        self.random_state = random_state
        self.reduced = reduced

    def _second_opinion(self, candidates: CandidateFits, count: int) -> tuple[Note, ...]:
        return (
            ()
            if count == self.max_factors or self.reduced
            else misfit_note("Parallel analysis", candidates, count)
        )

    def _choose(self, candidates: CandidateFits) -> Selection:
        sample, n_draws = candidates.sample, check.check_integer("n_draws", self.n_draws)
        require_size("Parallel analysis", sample)
        if reduced := check.check_flag("reduced", self.reduced):
            require_inverse("Parallel analysis of the reduced matrix", sample)
        seed = self.random_state
        rng = np.random.default_rng(
            candidates.options.seed if seed is None else check.draw_seed(seed)
        )
        observed, dof = sample.corr.eigenvalues, max(sample.effective_dof, 1)
        if reduced:
            observed = np.linalg.eigvalsh(_reduced(sample.corr.matrix))[::-1]
            dof = max(dof, len(observed))
        draws = null_eigenvalues(len(observed), dof, n_draws, rng, sample.inflation, reduced)
        if self.quantile == "mean":
            threshold = draws.mean(axis=0)
        else:
            threshold = np.quantile(draws, check.check_number("quantile", self.quantile, 0, 1), 0)
        threshold = np.maximum(threshold, 0) if reduced else threshold  # No factor has less.
        margin = observed - threshold
        count = int(np.argmin(np.append(margin > 1e-10, False)))
        table = {
            "n_factors": np.arange(1, len(observed) + 1),
            "eigenvalue": observed.copy(),
            "threshold": threshold,
            "margin": margin,
        }
        limit, name = self._limit(len(observed)), "Parallel analysis"
        notes = edge_note(name, limit) * (count > limit)
        notes += unknown_noise(name, sample)
        return at_least_one(name, min(count, limit), table, notes)
