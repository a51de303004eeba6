"""Rules for the number of factors, to pass as ``FactorAnalyzer(n_factors=...)``."""

from skfactor.selection._rules import (
    EigenvalueRule,
    InformationCriterion,
    KaiserRule,
    MinimumAveragePartial,
    ParallelAnalysis,
)
from skfactor.selection._scorers import aic_scorer, bic_scorer, loglik_scorer, simplicity_scorer
from skfactor.selection._splitter import InSample

__all__ = [
    "EigenvalueRule",
    "InSample",
    "InformationCriterion",
    "KaiserRule",
    "MinimumAveragePartial",
    "ParallelAnalysis",
    "aic_scorer",
    "bic_scorer",
    "loglik_scorer",
    "simplicity_scorer",
]
