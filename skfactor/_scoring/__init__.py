"""Score weights, and their use on rows."""
