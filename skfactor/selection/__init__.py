"""Rules for the number of factors, to pass as ``FactorAnalyzer(n_factors=...)``."""

from skfactor.selection._average_partial import MinimumAveragePartial
from skfactor.selection._eigenvalues import EigenvalueRule, KaiserRule
from skfactor.selection._information import InformationCriterion
from skfactor.selection._parallel import ParallelAnalysis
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
