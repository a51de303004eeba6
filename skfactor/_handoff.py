"""The path under which factor scores are pickled. It stays, so that such files open."""

from skfactor._estimators.handoff import TaggedScores

__all__ = ["TaggedScores"]
