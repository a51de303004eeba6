"""The way of the data down the stages: moments, the number of factors, extraction, rotation.

Each function returns a Model whose notes are not yet emitted.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.threads import (
    limit_threads_for_extraction,
    limit_threads_for_inference,
)
from skfactor._base.typing import Array
from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.problems import fit_notes, heywood_message
from skfactor._inference.support import check_column_limit
from skfactor._input.row_labels import read_labels
from skfactor._input.table import InputTable
from skfactor._model.model import Model
from skfactor._model.preparation import prepare
from skfactor._model.settings import Settings
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.folds import Fold
from skfactor._moments.given_matrix import matrix_sample
from skfactor._moments.influence.design import Design
from skfactor._moments.reading import Reading, read_statistics
from skfactor._moments.statistics import SampleStatistics
from skfactor._moments.stream import Stream
from skfactor._scoring.row_scorer import min_observed_values
from skfactor._scoring.scoring import Scoring
from skfactor.exceptions import HeywoodError
from skfactor.rotation._engine import Rotation
from skfactor.rotation._naming import named, read_naming
from skfactor.rotation._rotate import rotate_loadings
from skfactor.selection._candidates import CandidateFits
from skfactor.selection._cross_validation import CrossValidation

_WHICH_WEIGHTS = (
    "sample_weight is taken as frequencies, but with clusters, or in fractions, it most often "
    'holds sampling weights. For those set inference="survey". If they are frequencies, set '
    'inference="robust".'
)


def fit_rows(
    table: InputTable, settings: Settings, y: Any, sample_weight: Any, groups: Any, clusters: Any
) -> tuple[Model, Array | None]:
    """The model of rows of data, and the range of their values."""
    reading = read_rows_for_fit(table, settings, y, sample_weight, groups, clusters)
    return fit_statistics(reading.statistics, settings, reading.folds), reading.ranges


def read_rows_for_fit(
    table: InputTable, settings: Settings, y: Any, sample_weight: Any, groups: Any, clusters: Any
) -> Reading:
    """Read what these settings need of the rows."""
    rule = settings.n_factors if isinstance(settings.n_factors, CrossValidation) else None
    purpose = "clusters" if clusters is not None else "cross-validation" if rule else ""
    rows = read_rows(table, sample_weight, purpose)
    design = read_design(settings, clusters, rows.values.shape[0])
    together = design.clusters if groups is None else groups
    splits = None if rule is None else rule._splits(rows.values, y, together)
    verbose = settings.options.verbose
    reading = read_statistics(table, rows, settings.corr_options, verbose, splits, design)
    sample = reading.statistics.sample
    surveylike = clusters is not None or reading.has_fractional_weights
    if sample_weight is not None and surveylike and settings.robust_by_default:
        sample = sample.with_notes(Note("data", _WHICH_WEIGHTS))
        reading = replace(reading, statistics=replace(reading.statistics, sample=sample))
    if settings.inference.is_robust and reading.statistics.incomplete is not None:
        check_column_limit(settings.options.method, len(table.columns), has_missing=True)
    return reading


def read_design(settings: Settings, clusters: Any, n_rows: int) -> Design:
    """How the rows were sampled."""
    labels = None if clusters is None else read_labels("clusters", clusters, n_rows)[1]
    return Design(settings.inference.kind == "survey", labels)


def fit_matrix(
    cov: Array, columns: Columns, n_samples: Any, mean: Any, scale: Any, settings: Settings
) -> Model:
    """The model of a covariance or correlation matrix."""
    sample = matrix_sample(cov, columns, settings.corr_options, n_samples, mean, scale)
    return fit_statistics(SampleStatistics(sample), settings)


def fit_stream(stream: Stream, doubts: tuple[Note, ...], settings: Settings) -> Model:
    """The model of the chunks so far. The ``doubts`` about them have been raised already."""
    sample = stream.sample(settings.corr_options).with_notes(
        *(Note("remark", m) for _, m in doubts)
    )
    return fit_statistics(SampleStatistics(sample), settings)


def fit_statistics(
    statistics: SampleStatistics, settings: Settings, folds: list[Fold] | None = None
) -> Model:
    """Choose the number of factors, extract them, judge the result, and rotate it."""
    with limit_threads_for_extraction(len(statistics.sample.corr)):
        candidates, tester = prepare(statistics, settings, folds)
        model = _best_candidate(candidates, settings)
    with limit_threads_for_inference(len(statistics.sample.corr)):
        return replace(model, fit=tester.finished(model.fit.n_factors))


def _best_candidate(candidates: CandidateFits, settings: Settings) -> Model:
    notes = list(candidates.sample.notes)
    if isinstance(settings.n_factors, int):
        n_factors, table = settings.n_factors, None
    else:
        choice = settings.n_factors._choose(candidates)
        n_factors, table = choice.n_factors, choice.table
        notes += choice.notes + settings.n_factors._second_opinion(candidates, n_factors)
    fit = candidates.fit(n_factors)
    notes += fit_notes(fit, candidates.options)
    if fit.solution.heywood.any():
        if settings.heywood == "raise":
            raise HeywoodError(f'{heywood_message(fit)} To go on regardless, set heywood="warn".')
        notes.append(
            Note("heywood" if settings.heywood == "warn" else "remark", heywood_message(fit))
        )
    notes += Scoring(fit, np.eye(n_factors), settings.score_method).notes
    model = Model(
        fit,
        Rotation.fixed(np.eye(n_factors)),
        settings.score_method,
        settings.prefix,
        table,
        tuple(notes),
        _choices(settings, n_factors),
        settings.naming,
        min_observed_values(settings.min_observed, len(fit.sample.corr)),
    )
    return rotated(model, settings.rotation)


def rotated(model: Model, params: dict[str, Any] | None) -> Model:
    """The model under the rotation that a Rotator's parameters ask for, if any, with its names."""
    sample, rotation, naming = model.sample, model.rotation, model.naming
    if params is None and naming is None:
        return model
    loadings, scale = sample.expand(model.solution.loadings), sample.raw_scale
    if params is not None:
        rotation = rotate_loadings(loadings, params, scale, sample.columns.names, rotation.matrix)
        naming = read_naming(params["factor_names"], sample.columns) or naming
    return replace(model, rotation=named(rotation, loadings, naming, sample.columns, model.prefix))


def _choices(settings: Settings, n_factors: int) -> dict[str, str]:
    options, count, method = settings.options, settings.n_factors, METHODS[settings.options.method]
    choices = {
        "Factors": f"{n_factors}, "
        + ("as given" if isinstance(count, int) else f"by {count._title}")
    }
    if options.priors is not None:
        choices["Priors"] = options.priors if isinstance(options.priors, str) else "as given"
    if method.iterates:
        choices["Uniquenesses"] = (
            f"at least {options.min_uniqueness:g}" if options.min_uniqueness >= 0 else "unbounded"
        )
    if method.takes_weights and (not settings.standardize or options.weights is not None):
        weights = ["the variances"] * (not settings.standardize) + ["as given"] * (
            options.weights is not None
        )
        choices["Weights"] = ", times those ".join(weights)
    return choices
