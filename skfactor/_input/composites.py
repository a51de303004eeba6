"""Finding the factor steps inside a fitted composite estimator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from sklearn.utils import _safe_indexing  # Public and documented, despite its name.


class FactorStep:
    """Marks the two estimators, so that they can be found without being imported."""

    _extracts = False


@dataclass(frozen=True)
class Step:
    """A factor step, and the transformations that lead from the outer input to its own."""

    estimator: Any
    before: tuple[Callable[[Any], Any], ...]

    def input(self, X: Any) -> Any:
        """``X`` as this step sees it."""
        for transform in self.before:
            X = transform(X)
        return X


def factor_steps(estimator: Any, before: tuple[Callable[[Any], Any], ...] = ()) -> Iterator[Step]:
    """Every FactorAnalyzer and Rotator, in order.

    Composites are known by their attributes, since their modules are slow to import.
    """
    if isinstance(estimator, FactorStep):
        yield Step(estimator, before)
    elif hasattr(estimator, "named_steps"):
        for _, step in estimator.steps:
            yield from factor_steps(step, before)
            if hasattr(step, "transform"):
                before = (*before, step.transform)
    elif hasattr(estimator, "transformer_list"):
        for _, branch in estimator.transformer_list:
            yield from factor_steps(branch, before)
    elif hasattr(estimator, "transformers_"):
        for _, branch, columns in estimator.transformers_:
            yield from factor_steps(branch, (*before, _selector(columns)))
    elif hasattr(estimator, "best_estimator_"):
        yield from factor_steps(estimator.best_estimator_, before)


def _selector(columns: Any) -> Callable[[Any], Any]:
    return lambda X: _safe_indexing(X, columns, axis=1)


def analyzer_step(estimator: Any) -> Step:
    """The one FactorAnalyzer."""
    found = [step for step in factor_steps(estimator) if step.estimator._extracts]
    if len(found) != 1:
        raise ValueError(
            f"Expected a fitted FactorAnalyzer, or a Pipeline that holds exactly one; this "
            f"{type(estimator).__name__} holds {len(found)}."
        )
    return found[0]
