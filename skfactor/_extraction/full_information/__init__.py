"""Fits to rows with missing values, by the likelihood of what was observed. Start at ``fit``."""
