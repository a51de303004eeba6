"""The path under which the first release pickled factor scores, so that those files open."""

from skfactor._estimators.handoff import TaggedScores

__all__ = ["TaggedScores"]
