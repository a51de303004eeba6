"""Rows as blocks, in memory or under Dask, so that every statistic is a map and a merge."""
