"""Velicer's (1976) average partial correlations."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from skfactor._base.linalg import eigh_descending
from skfactor._moments.correlation import Correlation
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._rule import MOST_AUTOMATIC, PATIENCE, Rule, at_least_one, edge_note

_MAX_COLUMNS_FOR_FULL_SWEEP = 200
"""Past this many columns the sweep stops soon after its minimum, as each step costs p^2."""


def average_partials(corr: Correlation) -> Iterator[tuple[float, float]]:
    """The mean second and fourth power of the correlations, less 0, 1, 2, ... components.

    It ends where a variable has no variance left. Wide data give no fourth power, which
    would take the p x p matrix.
    """
    p = len(corr)
    pairs, left = p * (p - 1), np.ones(p)
    if corr.wide_rows is None:
        partial, (values, vectors) = corr.matrix.copy(), eigh_descending(corr.matrix)
    else:
        values, vectors = eigh_descending(corr.small_side(left))
    for j, value in enumerate(values):
        if left.min() < 1e-12:
            return
        if corr.wide_rows is None:
            squares = partial**2 / left / left[:, None]
            yield (squares.sum() - p) / pairs, ((squares**2).sum() - p) / pairs
            loadings = vectors[:, j] * np.sqrt(max(value, 0))
            partial -= np.outer(loadings, loadings)
        else:
            # The partial correlations have the squared norm of this n x n matrix.
            gram = vectors[:, j:].T @ corr.small_side(1 / left) @ vectors[:, j:]
            yield ((gram**2).sum() - p) / pairs, np.nan
            loadings = corr.wide_rows.left(vectors[:, [j]])[:, 0]
        left = left - loadings**2


class MinimumAveragePartial(Rule):
    """Keep the components whose removal leaves the smallest partial correlations (Velicer, 1976).

    Parameters
    ----------
    power : {2, 4}, default=2
        The power of the partial correlations that is averaged.
    max_factors : int, default=None
        The most components to remove. By default all; past 200 variables, the sweep stops
        after three counts with no improvement, or at 100.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import MinimumAveragePartial
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(MinimumAveragePartial(power=4)).fit(X).n_factors_
    2
    """

    _title = "the minimum average partial correlation"

    def __init__(self, power: int = 2, max_factors: int | None = None) -> None:
        self.power = power
        self.max_factors = max_factors

    def _choose(self, candidates: CandidateFits) -> Selection:
        corr = candidates.sample.corr
        if self.power not in (2, 4):
            raise ValueError(f"power must be 2 or 4; got {self.power!r}.")
        if self.power == 4 and corr.wide_rows is not None:
            raise ValueError("With more columns than rows, MAP takes power=2 only.")
        if len(corr) < 2:
            return at_least_one("MAP", 0, {"n_factors": np.zeros(1, int)}, ())
        open_ended = self.max_factors is None and len(corr) > _MAX_COLUMNS_FOR_FULL_SWEEP
        limit, rows = MOST_AUTOMATIC if open_ended else self._limit(len(corr) - 1), []
        for count, averages in enumerate(islice(average_partials(corr), limit + 1)):
            rows.append(averages)
            best = int(np.argmin([row[self.power == 4] for row in rows]))
            if open_ended and count - best >= PATIENCE:
                break
        second, fourth = np.array(rows).T
        table = {"n_factors": np.arange(len(rows)), "map2": second, "map4": fourth}
        return at_least_one(
            "MAP", best, table, edge_note("MAP", best) * (best == limit < len(corr) - 1)
        )
