"""Plots of a fitted model. Drawing needs matplotlib: ``pip install matplotlib``."""

from skfactor.plot._loadings import LoadingsDisplay
from skfactor.plot._path import PathDiagramDisplay
from skfactor.plot._scores import ScoresDisplay
from skfactor.plot._scree import ScreeDisplay
from skfactor.plot._selection import SelectionDisplay

__all__ = [
    "LoadingsDisplay",
    "PathDiagramDisplay",
    "ScoresDisplay",
    "ScreeDisplay",
    "SelectionDisplay",
]
