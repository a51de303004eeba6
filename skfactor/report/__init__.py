"""The report that ``FactorAnalyzer.summary`` returns."""

from skfactor.report.summary import Summary
from skfactor.report.tables import Table

__all__ = ["Summary", "Table"]
