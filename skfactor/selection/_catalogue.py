"""The rules for the number of factors, by the names that ``n_factors`` takes."""

from skfactor.selection._average_partial import MinimumAveragePartial
from skfactor.selection._cross_validation import CrossValidation
from skfactor.selection._eigenvalues import EigenvalueRule, KaiserRule, VarianceShare
from skfactor.selection._ekc import EmpiricalKaiser
from skfactor.selection._hull import Hull
from skfactor.selection._information_criterion import InformationCriterion
from skfactor.selection._nest import NextEigenvalueTest
from skfactor.selection._parallel import ParallelAnalysis
from skfactor.selection._rule import Rule
from skfactor.selection._sequential import SequentialTests

# A pickle names a class by its module, so the public rules claim the public one.
for _rule in set(Rule.__subclasses__()) - {VarianceShare}:
    _rule.__module__ = "skfactor.selection"

_DEFAULTS = (
    ParallelAnalysis(),
    ParallelAnalysis(reduced=True),
    EmpiricalKaiser(),
    NextEigenvalueTest(),
    Hull(),
    MinimumAveragePartial(),
    InformationCriterion("bic"),
    InformationCriterion("aic"),
    SequentialTests(),
    CrossValidation(),
    KaiserRule(),
    EigenvalueRule(),
)

RULES: dict[str, Rule] = {rule._name: rule for rule in _DEFAULTS}
