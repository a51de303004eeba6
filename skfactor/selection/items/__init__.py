"""Simulated samples of ordinal items, whose correlations are not those of normal columns."""
