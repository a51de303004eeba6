"""Helpers that know nothing of factor analysis: linear algebra, parameter checks, warnings."""
