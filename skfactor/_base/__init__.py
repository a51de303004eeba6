"""What knows nothing of factor analysis."""
