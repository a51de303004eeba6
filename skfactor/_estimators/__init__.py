"""scikit-learn's face: the two estimators, their presets, the hand-off, output and storage."""
