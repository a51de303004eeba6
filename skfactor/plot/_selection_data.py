"""From a count rule's table, or a search's results, to the arguments of SelectionDisplay."""

from typing import Any

import numpy as np

from skfactor._base.parameters import is_integer
from skfactor.plot._text import shown
from skfactor.selection._eigenvalues import EigenvalueRule


def of_rule(analyzer: Any) -> dict[str, Any]:
    """The evidence in ``selection_``."""
    table = analyzer.selection_
    if table is None:
        raise ValueError(
            "The number of factors was given, so no criterion chose it. Fit with a rule, such as "
            'n_factors="bic" or "parallel", or use ScreeDisplay.'
        )
    extra: dict[str, Any] = {"ylabel": "Eigenvalue of the correlation matrix"}
    if "bic" in table:
        by_aic = analyzer._model.choices.get("Factors", "").endswith("AIC")
        first, second = ("aic", "bic") if by_aic else ("bic", "aic")
        columns = {first.upper(): first, second.upper(): second}
        extra = {"ylabel": "Criterion (lower is better)", "heywood": table["heywood"]}
        extra["rule"] = first.upper()
    elif "mean_test_score" in table:
        columns = {"Mean and SD over the folds": "mean_test_score"}
        extra = {"ylabel": "Held-out log-likelihood (higher is better)", "rule": "cross-validation"}
        extra["spreads"] = {"Mean and SD over the folds": table["std_test_score"]}
    elif "threshold" in table:
        columns = {"Eigenvalue": "eigenvalue", "Parallel analysis": "threshold"}
        if not np.allclose(table["eigenvalue"], analyzer.corr_eigenvalues_):
            extra["ylabel"] = "Eigenvalue of the reduced matrix"
    elif "reference" in table:
        columns = {"Eigenvalue": "eigenvalue", "Reference": "reference"}
    elif "elbow" in table:
        columns, extra = (
            {"CFI": "cfi"},
            {"ylabel": "Comparative fit index", "rule": "the Hull method"},
        )
    elif "pvalue" in table:
        columns = {"Chi-square": "chi2", "Degrees of freedom": "df_resid"}
        extra = {"ylabel": "Test of fit", "log": True}
    elif "map2" in table:
        columns = {"Squared": "map2", "Fourth power": "map4"}
        extra = {"ylabel": "Average partial correlation (lower is better)", "log": True}
    elif "cumulative" in table:
        columns, rule = {"Eigenvalue": "eigenvalue"}, analyzer.n_factors
        extra = {"ylabel": "Eigenvalue" + " at the priors" * (not isinstance(rule, float))}
        extra["cumulative"] = table["cumulative"]
        extra["cutoff"] = rule.min_eigenvalue if isinstance(rule, EigenvalueRule) else None
    elif "eigenvalue" in table:
        columns, extra["cutoff"] = {"Eigenvalue": "eigenvalue"}, 1
    else:
        raise ValueError("With one variable the rule had no counts to compare. Use more columns.")
    curves = {label: table[key] for label, key in columns.items()}
    return {"counts": table["n_factors"], "curves": curves, "chosen": analyzer.n_factors_, **extra}


def searched_parameter(estimator: Any) -> str | None:
    """The name under which a fitted search varied ``n_factors``, if it did."""
    candidates = getattr(estimator, "cv_results_", {}).get("params", [])
    names = sorted({k for params in candidates for k in params if k.split("__")[-1] == "n_factors"})
    if len(names) > 1:
        raise ValueError(f"The search varied several counts, {names}. Search over one of them.")
    return names[0] if names else None


def of_search(search: Any, parameter: str) -> dict[str, Any]:
    """The mean test scores: a curve for each setting of the other parameters."""
    results, candidates = search.cv_results_, search.cv_results_["params"]
    if odd := [params for params in candidates if not is_integer(params.get(parameter))]:
        raise ValueError(
            f"The candidate {odd[0]} has no whole number for {parameter}, so it has no place on "
            "the axis. Search over numbers, or pass best_estimator_."
        )
    metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
    metrics = [search.refit] if search.refit in metrics else metrics
    counts = sorted({params[parameter] for params in candidates})
    others = sorted({key for params in candidates for key in params} - {parameter})
    varied = [key for key in others if len({repr(params.get(key)) for params in candidates}) > 1]
    curves: dict[str, Any] = {}
    spreads: dict[str, Any] = {}
    for metric in metrics:
        for i, params in enumerate(candidates):
            parts = [metric] * (len(metrics) > 1)
            parts += [f"{key.split('__')[-1]}={params[key]}" for key in varied if key in params]
            parts += [f"round {results['iter'][i]}"] if "iter" in results else []
            label, at = ", ".join(parts) or "Mean test score", counts.index(params[parameter])
            for store, kind in ((curves, "mean"), (spreads, "std")):
                row = store.setdefault(label, np.full(len(counts), np.nan))
                row[at] = results[f"{kind}_test_{metric}"][i]
    name = metrics[0] if len(metrics) == 1 and metrics != ["score"] else "Score"
    return {
        "counts": np.array(counts),
        "curves": curves,
        "spreads": spreads if search.n_splits_ > 1 else None,
        "chosen": getattr(search, "best_params_", {}).get(parameter),
        "ylabel": f"{shown(name)} (higher is better)",
    }
