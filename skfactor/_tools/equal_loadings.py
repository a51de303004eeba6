"""The likelihood ratio tests that groups have equal loadings, for ``compare_groups``."""

from typing import NamedTuple

import numpy as np

from skfactor._base.threads import limit_threads_for_extraction
from skfactor._extraction.fit import Fit
from skfactor._inference.invariance import equal_loadings_misfit
from skfactor._model.model import Model
from skfactor._model.preparation import candidate_fits
from skfactor._model.settings import Settings
from skfactor._moments.statistics import SampleStatistics
from skfactor.diagnostics._adequacy import ChiSquareTest, chi_square

# The signs that the test's assumptions fail. They decide only whether to warn, and
# test_permutations_clear_groups_that_heavy_tails_make_look_different guards that warning.
_MAX_KURTOSIS = 1.05
"""The relative kurtosis multiplies the statistic, so this one inflates it by 5%."""
_MAX_CHI_SQUARE_PER_DF = 2
"""A model that fits has a chi-square near its degrees of freedom."""
_CHI_SQUARE_ALLOWANCE = 20
"""Added to that limit, which chance alone often passes with few degrees of freedom."""

_SAME_MISFIT = 0.005
"""Searches that end within the rounding of a printed chi-square have found the same minimum."""


class GroupTests(NamedTuple):
    """The three tests of a comparison of groups. They are NaN if there is a ``why_withheld``."""

    configural: ChiSquareTest
    """The fit of the model in which each group has its own loadings."""
    equal_loadings: ChiSquareTest
    """The fit of the model in which the groups share their loadings."""
    difference: ChiSquareTest
    """The model with equal loadings against the configural model."""
    why_withheld: str | None


def group_tests(
    groups: list[SampleStatistics],
    pooled: Model,
    settings: Settings,
    ml_fits: list[Fit] | None = None,
) -> GroupTests:
    """Test equal loadings by maximum likelihood, whatever the method in ``settings``.

    ``ml_fits`` are the groups' maximum likelihood fits under ``settings``, if the caller has them.
    """
    n_variables, n_factors = pooled.solution.loadings.shape
    configural = equal = np.nan
    reason = _why_no_test(groups, pooled, settings)
    if reason is None:
        with limit_threads_for_extraction(n_variables):
            candidates = [candidate_fits(group, settings) for group in groups]
            if ml_fits is None:
                ml_fits = [each.by_likelihood.fit(n_factors) for each in candidates]
            min_uniqueness = candidates[0].by_likelihood.options.min_uniqueness
            # The model with equal loadings can have local optima, so it gets two starts.
            largest_group = max(ml_fits, key=lambda fit: fit.sample.n)
            searches = [
                equal_loadings_misfit(groups, start, min_uniqueness)
                for start in (pooled.fit, largest_group)
            ]
            misfit = min(value for value, _ in searches)
            converged = any(done and value <= misfit + _SAME_MISFIT for value, done in searches)
            if converged and all(fit.solution.converged for fit in ml_fits):
                configural = sum(fit.sample.n * fit.discrepancy for fit in ml_fits)
                equal = misfit
            else:
                reason = "a fit did not converge; use fewer factors"

    configural_df = len(groups) * pooled.fit.df
    # Each further group gives up pk - k(k - 1)/2 loadings and gains k(k + 1)/2 factor covariances.
    difference_df = (len(groups) - 1) * n_factors * (n_variables - n_factors)
    return GroupTests(
        configural=chi_square(configural, configural_df),
        equal_loadings=chi_square(equal, configural_df + difference_df),
        difference=chi_square(np.maximum(equal - configural, 0), difference_df),
        why_withheld=reason,
    )


def rejects_too_readily(tests: GroupTests, pooled: Model) -> bool:
    """Whether heavy tails or a misfitting model make the test reject groups that do not differ."""
    limit = _MAX_CHI_SQUARE_PER_DF * tests.configural.df + _CHI_SQUARE_ALLOWANCE
    return bool(pooled.sample.kurtosis > _MAX_KURTOSIS or tests.configural.statistic > limit)


def _why_no_test(groups: list[SampleStatistics], pooled: Model, settings: Settings) -> str | None:
    """The reason why the tests do not apply to these settings or groups; None if they do."""
    options = settings.corr_options
    if options.correlation != "pearson" or settings.inference.is_robust:
        return (
            "the test exists only under normal theory. For an approximate one, compare the groups "
            'with correlation="pearson" and inference="normal", without sampling weights, and with '
            "n_permutations=200"
        )
    if len(options.partial) or not options.center or pooled.fit.df < 0:
        return "it does not cover partial, center=False, or more factors than are identified"
    if any(not np.array_equal(group.sample.analysed, pooled.sample.analysed) for group in groups):
        return "a column is constant or empty in one group; drop it"
    for group in groups:
        if group.sample.why_no_test:
            return group.sample.why_no_test
    return None
