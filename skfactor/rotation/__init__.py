"""Rotation criteria, to pass to :class:`skfactor.Rotator` or to subclass."""

from skfactor.rotation.criteria import Criterion

__all__ = ["Criterion"]
