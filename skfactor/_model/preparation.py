"""A sample paired with the way to fit and to test it, for any number of factors."""

from dataclasses import replace
from functools import cache, partial

from skfactor._extraction.fit import fit_sample
from skfactor._extraction.full_information import fit_incomplete
from skfactor._extraction.solution import ExtractionOptions
from skfactor._inference.support import check_column_limit, why_not_robust
from skfactor._model.inference import Tester, pair_weights
from skfactor._model.settings import Settings
from skfactor._moments.folds import Fold
from skfactor._moments.statistics import SampleStatistics
from skfactor.selection._candidates import CandidateFits


def candidate_fits(statistics: SampleStatistics, settings: Settings) -> CandidateFits:
    """Pair the sample with the way to fit it."""
    incomplete, options = statistics.incomplete, settings.options_for(statistics.sample)
    if options.method == "dwls":
        options = replace(options, pair_weights=pair_weights(statistics))
    solve = fit_sample if incomplete is None else partial(fit_incomplete, incomplete)
    return CandidateFits(statistics.sample, options, solve)


def prepare(
    statistics: SampleStatistics, settings: Settings, folds: list[Fold] | None
) -> tuple[CandidateFits, Tester]:
    """The candidates with all that any rule may ask of them, and their own inference."""
    if settings.inference.is_robust and statistics.rows is None:
        raise ValueError(
            "DWLS and robust inference need the rows, which a matrix or partial_fit does not give. "
            'Call fit, or use method="ml" or "uls" with inference="normal".'
        )
    plain = candidate_fits(statistics, settings)
    own = Tester(statistics, settings, plain)

    @cache
    def tester() -> Tester:
        other = _testable(statistics, settings)
        return (
            own if other is None else Tester(statistics, other, candidate_fits(statistics, other))
        )

    # The copy shares the fits. With no cycle of references, the rows are let go at once.
    return replace(
        plain,
        folds=[(candidate_fits(f.train, settings), f.test) for f in folds] if folds else None,
        tester=lambda n_factors: tester().tested(n_factors),
    ), own


def _testable(statistics: SampleStatistics, settings: Settings) -> Settings | None:
    """The nearest settings that have a test of fit; None if the user's own have one."""
    sample, options, inference = statistics.sample, settings.options, settings.inference
    kind, method = sample.corr_options.correlation, "ml"
    if statistics.rows is not None and kind == "polychoric":
        method = "dwls"
    elif statistics.rows is not None and kind == "pearson" and sample.why_no_likelihood:
        method = "uls"  # The correlations are pairwise.
    if inference.is_robust:
        covered = why_not_robust(options, sample.corr_options) is None
        has_one = options.method == method or (
            options.method == "uls" and not statistics.incomplete
        )
        if covered and has_one:
            return None
    elif method == "ml":
        if options.method in (("ml",) if statistics.incomplete else ("ml", "gls", "uls")):
            return None
    else:
        inference = replace(inference, kind="robust", bartlett=False)
    if inference.is_robust:
        check_column_limit(method, len(sample.corr), statistics.incomplete is not None)
    plain = ExtractionOptions(
        method, min_uniqueness=max(options.min_uniqueness, 0), seed=options.seed
    )
    return replace(settings, options=plain, inference=inference, standardize=True)
