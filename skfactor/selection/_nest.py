"""The number of factors by the next-eigenvalue sufficiency test."""

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.linalg import transpose, unit_diagonal
from skfactor._base.typing import Array, RandomState
from skfactor._extraction.solution import max_identified_factors
from skfactor._moments.sample import Sample
from skfactor.selection._candidates import CandidateFits
from skfactor.selection._null_eigenvalues import wishart_roots
from skfactor.selection._reference import REFERENCE_CHART, select_by_references
from skfactor.selection._rule import (
    Chart,
    Rule,
    Selection,
    require_size,
)

_MAX_COLUMNS = 300
"""Each number of factors decomposes 1,000 matrices, which past this size takes minutes."""

_FIRST_DRAWS = 40
"""So many draws give the simulated eigenvalue's mean and spread to about a tenth of the spread."""

_BEYOND_DOUBT = 6
"""An eigenvalue this many standard deviations above the first draws needs no more of them."""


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

    @property
    def _name(self) -> str:
        return "nest"

    @property
    def _title(self) -> str:
        return "the next-eigenvalue sufficiency test"

    @property
    def _chart(self) -> Chart:
        return REFERENCE_CHART

    def _choose(self, candidates: CandidateFits) -> Selection:
        sample = candidates.sample
        p = len(sample.corr)
        n_draws = check.check_integer("n_draws", self.n_draws)
        alpha = check.check_number("alpha", self.alpha, 0, 1, closed="neither")
        require_size("NEST", sample)
        if p > _MAX_COLUMNS:
            raise ValueError(
                f"NEST decomposes thousands of matrices, and is limited to {_MAX_COLUMNS} "
                f'columns; X has {p}. Use n_factors="ekc" or "parallel".'
            )
        seed = candidates.options.seed if self.random_state is None else self.random_state
        rng = np.random.default_rng(check.draw_seed(seed))
        # The eigenvalue after the last factor must lie within the sample's rank.
        natural_limit = max(min(max_identified_factors(p), int(sample.dof) - 2), 1)
        limit = self._limit(natural_limit)

        references = []
        for n_factors, observed in enumerate(sample.corr.eigenvalues[: limit + 1]):
            if n_factors:
                model = unit_diagonal(candidates.rough.fit(n_factors).solution.fitted_corr)
            else:
                model = np.eye(p)
            draws = _next_eigenvalues(sample, model, n_factors, min(n_draws, _FIRST_DRAWS), rng)
            if observed < draws.mean() + _BEYOND_DOUBT * draws.std() and n_draws > _FIRST_DRAWS:
                more = _next_eigenvalues(sample, model, n_factors, n_draws - _FIRST_DRAWS, rng)
                draws = np.append(draws, more)
            references.append(np.quantile(draws, 1 - alpha))
            if observed <= references[-1]:
                break
        return select_by_references(
            "NEST", sample, np.array(references), limit=limit, natural_limit=natural_limit
        )


def _next_eigenvalues(
    sample: Sample, model: Array, n_factors: int, n_draws: int, rng: np.random.Generator
) -> Array:
    """The eigenvalue after the last factor's, in samples from the ``model`` correlations.

    The simulated correlations are as noisy as the sample's own.
    """
    p = len(model)
    model_root = np.linalg.cholesky(model + 1e-10 * np.eye(p))  # A Heywood case can be singular.
    found = []
    for noise_root in wishart_roots(p, max(sample.effective_dof, 1), n_draws, rng):
        root = model_root @ noise_root
        corr = unit_diagonal(root @ transpose(root))
        if sample.inflation is not None:
            corr = model + (corr - model) * sample.inflation
        found.append(np.linalg.eigvalsh(corr)[:, -1 - n_factors])
    return np.concatenate(found)
