"""The public functions of data or of fitted estimators."""
