"""Correlations of rows with missing values: by EM (``saturated``) or pair by pair."""
