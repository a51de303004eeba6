"""The extraction methods, and their catalogue."""
