"""The import path that pickled factor scores name for their class.

``TaggedScores`` is defined in ``_estimators/handoff.py``. Removing this module would make saved
scores, and Pipeline caches that hold them, unreadable.
"""

from skfactor._estimators.handoff import TaggedScores

__all__ = ["TaggedScores"]
