"""The solution of a fitted composite estimator."""

from typing import Any

from skfactor._input.composites import analyzer_step, factor_steps


def get_analyzer(estimator: Any) -> Any:
    """The FactorAnalyzer of a fitted Pipeline, under the rotation of any Rotator after it.

    Use it to get the report, the diagnostics or the standard errors of a Pipeline's solution.

    Parameters
    ----------
    estimator : estimator
        A fitted analyzer, or a Pipeline or refitted search that holds exactly one.

    Returns
    -------
    analyzer : FactorAnalyzer
        The step itself or, if a Rotator follows it, a fitted copy with that rotation.
    """
    analyzer = analyzer_step(estimator).estimator
    last = list(factor_steps(estimator))[-1].estimator
    return analyzer._under(last) if not last._extracts and last._tag() else analyzer
