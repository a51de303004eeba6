"""From correlations to an unrotated solution."""
