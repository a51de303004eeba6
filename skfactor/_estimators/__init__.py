"""The three scikit-learn estimators, with their presets, Pipeline hand-off and stored form."""
