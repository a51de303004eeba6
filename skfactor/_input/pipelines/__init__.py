"""Finding the factor steps, and their solutions, inside scikit-learn's composite estimators."""
