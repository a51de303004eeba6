"""The rules that have a name."""

from skfactor.selection._average_partial import MinimumAveragePartial
from skfactor.selection._cross_validation import CrossValidation
from skfactor.selection._eigenvalues import EigenvalueRule, KaiserRule, VarianceShare
from skfactor.selection._hull import Hull
from skfactor.selection._information_criterion import InformationCriterion
from skfactor.selection._parallel import ParallelAnalysis
from skfactor.selection._reference import EmpiricalKaiser, NextEigenvalueTest
from skfactor.selection._rule import Rule
from skfactor.selection._sequential import SequentialTests

for _rule in set(Rule.__subclasses__()) - {VarianceShare}:
    _rule.__module__ = "skfactor.selection"

RULES = {
    "parallel": ParallelAnalysis(),
    "parallel_reduced": ParallelAnalysis(reduced=True),
    "ekc": EmpiricalKaiser(),
    "nest": NextEigenvalueTest(),
    "hull": Hull(),
    "map": MinimumAveragePartial(),
    "bic": InformationCriterion("bic"),
    "aic": InformationCriterion("aic"),
    "sequential": SequentialTests(),
    "cv": CrossValidation(),
    "kaiser": KaiserRule(),
    "eigenvalue": EigenvalueRule(),
}
