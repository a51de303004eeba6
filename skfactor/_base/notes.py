"""Problems found during a fit. Kernels return them; estimators warn and keep them."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import joblib
import sklearn
from sklearn.exceptions import ConvergenceWarning

from skfactor.exceptions import DataWarning, HeywoodWarning, ModelWarning

NoteKind = Literal["data", "model", "naming", "heywood", "convergence", "remark"]


class Note(NamedTuple):
    """One problem of a fit. Its kind sets the warning's class; a "remark" is only reported."""

    kind: NoteKind
    message: str


_CATEGORIES = {
    "data": DataWarning,
    "model": ModelWarning,
    "naming": ModelWarning,
    "heywood": HeywoodWarning,
    "convergence": ConvergenceWarning,
}


def emit(notes: Iterable[Note]) -> None:
    """Warn of each note, pointing at the user's own line."""
    for kind, message in notes:
        if kind != "remark":
            warnings.warn(message, _CATEGORIES[kind], stacklevel=_user_frame())


def _user_frame() -> int:

    tops = (Path(__file__).parent, sklearn.__file__, joblib.__file__)
    ours = tuple(str(Path(top).parent) for top in tops)
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    return level
