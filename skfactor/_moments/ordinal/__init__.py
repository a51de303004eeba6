"""Ranks and ordinal items."""
