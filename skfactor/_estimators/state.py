"""All that a fitted FactorAnalyzer holds. A fit replaces it whole, or not at all."""

from dataclasses import dataclass
from typing import Any

from skfactor._base.columns import Columns
from skfactor._base.notes import emit
from skfactor._estimators.rotator import Rotator, as_rotator
from skfactor._input.frames import Categories
from skfactor._model import solution_attributes
from skfactor._model.fitting import fit_stream
from skfactor._model.model import Model
from skfactor._model.settings import Settings, read_settings
from skfactor._moments.stream import Stream


@dataclass
class State:
    """After ``partial_fit`` there is only a stream, until the model's first use extracts it."""

    categories: Categories
    model: Model | None = None
    rotator: Rotator | None = None
    stream: Stream | None = None
    pending: Any = None
    """An analyzer with the parameters as they were at the last ``partial_fit``."""

    def settle(self, model: Model, rotator: Rotator | None, warned: bool = False) -> "State":
        """Warn, and only then store, so that a warning turned into an error stores nothing."""
        emit((() if warned else model.notes) + model.rotation.notes)
        if rotator is not None:
            loadings = solution_attributes.unrotated_loadings(model)
            rotator._keep(loadings, model.rotation, model.sample.columns.names)
        self.rotator, self.model, self.pending = rotator, model, None
        return self

    def extracted(self) -> Model:
        """The model, extracted now if chunks have come since its last use."""
        pending = self.pending
        if self.model is None:
            assert self.stream is not None
            settings, rotator = settings_of(pending, self.stream.columns)
            self.settle(fit_stream(self.stream, settings), rotator)
        assert self.model is not None
        return self.model


def settings_of(analyzer: Any, columns: Columns) -> tuple[Settings, Rotator | None]:
    """An analyzer's checked parameters, and a fresh Rotator to hold its rotation."""
    rotator = as_rotator(analyzer.rotation)
    return read_settings(vars(analyzer), rotation_params(rotator), columns), rotator


def rotation_params(rotator: Rotator | None) -> dict[str, Any] | None:
    """What the rotation stage takes in the place of a Rotator."""
    return None if rotator is None else rotator.get_params(deep=False)
