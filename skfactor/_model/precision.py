"""FactorAnalyzer's methods for the precision of an ML solution."""

import numpy as np
from sklearn.utils import Bunch

from skfactor._base.parameters import check_number
from skfactor._estimators.rotator import Rotator
from skfactor._inference import delta, intervals
from skfactor._model.solution_attributes import SolutionAttributes
from skfactor.rotation._catalogue import make_plan


class InferenceMethods(SolutionAttributes):
    """Normal-theory standard errors and intervals."""

    _rotator: Rotator | None

    def standard_errors(self) -> Bunch:
        """Standard errors of the ML solution under its rotation, for normal rows.

        Where they do not hold (another method, gaps, ordinal items, a Heywood case), this
        raises a ValueError with the reason. :func:`skfactor.bootstrap` has no such limits.

        Returns
        -------
        errors : Bunch
            ``loadings``, ``structure``, ``phi`` and ``uniquenesses``, shaped like the estimates.
        """
        model, rotator = self._model, self._rotator
        if rotator is not None and any(kind != "remark" for kind, _ in rotator._notes):
            raise ValueError(f"There are no standard errors. {rotator._notes[0][1]}")
        plan, inner = (
            (None, None) if rotator is None else (make_plan(rotator._params), rotator._inner)
        )
        errors = delta.standard_errors(model.fit, model.rotation, plan, inner)
        expand = self._sample.expand
        return Bunch(**{k: v if k == "phi" else expand(v, np.nan) for k, v in errors.items()})

    def confidence_intervals(self, level: float = 0.95) -> Bunch:
        """Intervals from :meth:`standard_errors`, symmetric in Fisher's z or in the logit.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.

        Returns
        -------
        intervals : Bunch
            ``loadings``, ``structure``, ``phi`` and ``uniquenesses``. Each has a first axis of
            length 2, so ``lower, upper = intervals.loadings``.
        """
        level = check_number("level", level, 0, 1, closed="neither")
        return self._intervals(self.standard_errors(), level)

    def _intervals(self, errors: Bunch, level: float) -> Bunch:
        limits = {
            name: intervals.correlation_interval(getattr(self, f"{name}_"), errors[name], level)
            for name in ("loadings", "structure", "phi")
        }
        unique = intervals.proportion_interval(self.uniquenesses_, errors.uniquenesses, level)
        return Bunch(**limits, uniquenesses=unique)

    def coverage(self, cover: float = 0, level: float = 0.95) -> Bunch:
        """SAS's COVER display: where each interval lies against zero and a salient value.

        Each cell lists, in numeric order, the limits ``[`` and ``]``, zero as ``0``, and
        ``cover``, with the estimate's sign, as ``*``. So ``0*[]`` is salient beyond doubt.

        Parameters
        ----------
        cover : float, default=0
            The size from which a loading is salient. With 0 there is no ``*``.
        level : float, default=0.95
            The confidence level.

        Returns
        -------
        displays : Bunch
            ``loadings``, ``structure`` and ``phi``, as arrays of text.
        """
        cover, limits = check_number("cover", cover, 0, 1), self.confidence_intervals(level)
        return Bunch(
            **{
                name: intervals.coverage_display(getattr(self, f"{name}_"), limits[name], cover)
                for name in ("loadings", "structure", "phi")
            }
        )
