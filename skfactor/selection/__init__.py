"""Rules for the number of factors, to pass as ``FactorAnalyzer(n_factors=...)``."""

from typing import TYPE_CHECKING

from skfactor.selection._average_partial import MinimumAveragePartial
from skfactor.selection._cross_validation import CrossValidation
from skfactor.selection._eigenvalues import EigenvalueRule, KaiserRule
from skfactor.selection._ekc import EmpiricalKaiser
from skfactor.selection._hull import Hull
from skfactor.selection._information_criterion import InformationCriterion
from skfactor.selection._nest import NextEigenvalueTest
from skfactor.selection._parallel import ParallelAnalysis
from skfactor.selection._scorers import aic_scorer, bic_scorer, loglik_scorer, simplicity_scorer
from skfactor.selection._sequential import SequentialTests

if TYPE_CHECKING:
    from skfactor.selection._splitter import InSample

__all__ = [
    "CrossValidation",
    "EigenvalueRule",
    "EmpiricalKaiser",
    "Hull",
    "InSample",
    "InformationCriterion",
    "KaiserRule",
    "MinimumAveragePartial",
    "NextEigenvalueTest",
    "ParallelAnalysis",
    "SequentialTests",
    "aic_scorer",
    "bic_scorer",
    "loglik_scorer",
    "simplicity_scorer",
]


def __getattr__(name: str) -> type:
    """Load the splitter on first use: scikit-learn's model selection takes most of our import."""
    if name != "InSample":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from skfactor.selection._splitter import InSample

    return InSample


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
