"""Every rule's number of factors, side by side."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.notes import emit
from skfactor._base.threads import limit_threads_for_extraction
from skfactor._estimators.analyzer import FactorAnalyzer
from skfactor._extraction.problems import matrix_notes
from skfactor._extraction.solution import max_identified_factors
from skfactor._input.doubts.training_rows import doubts_about_weights
from skfactor._input.matrix import doubts_about_matrix_as_rows, read_covariance
from skfactor._input.table import read_table
from skfactor._model.fitting import read_rows_for_fit
from skfactor._model.preparation import prepare
from skfactor._model.settings import Settings, read_settings
from skfactor._moments.given_matrix import matrix_sample
from skfactor._moments.reading import Reading
from skfactor._moments.statistics import SampleStatistics
from skfactor.diagnostics import _fit as goodness
from skfactor.diagnostics._aic_bic import information_criteria_row
from skfactor.diagnostics._tests import model_test
from skfactor.report._layout import Section
from skfactor.report._results import result
from skfactor.report._summary import Summary
from skfactor.report._tables import Table
from skfactor.selection._candidates import CandidateFits
from skfactor.selection._catalogue import RULES
from skfactor.selection._rule import Rule

_UNUSED = ("n_factors", "rotation", "score_method", "factor_names", "min_observed", "prefix")
_TITLES = {"eigenvalue": "SAS's eigenvalue rule"}


def compare_counts(
    X: Any = None,
    *,
    rules: Any = None,
    max_factors: int | None = None,
    cov: Any = None,
    n_samples: float | None = None,
    sample_weight: Any = None,
    clusters: Any = None,
    **params: Any,
) -> Summary:
    """The number of factors by each rule, and the fit of each number.

    All rules share one set of correlations, and their fits. A rule that does not apply to the data
    is left out, with the reason.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features), default=None
        The rows. Give either these or ``cov``.
    rules : sequence of str or rule, default=None
        Names or objects that ``n_factors`` takes. By default all but "eigenvalue". The slow ones
        are "cv", "aic" and "sequential".
    max_factors : int, default=None
        The last row of the table of fit. By default it is two past the rules' median.
    cov, n_samples : default=None
        A matrix and its number of rows, as for ``fit_covariance``.
    sample_weight, clusters : array-like of shape (n_samples,), default=None
        As for ``fit``.
    **params : dict
        Parameters of :class:`FactorAnalyzer`, such as ``correlation="polychoric"``.

    Returns
    -------
    comparison : skfactor.report.Summary
        Print it. ``n_factors`` is a dict from each rule's name to its number, and ``skipped`` one
        from a rule's name to the reason why it has none. ``tables`` has "counts" and "fit".

    Examples
    --------
    >>> from skfactor import compare_counts
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> compare_counts(load_holzinger_swineford().data, rules=["nest", "bic"]).n_factors
    {'nest': 3, 'bic': 3}
    """
    asked = _read_rules(rules)
    if unused := [name for name in _UNUSED if name in params]:
        raise ValueError(f"{unused[0]} has no bearing on the number of factors. Leave it out.")
    last = None if max_factors is None else check.check_integer("max_factors", max_factors)
    analyzer = FactorAnalyzer(asked.get("cv", 1), **params)
    reading, settings, skipped = _read(analyzer, X, cov, n_samples, sample_weight, clusters)
    sample, counts = reading.statistics.sample, {}
    emit(notes := (*sample.notes, *matrix_notes(sample)))
    problems = [message for _, message in notes]
    with limit_threads_for_extraction(len(sample.corr)):
        candidates = prepare(reading.statistics, settings, reading.folds)[0]
        for name in (name for name in asked if name not in skipped):
            try:
                choice = asked[name]._choose(candidates)
            except ValueError as error:
                skipped[name] = str(error)
            else:
                counts[name] = choice.n_factors
                problems += [message for _, message in choice.notes if message not in problems]
        if not counts:
            raise ValueError(
                next(iter(skipped.values()), "rules is empty. Name at least one rule.")
            )
        last = last or int(np.median([*counts.values()])) + 2
        fits = _fit_table(
            candidates, min(last, max(max_identified_factors(len(sample.corr)), 1)), problems
        )
    titles = [_TITLES.get(name, asked[name]._title).removeprefix("the ") for name in counts]
    chosen = np.array([[*counts.values()], titles], dtype=object).T
    tables = {"counts": Table("Rules", list(counts), ["factors", "rule"], chosen), "fit": fits}
    summary = result("Number of factors", tables, problems, None, n_factors=counts, skipped=skipped)
    if skipped:
        summary._sections.append(Section("Rules that do not apply", skipped))
    return summary


def _read_rules(rules: Any) -> dict[str, Rule]:
    """An object goes by the name of the rule that it differs least from."""
    if rules is None:
        return {name: rule for name, rule in RULES.items() if name != "eigenvalue"}
    asked = {}
    for rule in [rules] if isinstance(rules, str | Rule) else rules:
        if isinstance(rule, Rule):
            name = next(name for name in RULES if RULES[name]._title == rule._title)
        else:
            name = check.check_choice("Each of rules", rule, RULES)
        if name in asked:
            raise ValueError(f"rules has {name!r} twice. Compare its versions in separate calls.")
        asked[name] = rule if isinstance(rule, Rule) else RULES[name]
    return asked


def _read(
    analyzer: FactorAnalyzer, X: Any, cov: Any, n_samples: Any, sample_weight: Any, clusters: Any
) -> tuple[Reading, Settings, dict[str, str]]:
    of_rows = X is not None and cov is None and n_samples is None
    if not of_rows and (
        cov is None or any(each is not None for each in (X, sample_weight, clusters))
    ):
        raise ValueError(
            "Give either rows X, with any weights or clusters, or cov=, with n_samples=."
        )
    if not of_rows:
        matrix, columns = read_covariance(cov)
        settings = read_settings(vars(analyzer), None, columns)
        sample = matrix_sample(matrix, columns, settings.corr_options, n_samples, None, None)
        return Reading(SampleStatistics(sample), None, None), settings, {}
    table = read_table(X)
    emit(doubts_about_matrix_as_rows(table.values) + doubts_about_weights(X, sample_weight))
    settings = read_settings(vars(analyzer), None, table.columns, clusters is not None)
    try:
        return read_rows_for_fit(table, settings, None, sample_weight, None, clusters), settings, {}
    except ValueError as error:  # If only the folds are at fault, the other rules go on.
        reading = read_rows_for_fit(
            table, replace(settings, n_factors=1), None, sample_weight, None, clusters
        )
        return reading, settings, {"cv": str(error)}


def _fit_table(candidates: CandidateFits, last: int, problems: list[str]) -> Table:
    rows = []
    for count in range(1, last + 1):
        try:
            fit = candidates.with_test(count)
        except ValueError as error:
            problems += [f"There are no tests of fit. {error}"] * (count == 1)
            fit = candidates.rough.fit(count)
        test, criteria = model_test(fit), information_criteria_row(fit, "full")
        square = fit.sample.corr.wide_rows is None
        rows.append(
            {
                "chi-square": test.statistic,
                "df": test.df,
                "p": test.pvalue,
                "RMSEA": goodness.rmsea(fit),
                "CFI": goodness.comparative_fit(fit),
                "TLI": goodness.tucker_lewis(fit),
                "SRMR": goodness.srmr(fit) if square else np.nan,
                "AIC": criteria["aic"],
                "BIC": criteria["bic"],
                "Heywood case": criteria["heywood"],
            }
        )
    values = np.array([[*row.values()] for row in rows], dtype=float)
    title = f"Fit of each number of factors, by {fit.solution.method.upper()}"
    title += " with a robust test" * fit.inference.is_robust
    return Table(title, list(range(1, last + 1)), list(rows[0]), values)
