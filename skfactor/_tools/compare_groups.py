"""Whether groups have the same factors."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skfactor._base.linalg import polar
from skfactor._base.notes import Note, emit
from skfactor._base.parameters import check_integer, draw_seed
from skfactor._base.threads import limit_threads
from skfactor._base.typing import Array, RandomState
from skfactor._inference.alignment import best_match, tucker_congruence
from skfactor._inference.invariance import equal_loadings_misfit
from skfactor._input.doubts.training_rows import (
    FRACTIONAL_WEIGHTS,
    doubts_about_weights,
    has_fractions,
)
from skfactor._input.pipelines.composites import FactorStep
from skfactor._input.pipelines.solutions import analyzer_step
from skfactor._input.row_labels import read_labels
from skfactor._input.table import InputTable, read_table
from skfactor._model.fitting import fit_statistics, read_design
from skfactor._model.model import Model
from skfactor._model.preparation import candidate_fits
from skfactor._model.settings import Settings, read_settings
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.statistics import SampleStatistics, collect_statistics
from skfactor._tools.get_analyzer import get_analyzer
from skfactor.diagnostics._adequacy import ChiSquareTest, chi_square
from skfactor.report._facts import describe_test
from skfactor.report._layout import Section
from skfactor.report._results import result
from skfactor.report._summary import Summary
from skfactor.report._tables import Table

_TESTS = {
    "configural_test": "Own loadings",
    "equal_loadings_fit": "Equal loadings",
    "equal_loadings_test": "The difference",
}
_LIBERAL = (
    "The rows are not normal, or the model does not fit exactly. The test of equal loadings then "
    "often rejects groups that do not differ. Pass n_permutations=200 for a p-value that holds."
)


def compare_groups(
    estimator: Any,
    X: Any,
    groups: Any,
    *,
    sample_weight: Any = None,
    n_permutations: int = 0,
    random_state: RandomState = 0,
) -> Summary:
    """How alike the groups' factors are, and the test that their loadings are equal.

    A clone of ``estimator`` is fitted to all rows, which fixes the number of factors. Each group is
    then fitted and rotated in the same way, and its factors are matched to the pooled ones.
    Clusters are not taken into account.

    Parameters
    ----------
    estimator : FactorAnalyzer or Pipeline
        Fitted or not; it is left as it is. In a Pipeline, the steps before the analyzer are fitted
        once, and a Rotator after it counts as its rotation.
    X : array-like of shape (n_samples, n_features)
        The rows.
    groups : array-like of shape (n_samples,)
        Each row's group. A group needs more rows than there are columns.
    sample_weight : array-like of shape (n_samples,), default=None
        As for ``fit``, if ``estimator`` is the analyzer itself.
    n_permutations : int, default=0
        Repeat the test of equal loadings on this many random regroupings, such as 200. The
        resulting ``permutation_pvalue`` needs neither normal rows nor a model that fits exactly. It
        is NaN where the test is withheld.
    random_state : int, RandomState or None, default=0
        Seeds the regroupings.

    Returns
    -------
    comparison : skfactor.report.Summary
        Print it. ``congruence``, of shape (n_groups, n_factors), is Tucker's coefficient of each
        group's factors with the pooled ones; from 0.95 they count as the same. ``groups`` has the
        sorted labels, and ``loadings`` each group's matched pattern. ``configural_test`` tests the
        model with each group's own loadings, ``equal_loadings_fit`` that with equal ones, and
        ``equal_loadings_test`` the second against the first. They are likelihood ratio tests of ML,
        for normal rows with or without missing values, and otherwise NaN.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer, compare_groups
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> pupils = load_holzinger_swineford()
    >>> found = compare_groups(FactorAnalyzer(3, rotation="oblimin"), pupils.data, pupils.school)
    >>> found.congruence.shape, found.equal_loadings_test.df
    ((2, 3), 18)
    """
    if sample_weight is not None and not isinstance(estimator, FactorStep):
        raise ValueError(
            "With sample_weight, pass the analyzer itself, with any Rotator as its rotation."
        )
    check_integer("n_permutations", n_permutations, 0)
    emit(doubts_about_weights(X, groups, "groups"))
    fitted = clone(estimator).fit(
        X, None, **{} if sample_weight is None else {"sample_weight": sample_weight}
    )
    analyzer, table = get_analyzer(fitted), read_table(analyzer_step(fitted).input(X))
    pooled, rows = analyzer._model, read_rows(table, sample_weight, "compare_groups")
    labels, which = read_labels("groups", groups, rows.values.shape[0])
    if len(labels) < 2:
        raise ValueError(
            "groups has a single label, so there is nothing to compare. Give two or more."
        )
    settings = replace(
        read_settings(vars(analyzer), None, table.columns),
        n_factors=pooled.fit.n_factors,
        naming=None,
    )
    if pooled.rotation.params is not None:
        settings = replace(settings, rotation={**pooled.rotation.params, "factor_names": None})
    names, reference = [_name(label) for label in labels], pooled.sample.expand(pooled.loadings)
    samples = [_read_group(name, rows, which == g, table, settings) for g, name in enumerate(names)]
    models = [fit_statistics(each, settings) for each in samples]
    notes = _notes(names, models, pooled)
    if has_fractions(rows.weights) and settings.inference.kind != "survey":
        notes.append(Note("data", FRACTIONAL_WEIGHTS))
    emit(notes)
    loadings = np.array([_matched(model, reference) for model in models])
    congruence = np.array([tucker_congruence(own, reference).diagonal() for own in loadings])
    tests, reason = _tests(samples, pooled, settings)
    facts = {_TESTS[name]: describe_test(test, reason) for name, test in tests.items()}
    pvalue, difference = np.nan, tests["equal_loadings_test"].statistic
    if reason is None and n_permutations:
        rng, exceeded = np.random.default_rng(draw_seed(random_state)), 1
        for shuffled in (rng.permutation(which) for _ in range(n_permutations)):
            again = [
                _read_group(name, rows, shuffled == g, table, settings)
                for g, name in enumerate(names)
            ]
            exceeded += (
                not _tests(again, pooled, settings)[0]["equal_loadings_test"].statistic < difference
            )
        pvalue = exceeded / (n_permutations + 1)
        facts["By permutation"] = f"p = {pvalue:.3f}, from {n_permutations} regroupings"
    elif tests["equal_loadings_test"].pvalue < 0.05 and _rejects_too_readily(
        pooled, tests["configural_test"]
    ):
        emit(doubt := [Note("model", _LIBERAL)])
        notes += doubt
    rows_of_tests = Table(
        "Tests of fit",
        list(_TESTS.values()),
        ["chi-square", "df", "p"],
        np.array([*tests.values()]),
    )
    values = np.column_stack([[each.sample.n for each in samples], congruence])
    shown = Table(
        "Congruence with the pooled factors", names, ["rows", *pooled.factor_names], values
    )
    summary = result(
        "Comparison of groups",
        {"congruence": shown},
        [message for _, message in notes],
        Section(
            "Tests of fit", facts if reason is None else {"Equal loadings": f"withheld: {reason}"}
        ),
        groups=labels,
        congruence=congruence,
        loadings=loadings,
        permutation_pvalue=pvalue,
        **tests,
    )
    summary.tables["tests"] = rows_of_tests  # It is shown as statements.
    return summary


def _rejects_too_readily(pooled: Model, configural: ChiSquareTest) -> bool:
    return bool(pooled.sample.kurtosis > 1.05 or configural.statistic > 2 * configural.df + 20)


def _name(label: Any) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)


def _read_group(
    name: str, rows: Rows, members: Array, table: InputTable, settings: Settings
) -> SampleStatistics:
    p, n, found = len(table.columns), float(members.sum()), None
    if n > p or rows.weights is not None:
        design = read_design(settings, None, len(members))
        try:
            own = rows.reweighted(members.astype(float))
            found = collect_statistics(
                own, table.columns, settings.corr_options, table.ordered, design=design
            )
        except ValueError as error:
            raise ValueError(f"The group {name!r} cannot be fitted. {error}") from error
    if found is None or (n := found.sample.n) <= p:
        raise ValueError(
            f"The group {name!r} is too small to fit: it has {n:g} rows for {p} columns. Leave its "
            "rows out, or merge it with another group."
        )
    return found


def _notes(names: list[str], models: list[Model], pooled: Model) -> list[Note]:
    """What is doubtful in each group, and was not already in all rows."""
    return [
        Note(kind, f"In the group {name!r}: {message}")
        for name, model in zip(names, models, strict=True)
        for kind, message in (*model.notes, *model.rotation.notes)
        if (kind, message) not in pooled.notes
    ]


def _matched(model: Model, reference: Array) -> Array:
    """Unrotated factors have no position of their own, and take the nearest."""
    own = model.sample.expand(model.loadings)
    return own @ (best_match(own, reference) if model.rotation.params else polar(own.T @ reference))


def _tests(
    samples: list[SampleStatistics], pooled: Model, settings: Settings
) -> tuple[dict[str, ChiSquareTest], str | None]:
    p, k = pooled.solution.loadings.shape
    df, fewer = len(samples) * pooled.fit.df, (len(samples) - 1) * k * (p - k)
    reason, own, equal = _why_no_test(samples, pooled, settings), np.nan, np.nan
    if reason is None:
        with limit_threads(4 * p**3):
            candidates = [candidate_fits(each, settings) for each in samples]
            fits = [each.by_likelihood.fit(k) for each in candidates]
            own, lower = (
                sum(fit.sample.n * fit.discrepancy for fit in fits),
                candidates[0].by_likelihood.options.min_uniqueness,
            )
            starts = [pooled.fit, max(fits, key=lambda fit: fit.sample.n)]
            equal, converged = min(equal_loadings_misfit(samples, start, lower) for start in starts)
        if not converged or not all(fit.solution.converged for fit in fits):
            reason, own, equal = "a fit did not converge; use fewer factors", np.nan, np.nan
    figures = (own, df), (equal, df + fewer), (np.maximum(equal - own, 0), fewer)
    return {name: chi_square(*pair) for name, pair in zip(_TESTS, figures, strict=True)}, reason


def _why_no_test(samples: list[SampleStatistics], pooled: Model, settings: Settings) -> str | None:
    options = settings.corr_options
    if options.correlation != "pearson" or settings.inference.is_robust:
        return (
            "the test exists only under normal theory. For an approximate one, compare the groups "
            'with correlation="pearson" and inference="normal", without sampling weights, and with '
            "n_permutations=200"
        )
    if len(options.partial) or not options.center or pooled.fit.df < 0:
        return "it does not cover partial, center=False, or more factors than are identified"
    if any(not np.array_equal(each.sample.analysed, pooled.sample.analysed) for each in samples):
        return "a column is constant or empty in one group; drop it"
    return next((reason for each in samples if (reason := each.sample.why_no_test)), None)
