"""The number of factors by the likelihood of held-out rows."""

from typing import Any

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.parameters import is_integer
from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._extraction.solution import most_factors
from skfactor._input.lazy import is_dask
from skfactor._input.row_labels import read_labels
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.folds import Split
from skfactor._scoring.rows import RowScorer
from skfactor._scoring.scoring import Scoring
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._rule import MOST_AUTOMATIC, PATIENCE, Rule, edge_note


class CrossValidation(Rule):
    """Keep the number of factors under which held-out rows are most likely.

    The scores are those of a ``GridSearchCV`` over ``n_factors``. Complete rows are read once, and
    each fold is then fitted and scored from its moments.

    Parameters
    ----------
    cv : int, splitter or iterable of splits, default=5
        As in scikit-learn. A number means ``KFold``, which does not shuffle, or ``GroupKFold`` if
        ``fit`` is given ``groups``. A splitter also gets the ``y`` and ``groups`` of ``fit``.
    max_factors : int, default=None
        Try every identified number up to this. By default the sweep stops after three with no
        improvement, or at 100.
    """

    _title = "cross-validation"

    def __init__(self, cv: Any = 5, max_factors: int | None = None) -> None:
        self.cv = cv
        self.max_factors = max_factors

    def _splits(self, values: Any, y: Any, groups: Any) -> list[Split]:
        from sklearn.model_selection import GroupKFold, check_cv  # Slow to import.

        n = values.shape[0]
        if groups is not None:
            groups = read_labels("groups", groups, n)[1]
        grouped = groups is not None and is_integer(self.cv)
        splitter = GroupKFold(self.cv) if grouped else check_cv(self.cv)
        rows = np.broadcast_to(0.0, values.shape) if is_dask(values) else values
        splits = splitter.split(rows, y.compute() if is_dask(y) else y, groups)
        positions = np.arange(n)
        found = [(positions[train], positions[test]) for train, test in splits]
        if not found:
            raise ValueError("cv gave no split. Pass a splitter or a list: a generator is used up.")
        return found

    def _choose(self, candidates: CandidateFits) -> Selection:
        folds = candidates.folds
        if folds is None:
            raise ValueError(
                "Cross-validation needs all the rows at once, which a matrix or partial_fit does "
                'not give. Call fit, or use n_factors="bic", which needs only the moments.'
            )
        sample = candidates.sample
        rank = min(int(train.sample.dof) for train, _ in folds)
        natural = max(min(most_factors(len(sample.corr)), rank - 1), 1)
        open_ended = self.max_factors is None
        limit = min(natural, MOST_AUTOMATIC) if open_ended else self._limit(natural)
        scores, unsettled = [], []
        for count in progress(range(1, limit + 1), "Cross-validation", candidates.options.verbose):
            fits = [(train.fit(count), test) for train, test in folds]
            scores.append([_held_out(*pair) for pair in fits])
            unsettled += [count] * any(not fit.solution.converged for fit, _ in fits)
            means = np.mean(scores, axis=1)
            best = 1 + int(np.argmax(np.nan_to_num(means, nan=-np.inf)))
            if open_ended and count - best >= PATIENCE:
                break
        if np.isnan(means).all():
            raise ValueError(
                "Cross-validation found no likelihood: a fold holds no weight, or the method "
                'leaves a negative uniqueness. Shuffle the folds, or use method="ml".'
            )
        table = {
            "n_factors": np.arange(1, len(means) + 1),
            "mean_test_score": means,
            "std_test_score": np.std(scores, axis=1),
        }
        notes: tuple[Note, ...] = edge_note("Cross-validation", best) * (
            best == limit < most_factors(len(sample.corr))
        )
        if unsettled:
            message = f"Some folds did not converge with {unsettled} factors. Raise max_iter."
            notes += (("convergence", message),)
        return Selection(best, table, notes)


def _held_out(fit: Fit, test: Rows) -> float:
    """The mean log-likelihood of the rows; NaN if the fit is no distribution."""
    if fit.proper is None:
        return np.nan
    scorer = RowScorer(Scoring(fit, np.eye(fit.n_factors), "regression"))

    def sums(block: Array, weights: Array | None) -> Array:
        weights = np.ones(len(block)) if weights is None else weights
        return np.array([weights @ scorer.log_density(block), weights.sum()])

    total, n = test.reduce(sums, square=False)
    return float(total / n) if n else np.nan
