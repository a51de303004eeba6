"""The rules that have a name."""

from skfactor.selection._average_partial import MinimumAveragePartial
from skfactor.selection._cross_validation import CrossValidation
from skfactor.selection._eigenvalues import EigenvalueRule, KaiserRule, VarianceShare
from skfactor.selection._information import InformationCriterion
from skfactor.selection._parallel import ParallelAnalysis
from skfactor.selection._rule import Rule

for _rule in set(Rule.__subclasses__()) - {VarianceShare}:
    _rule.__module__ = "skfactor.selection"

RULES = {
    "bic": InformationCriterion("bic"),
    "aic": InformationCriterion("aic"),
    "parallel": ParallelAnalysis(),
    "cv": CrossValidation(),
    "map": MinimumAveragePartial(),
    "kaiser": KaiserRule(),
    "eigenvalue": EigenvalueRule(),
}
