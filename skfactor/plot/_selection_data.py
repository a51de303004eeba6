"""From a rule's table, or a search's results, to the arguments of SelectionDisplay."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator

from skfactor._base.parameters import is_integer
from skfactor._base.typing import Array
from skfactor.plot._text import shown

if TYPE_CHECKING:
    from skfactor._estimators.analyzer import FactorAnalyzer


def of_rule(analyzer: "FactorAnalyzer") -> dict[str, Any]:
    """SelectionDisplay's arguments for ``selection_``, as the rule that made it draws it."""
    table = analyzer.selection_
    chart = analyzer._model.chart
    if table is None:
        raise ValueError(
            "The number of factors was given, so no criterion chose it. Fit with a rule, such as "
            'n_factors="bic" or "parallel", or use ScreeDisplay.'
        )
    if chart is None or not chart.can_draw(table):
        raise ValueError("With one variable the rule had nothing to compare. Use more columns.")
    spreads = None
    if chart.spread is not None:
        first_label = next(iter(chart.curves))
        spreads = {first_label: table[chart.spread]}
    return {
        "counts": table["n_factors"],
        "curves": {label: table[column] for label, column in chart.curves.items()},
        "chosen": analyzer.n_factors_,
        "rule": chart.chosen_by,
        "heywood": None if chart.heywood is None else table[chart.heywood],
        "spreads": spreads,
        "cutoff": chart.cutoff,
        "cumulative": None if chart.cumulative is None else table[chart.cumulative],
        "log": chart.log,
        "ylabel": chart.ylabel,
    }


def searched_parameter(estimator: BaseEstimator) -> str | None:
    """The name under which a fitted search varied ``n_factors``, if it did."""
    candidates = getattr(estimator, "cv_results_", {}).get("params", [])
    names = sorted({name for params in candidates for name in params if _own(name) == "n_factors"})
    if len(names) > 1:
        raise ValueError(
            f"The search varied several numbers of factors, {names}. Search over one of them."
        )
    return names[0] if names else None


def of_search(search: BaseEstimator, parameter: str) -> dict[str, Any]:
    """SelectionDisplay's arguments for a search over the number of factors, ``parameter``.

    The mean test scores make one curve for each metric and each setting of the other parameters.
    """
    results = search.cv_results_
    candidates = results["params"]
    for params in candidates:
        if not is_integer(params.get(parameter)):
            raise ValueError(
                f"The candidate {params} has no whole number for {parameter}, so it has no place "
                "on the axis. Search over numbers, or pass best_estimator_."
            )
    metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
    if search.refit in metrics:
        metrics = [search.refit]
    n_factors = sorted({params[parameter] for params in candidates})
    others = sorted({key for params in candidates for key in params} - {parameter})
    varied = [key for key in others if len({repr(params.get(key)) for params in candidates}) > 1]

    curves: dict[str, Array] = {}
    spreads: dict[str, Array] = {}
    for metric in metrics:
        for i, params in enumerate(candidates):
            parts = [metric] if len(metrics) > 1 else []
            parts += [f"{_own(key)}={params[key]}" for key in varied if key in params]
            if "iter" in results:  # A halving search scores a candidate once in each round.
                parts.append(f"round {results['iter'][i]}")
            label = ", ".join(parts) or "Mean test score"
            if label not in curves:
                curves[label] = np.full(len(n_factors), np.nan)
                spreads[label] = np.full(len(n_factors), np.nan)
            position = n_factors.index(params[parameter])
            curves[label][position] = results[f"mean_test_{metric}"][i]
            spreads[label][position] = results[f"std_test_{metric}"][i]

    name = metrics[0] if len(metrics) == 1 and metrics != ["score"] else "Score"
    return {
        "counts": np.array(n_factors),
        "curves": curves,
        "spreads": spreads if search.n_splits_ > 1 else None,
        "chosen": getattr(search, "best_params_", {}).get(parameter),
        "ylabel": f"{shown(name)} (higher is better)",
    }


def _own(parameter: str) -> str:
    """A parameter's name without the steps before it: "n_factors" of "analyzer__n_factors"."""
    return parameter.split("__")[-1]
