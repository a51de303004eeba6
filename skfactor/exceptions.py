"""Warnings and errors of skfactor.

A solver that stops early warns with scikit-learn's ``ConvergenceWarning``.
"""

__all__ = ["DataWarning", "FactorWarning", "HeywoodError", "HeywoodWarning", "ModelWarning"]


class FactorWarning(UserWarning):
    """Base class of skfactor's warnings."""


class DataWarning(FactorWarning):
    """The input is doubtful: constant or dependent columns, or the wrong kind of matrix."""


class ModelWarning(FactorWarning):
    """The model is doubtful: too many factors, an empty factor, or a collapsed rotation."""


class HeywoodWarning(FactorWarning):
    """A uniqueness has reached its lower bound."""


class HeywoodError(ValueError):
    """A uniqueness has reached its lower bound under ``heywood="raise"``."""
