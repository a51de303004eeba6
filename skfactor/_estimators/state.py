"""All that a fitted FactorAnalyzer holds. A fit replaces it whole, or not at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array
from skfactor._estimators.rotator import Rotator, as_rotator
from skfactor._input.doubts.training_rows import doubts_about_chunk, doubts_about_rows
from skfactor._input.frames import Categories
from skfactor._input.table import InputTable
from skfactor._model import solution_attributes
from skfactor._model.fitting import fit_stream
from skfactor._model.model import Model
from skfactor._model.settings import Settings, read_settings
from skfactor._moments.blocks.source import read_rows, subsample_rows
from skfactor._moments.stream import Stream, why_no_stream
from skfactor.selection._cross_validation import NEEDS_ALL_ROWS, CrossValidation

_MOST_DOUBTS = 20


@dataclass
class State:
    """After ``partial_fit`` there is only a stream, until the model's first use extracts it."""

    categories: Categories
    model: Model | None = None
    rotator: Rotator | None = None
    stream: Stream | None = None
    pending: Any = None
    """An analyzer with the parameters as they were at the last ``partial_fit``."""
    ranges: Array | None = None
    """The least and greatest training values, against which new rows are checked for codes."""
    doubts: tuple[Note, ...] = ()
    """Those about the chunks so far."""
    numbering: list[Any] | None = None
    """The training columns' labels if they are numbers, which scikit-learn does not check."""

    def with_chunk(self, table: InputTable, sample_weight: Any, analyzer: Any) -> "State":
        """The state after one more chunk, which is refused or doubted before anything changes."""
        before = self.stream or Stream.resume(self.extracted().sample)
        rows = read_rows(table, sample_weight)
        settings = settings_of(analyzer, before.columns)[0]
        if isinstance(settings.n_factors, CrossValidation):
            raise ValueError(NEEDS_ALL_ROWS)
        stream = before.add(rows, settings.corr_options)
        subsample = subsample_rows(rows)
        doubts, ranges = doubts_about_rows(table, subsample)
        if not doubts and subsample is not None and self.ranges is not None:
            doubts = doubts_about_chunk(subsample.rows, before.margins, self.ranges, table.columns)
        new = tuple(note for note in doubts if note not in self.doubts)[
            : _MOST_DOUBTS - len(self.doubts)
        ]
        emit(new)
        if ranges is not None and self.ranges is not None:
            ranges = np.array([np.fmin(ranges, self.ranges)[0], np.fmax(ranges, self.ranges)[1]])
        ranges = self.ranges if ranges is None else ranges
        doubts = self.doubts + new
        return State(table.categories, None, None, stream, analyzer, ranges, doubts, self.numbering)

    def warn_and_store(
        self, model: Model, rotator: Rotator | None, warned: bool = False
    ) -> "State":
        """Warn, and only then store, so that a warning turned into an error stores nothing."""
        emit((() if warned else model.notes) + model.rotation.notes)
        if rotator is not None:
            loadings = solution_attributes.unrotated_loadings(model)
            rotator._store_fit(loadings, model.rotation, model.sample.columns.names)
        self.rotator, self.model, self.pending = rotator, model, None
        return self

    def extracted(self) -> Model:
        """The model, extracted now if chunks have come since its last use."""
        pending = self.pending
        if self.model is None:
            assert self.stream is not None
            settings, rotator = settings_of(pending, self.stream.columns)
            self.warn_and_store(fit_stream(self.stream, self.doubts, settings), rotator)
        assert self.model is not None
        return self.model


def settings_of(
    analyzer: Any, columns: Columns, clustered: bool = False
) -> tuple[Settings, Rotator | None]:
    """An analyzer's checked parameters, and a fresh Rotator to hold its rotation."""
    rotator = as_rotator(analyzer.rotation)
    return read_settings(vars(analyzer), rotation_params(rotator), columns, clustered), rotator


def why_no_partial_fit(analyzer: Any) -> str | None:
    """The reason why these parameters cannot stream, if they cannot."""
    kind = getattr(analyzer.inference, "kind", analyzer.inference)
    if isinstance(kind, str) and kind in ("robust", "survey"):
        return (
            f'inference="{kind}" cannot stream, as it reads the rows again after the fit. '
            "Use fit, which also takes memory-mapped and Dask data."
        )
    return why_no_stream(analyzer.correlation)


def rotation_params(rotator: Rotator | None) -> dict[str, Any] | None:
    """What the rotation stage takes in the place of a Rotator."""
    return None if rotator is None else rotator.get_params(deep=False)
