"""Rules that set each eigenvalue against what the factors before it would leave."""

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.linalg import transpose, unit_diagonal
from skfactor._base.typing import Array, RandomState
from skfactor._extraction.solution import max_identified_factors
from skfactor._moments.sample import Sample
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._parallel import unknown_noise, wishart_root
from skfactor.selection._rule import Rule, at_least_one, edge_note, require_size

_MOST_FOR_NEST = 300
_FIRST_DRAWS = 40


def _selection(name: str, sample: Sample, references: Array, limit: int, most: int) -> Selection:
    """The count ends at the first eigenvalue that fails."""
    observed = sample.corr.eigenvalues[: len(references)].copy()
    count = int(np.argmin(np.append(observed > references + 1e-10, False)))
    counts = np.arange(1, len(observed) + 1)
    table = {"n_factors": counts, "eigenvalue": observed, "reference": references}
    notes = edge_note(name, limit) * (count > limit and limit < most) + unknown_noise(name, sample)
    return at_least_one(name, min(count, limit), table, notes)


class EmpiricalKaiser(Rule):
    """The empirical Kaiser criterion (Braeken and van Assen, 2017).

    An eigenvalue must pass 1, and the largest that noise would give with the variance that the
    earlier ones leave. Missing values and ordinal items count as a smaller sample.

    Parameters
    ----------
    max_factors : int, default=None
        The most factors to keep.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import EmpiricalKaiser
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(EmpiricalKaiser()).fit(X).n_factors_
    3
    """

    _title = "the empirical Kaiser criterion"

    def __init__(self, max_factors: int | None = None) -> None:
        self.max_factors = max_factors

    def _choose(self, candidates: CandidateFits) -> Selection:
        sample, name = candidates.sample, "The empirical Kaiser criterion"
        require_size(name, sample)
        values, p = sample.corr.eigenvalues, len(sample.corr)
        left = (p - (np.cumsum(values) - values)) / np.arange(p, 0, -1)
        edge = (1 + np.sqrt(p * sample.variance_inflation * sample.design_effect / sample.n)) ** 2
        return _selection(name, sample, np.maximum(edge * left, 1), self._limit(p), p)


class NextEigenvalueTest(Rule):
    """The next-eigenvalue sufficiency test, NEST (Achim, 2017).

    It adds factors until the next eigenvalue is no larger than in samples drawn from the model so
    far. Unlike parallel analysis, it finds factors that correlate strongly.

    Parameters
    ----------
    n_draws : int, default=1000
        The simulated correlation matrices for each number of factors. Where the first 40 leave no
        doubt that another factor is needed, the rest are saved.
    alpha : float, default=0.05
        The level of each test.
    max_factors : int, default=None
        The most factors to keep.
    random_state : int, RandomState or None, default=None
        Seeds the draws. None takes the analyzer's ``random_state``.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import NextEigenvalueTest
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(NextEigenvalueTest(alpha=0.01)).fit(X).n_factors_
    3
    """

    _title = "the next-eigenvalue sufficiency test"

    def __init__(
        self,
        n_draws: int = 1000,
        alpha: float = 0.05,
        max_factors: int | None = None,
        random_state: RandomState = None,
    ) -> None:
        self.n_draws = n_draws
        self.alpha = alpha
        self.max_factors = max_factors
        self.random_state = random_state

    def _choose(self, candidates: CandidateFits) -> Selection:
        sample, p = candidates.sample, len(candidates.sample.corr)
        n_draws = check.check_integer("n_draws", self.n_draws)
        alpha = check.check_number("alpha", self.alpha, 0, 1, closed="neither")
        require_size("NEST", sample)
        if p > _MOST_FOR_NEST:
            raise ValueError(
                f"NEST decomposes thousands of matrices, and is limited to {_MOST_FOR_NEST} "
                f'columns; X has {p}. Use n_factors="ekc" or "parallel".'
            )
        seed = candidates.options.seed if self.random_state is None else self.random_state
        rng = np.random.default_rng(check.draw_seed(seed))
        most = max(min(max_identified_factors(p), int(sample.dof) - 2), 1)
        limit, references = self._limit(most), []
        for k, observed in enumerate(sample.corr.eigenvalues[: limit + 1]):
            fitted = unit_diagonal(candidates.rough_fit(k).solution.fitted_corr) if k else np.eye(p)
            draws = _next_eigenvalues(sample, fitted, k, min(n_draws, _FIRST_DRAWS), rng)
            if observed < draws.mean() + 6 * draws.std() and n_draws > _FIRST_DRAWS:
                more = _next_eigenvalues(sample, fitted, k, n_draws - _FIRST_DRAWS, rng)
                draws = np.append(draws, more)
            references.append(np.quantile(draws, 1 - alpha))
            if observed <= references[-1]:
                break
        return _selection("NEST", sample, np.array(references), limit, most)


def _next_eigenvalues(
    sample: Sample, fitted: Array, k: int, count: int, rng: np.random.Generator
) -> Array:
    """Eigenvalue k + 1 of samples from ``fitted``, as noisy as the sample's own correlations."""
    p, found = len(fitted), []
    root, size = np.linalg.cholesky(fitted + 1e-10 * np.eye(p)), max(2_000_000 // p**2, 1)
    for first in range(0, count, size):
        rows = root @ wishart_root(p, max(sample.effective_dof, 1), min(size, count - first), rng)
        corr = unit_diagonal(rows @ transpose(rows))
        if sample.inflation is not None:
            corr = fitted + (corr - fitted) * sample.inflation
        found.append(np.linalg.eigvalsh(corr)[:, -1 - k])
    return np.concatenate(found)
