"""The report that ``FactorAnalyzer.summary`` returns."""

from skfactor.report._results import Result as Result  # Pickles refer to it here.
from skfactor.report._summary import Summary
from skfactor.report._tables import Table

__all__ = ["Summary", "Table"]
