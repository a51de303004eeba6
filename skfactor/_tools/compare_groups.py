"""Whether groups have the same factors."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from skfactor._base.linalg import polar
from skfactor._base.notes import Note, emit
from skfactor._base.parameters import check_integer, draw_seed
from skfactor._base.typing import Array, RandomState, TableLike
from skfactor._inference.alignment import best_match, tucker_congruence
from skfactor._input.doubts.training_rows import doubts_about_weights
from skfactor._input.pipelines.composites import FactorStep
from skfactor._input.pipelines.solutions import analyzer_step
from skfactor._input.row_labels import read_labels
from skfactor._input.sample_weight import weight_warnings
from skfactor._input.table import InputTable, read_table
from skfactor._model.fitting import fit_statistics, read_design
from skfactor._model.model import Model
from skfactor._model.settings import Settings, read_settings
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.statistics import SampleStatistics, collect_statistics
from skfactor._tools.equal_loadings import GroupTests, group_tests, rejects_too_readily
from skfactor._tools.get_analyzer import get_analyzer
from skfactor.report._facts import describe_test
from skfactor.report._layout import Section
from skfactor.report._results import result
from skfactor.report._summary import Summary
from skfactor.report._tables import Table

_SIGNIFICANCE_LEVEL = 0.05
"""A test that rejects too readily is warned of only where it rejects, at this usual level."""

_REJECTS_TOO_READILY = (
    "The rows are not normal, or the model does not fit exactly. The test of equal loadings then "
    "often rejects groups that do not differ. Pass n_permutations=200 for a p-value that holds."
)


def compare_groups(
    estimator: BaseEstimator,
    X: TableLike,
    groups: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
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

    metadata = {} if sample_weight is None else {"sample_weight": sample_weight}
    fitted = clone(estimator).fit(X, None, **metadata)
    analyzer = get_analyzer(fitted)
    pooled = analyzer._model
    table = read_table(analyzer_step(fitted).input(X))
    rows = read_rows(table, sample_weight, "compare_groups")
    labels, membership = read_labels("groups", groups, rows.values.shape[0])
    if len(labels) < 2:
        raise ValueError(
            "groups has a single label, so there is nothing to compare. Give two or more."
        )
    names = [_group_name(label) for label in labels]
    settings = _group_settings(read_settings(vars(analyzer), None, table.columns), pooled)
    reader = _GroupReader(names, rows, table, settings)

    samples = reader.read(membership)
    models = [fit_statistics(sample, settings) for sample in samples]
    notes = _group_notes(names, models, pooled)
    notes += weight_warnings(pooled.notes)
    emit(notes)

    reference = pooled.sample.expand(pooled.loadings)
    loadings = np.array([_matched_loadings(model, reference) for model in models])
    congruence = np.array([tucker_congruence(own, reference).diagonal() for own in loadings])

    fits = [model.fit for model in models]
    ml_fits = fits if fits[0].method.maximizes_likelihood else None
    tests = group_tests(samples, pooled, settings, ml_fits)
    labelled_tests = {
        "Own loadings": tests.configural,
        "Equal loadings": tests.equal_loadings,
        "The difference": tests.difference,
    }
    permutation_pvalue = np.nan
    if tests.why_withheld is not None:
        facts = {"Equal loadings": f"withheld: {tests.why_withheld}"}
    else:
        facts = {label: describe_test(test, None) for label, test in labelled_tests.items()}
        if n_permutations:
            permutation_pvalue = _permutation_pvalue(
                tests, reader, membership, pooled, n_permutations, random_state
            )
            facts["By permutation"] = (
                f"p = {permutation_pvalue:.3f}, from {n_permutations} regroupings"
            )
        elif tests.difference.pvalue < _SIGNIFICANCE_LEVEL and rejects_too_readily(tests, pooled):
            doubt = Note("model", _REJECTS_TOO_READILY)
            emit([doubt])
            notes.append(doubt)

    congruence_table = Table(
        "Congruence with the pooled factors",
        names,
        ["rows", *pooled.factor_names],
        np.column_stack([[group.sample.n for group in samples], congruence]),
    )
    summary = result(
        "Comparison of groups",
        {"congruence": congruence_table},
        [message for _, message in notes],
        Section("Tests of fit", facts),
        groups=labels,
        congruence=congruence,
        loadings=loadings,
        permutation_pvalue=permutation_pvalue,
        configural_test=tests.configural,
        equal_loadings_fit=tests.equal_loadings,
        equal_loadings_test=tests.difference,
    )
    # The tests are printed as statements, so their table is added after the layout, for export.
    summary.tables["tests"] = Table(
        "Tests of fit",
        list(labelled_tests),
        ["chi-square", "df", "p"],
        np.array(list(labelled_tests.values())),
    )
    return summary


def _group_name(label: object) -> str:
    """A group's label as text, in which 1.0 is "1"."""
    return f"{label:g}" if isinstance(label, float) else str(label)


def _group_settings(settings: Settings, pooled: Model) -> Settings:
    """The settings of each group's fit: the pooled number of factors and rotation, unnamed.

    A group's factors take their names from the pooled ones that they are matched to.
    """
    settings = replace(settings, n_factors=pooled.fit.n_factors, naming=None)
    if pooled.rotation.params is None:
        return settings
    return replace(settings, rotation={**pooled.rotation.params, "factor_names": None})


@dataclass(frozen=True)
class _GroupReader:
    """Reads each group's statistics from the rows, under any assignment of rows to groups."""

    names: list[str]
    rows: Rows
    table: InputTable
    settings: Settings

    def read(self, membership: Array) -> list[SampleStatistics]:
        """The statistics of every group. ``membership`` holds each row's index into ``names``."""
        return [self._read_one(name, membership == g) for g, name in enumerate(self.names)]

    def _read_one(self, name: str, is_member: Array) -> SampleStatistics:
        """The statistics of one group, which must have more rows than there are columns."""
        # With weights, the size of a group is known only from its statistics.
        if self.rows.weights is None:
            self._check_size(name, float(is_member.sum()))
        design = read_design(self.settings, None, len(is_member))
        try:
            statistics = collect_statistics(
                self.rows.reweighted(is_member.astype(float)),
                self.table.columns,
                self.settings.corr_options,
                self.table.ordered,
                design=design,
            )
        except ValueError as error:
            raise ValueError(f"The group {name!r} cannot be fitted. {error}") from error
        self._check_size(name, statistics.sample.n)
        return statistics

    def _check_size(self, name: str, n_rows: float) -> None:
        """Refuse a group that has no more rows than columns, whose correlations are singular."""
        n_columns = len(self.table.columns)
        if n_rows <= n_columns:
            raise ValueError(
                f"The group {name!r} is too small to fit: it has {n_rows:g} rows for {n_columns} "
                "columns. Leave its rows out, or merge it with another group."
            )


def _group_notes(names: list[str], models: list[Model], pooled: Model) -> list[Note]:
    """The notes of each group's fit that the pooled fit does not have, with the group's name."""
    return [
        Note(kind, f"In the group {name!r}: {message}")
        for name, model in zip(names, models, strict=True)
        for kind, message in (*model.notes, *model.rotation.notes)
        if (kind, message) not in pooled.notes
    ]


def _matched_loadings(model: Model, reference: Array) -> Array:
    """A group's loadings, brought into agreement with the pooled ``reference``.

    Rotated factors are only reordered and reflected. Unrotated ones have no meaningful orientation,
    so they get the orthogonal Procrustes rotation.
    """
    loadings = model.sample.expand(model.loadings)
    if model.rotation.params:
        return loadings @ best_match(loadings, reference)
    return loadings @ polar(loadings.T @ reference)


def _permutation_pvalue(
    observed: GroupTests,
    reader: _GroupReader,
    membership: Array,
    pooled: Model,
    n_permutations: int,
    random_state: RandomState,
) -> float:
    """The share of groupings whose difference statistic is at least the observed one.

    The observed grouping is one of them, so the share is never 0. A regrouping whose test is
    withheld is taken as extreme, which errs on the side of not rejecting.
    """
    rng = np.random.default_rng(draw_seed(random_state))
    n_extreme = 1
    for _ in range(n_permutations):
        regrouped = reader.read(rng.permutation(membership))
        statistic = group_tests(regrouped, pooled, reader.settings).difference.statistic
        if not statistic < observed.difference.statistic:
            n_extreme += 1
    return n_extreme / (n_permutations + 1)
