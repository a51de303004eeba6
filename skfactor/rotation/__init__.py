"""Rotation criteria, to pass to :class:`skfactor.Rotator` or to subclass."""

from skfactor.rotation._criteria import Criterion

__all__ = ["Criterion"]
