"""Rows with missing values."""
