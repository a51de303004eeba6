"""The frozen Model: how it is fitted or given, and what is read from it."""
