"""Exploratory factor analysis as scikit-learn transformers."""

from typing import TYPE_CHECKING, Any

# Scores that are pickled to a worker process name their class by its place in _handoff.
from skfactor import _handoff, selection  # noqa: F401
from skfactor._estimators.analyzer import FactorAnalyzer
from skfactor._estimators.rotator import Rotator
from skfactor._estimators.scale_scorer import ScaleScorer
from skfactor._inference.options import Inference
from skfactor._tools.bootstrap import bootstrap
from skfactor._tools.compare_counts import compare_counts
from skfactor._tools.compare_groups import compare_groups
from skfactor._tools.congruence import congruence
from skfactor._tools.describe import describe
from skfactor._tools.get_analyzer import get_analyzer
from skfactor._tools.mardia import mardia
from skfactor._tools.reliability import reliability
from skfactor._tools.schmid_leiman import schmid_leiman
from skfactor._tools.screening import (
    anti_image,
    kmo,
    parallel_analysis,
    partial_corr,
    smc,
    sphericity,
)
from skfactor.selection import aic_scorer, bic_scorer, loglik_scorer, simplicity_scorer
from skfactor.selection._scorers import FactorScorer

if TYPE_CHECKING:
    from skfactor.selection import InSample

__version__ = "0.1.0"

__all__ = [
    "FactorAnalyzer",
    "FactorScorer",
    "InSample",
    "Inference",
    "Rotator",
    "ScaleScorer",
    "aic_scorer",
    "anti_image",
    "bic_scorer",
    "bootstrap",
    "compare_counts",
    "compare_groups",
    "congruence",
    "describe",
    "get_analyzer",
    "kmo",
    "loglik_scorer",
    "mardia",
    "parallel_analysis",
    "partial_corr",
    "reliability",
    "schmid_leiman",
    "simplicity_scorer",
    "smc",
    "sphericity",
]


def __getattr__(name: str) -> Any:
    """Import ``InSample`` on first use, which keeps ``import skfactor`` light."""
    if name != "InSample":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return selection.InSample


def __dir__() -> list[str]:
    """The names of the package, with those that are imported on first use."""
    return sorted({*globals(), *__all__})
