"""The report that ``FactorAnalyzer.summary`` returns."""

from skfactor.report._summary import Summary
from skfactor.report._tables import Table

__all__ = ["Summary", "Table"]
