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

NoteKind = Literal["data", "model", "naming", "heywood", "convergence", "remark", "weights"]


class Note(NamedTuple):
    """One problem of a fit. Its kind sets the warning's class.

    A "remark" is only reported. So is a doubt about the "weights", until a result rests on them.
    """

    kind: NoteKind
    message: str


_WARNING_CLASSES = {
    "data": DataWarning,
    "model": ModelWarning,
    "naming": ModelWarning,
    "heywood": HeywoodWarning,
    "convergence": ConvergenceWarning,
}


def emit(notes: Iterable[Note]) -> None:
    """Warn of each note, pointing at the user's own line."""
    for kind, message in notes:
        if kind in _WARNING_CLASSES:
            warnings.warn(message, _WARNING_CLASSES[kind], stacklevel=_user_stacklevel())


def _user_stacklevel() -> int:
    """The ``stacklevel`` for ``emit`` of the first caller outside skfactor, sklearn and joblib."""
    library_folders = (
        str(Path(__file__).parent.parent),
        str(Path(sklearn.__file__).parent),
        str(Path(joblib.__file__).parent),
    )
    frame = inspect.currentframe()
    level = 0
    while frame is not None and frame.f_code.co_filename.startswith(library_folders):
        frame = frame.f_back
        level += 1
    return level
