"""The number of factors by the likelihood of held-out rows."""

from typing import Any

import numpy as np

from skfactor._base.notes import Note
from skfactor._base.parameters import is_integer
from skfactor._base.progress import progress
from skfactor._base.typing import Array
from skfactor._extraction.fit import Fit
from skfactor._extraction.solution import max_identified_factors
from skfactor._input.lazy import is_dask
from skfactor._input.row_labels import read_labels
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.folds import Split
from skfactor._scoring.row_scorer import RowScorer
from skfactor._scoring.scoring import Scoring
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._rule import MOST_AUTOMATIC, PATIENCE, Rule, edge_note

UNUSED_GROUPS = (
    'groups keeps rows together in the folds of n_factors="cv", and has no other use in fit. Leave '
    "it out, or pass it only to the splitter."
)
NEEDS_ALL_ROWS = (
    "Cross-validation needs all the rows at once, which a matrix or partial_fit does not give. "
    'Call fit, or use n_factors="bic", which needs only the moments.'
)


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

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import CrossValidation
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(CrossValidation(cv=3), heywood="ignore").fit(X).n_factors_
    4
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
        grouped = groups is not None and (self.cv is None or is_integer(self.cv))
        splitter = GroupKFold(self.cv or 5) if grouped else check_cv(self.cv)
        rows = np.broadcast_to(0.0, values.shape) if is_dask(values) else values
        positions = np.arange(n)
        try:
            splits = splitter.split(rows, y.compute() if is_dask(y) else y, groups)
            found = [(positions[train], positions[test]) for train, test in splits]
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(
                f"{type(splitter).__name__} cannot split these {n} rows: {str(error).rstrip('.')}. "
                "Give fit the y or groups that it needs, or choose other folds, as with "
                "n_factors=CrossValidation(3)."
            ) from error
        if not found:
            raise ValueError("cv gave no split. Pass a splitter or a list: a generator is used up.")
        return found

    def _choose(self, candidates: CandidateFits) -> Selection:
        folds = candidates.folds
        if folds is None:
            raise ValueError(NEEDS_ALL_ROWS)
        sample = candidates.sample
        rank = min(int(train.sample.dof) for train, _ in folds)
        natural = max(min(max_identified_factors(len(sample.corr)), rank - 1), 1)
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
                "Cross-validation found no likelihood, as the method leaves a negative uniqueness. "
                'Use method="ml" or "uls", with heywood="warn".'
            )
        table = {
            "n_factors": np.arange(1, len(means) + 1),
            "mean_test_score": means,
            "std_test_score": np.std(scores, axis=1),
        }
        notes: tuple[Note, ...] = edge_note("Cross-validation", best) * (
            best == limit < max_identified_factors(len(sample.corr))
        )
        if unsettled:
            message = f"Some folds did not converge with {unsettled} factors. Raise max_iter."
            notes += (Note("convergence", message),)
        if unscored := table["n_factors"][np.isnan(means)].tolist():
            message = (
                f"Cross-validation passed over {unscored} factors, where a negative uniqueness "
                'leaves a fold with no likelihood. Use method="ml" or "uls", with heywood="warn".'
            )
            notes += (Note("model", message),)
        return Selection(best, table, notes + _unlike_folds(candidates, np.array(scores)))


def _unlike_folds(candidates: CandidateFits, scores: Array) -> tuple[Note, ...]:
    """Warn where a fold lacks a column, or is so unlike the rest that it alone decides."""
    sample, folds = candidates.sample, candidates.folds or []
    lost = [np.setdiff1d(sample.analysed, train.sample.analysed) for train, _ in folds]
    remedy = "Shuffle the folds, as with CrossValidation(KFold(shuffle=True, random_state=0))"
    notes: tuple[Note, ...] = ()
    if len(lacking := np.unique(np.concatenate(lost))):
        message = (
            f"{sample.columns[lacking]} is constant or empty in the training rows of a fold, whose "
            f"score leaves it out. {remedy}, or drop it."
        )
        notes = (Note("data", message),)
    # An outlier can also decide by ruining the larger counts alone.
    gaps, p = np.nan_to_num(np.median(scores, axis=1, keepdims=True) - scores), len(sample.corr)
    worst = int(gaps.max(axis=0).argmax())
    size = max(sample.n - folds[worst][0].sample.n, 1)
    if (gap := gaps.max()) < p / 2 + 10 * np.sqrt(p / size):
        return notes
    message = (
        f"The held-out rows of fold {worst} are far less likely than the others' (by {gap:.3g} a "
        "row), so they decide the number of factors. The rows may be sorted, or a column may have "
        f"outliers or hardly vary. If they are sorted: {remedy}. Otherwise transform such columns, "
        f"or use another rule."
    )
    return (*notes, Note("model", message))


def _held_out(fit: Fit, test: Rows) -> float:
    """The mean log-likelihood of the rows; NaN if the fit is no distribution."""
    if fit.proper is None:
        return np.nan
    scorer = RowScorer(Scoring(fit, np.eye(fit.n_factors), "regression"))
    total, n, _ = test.reduce(scorer.loglik_sums, square=False)
    return float(total / n) if n else np.nan
