"""Adequacy and fit. The functions for use before a fit are at the top of the package."""

from skfactor.diagnostics._adequacy import ChiSquareTest, kmo_label

__all__ = ["ChiSquareTest", "kmo_label"]
