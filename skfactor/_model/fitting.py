"""From a sample to an unrotated model: choose the count, extract, and judge the result."""

from functools import partial

import numpy as np

from skfactor._extraction.fit import fit_sample
from skfactor._extraction.full_information import fit_incomplete
from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.problems import fit_notes, heywood_message
from skfactor._model.model import Model
from skfactor._model.settings import Settings
from skfactor._moments.statistics import SampleStatistics
from skfactor.exceptions import HeywoodError
from skfactor.selection._candidates import CandidateFits


def candidate_fits(statistics: SampleStatistics, settings: Settings) -> CandidateFits:
    """Pair the sample with the way to fit it."""
    incomplete = statistics.incomplete
    return CandidateFits(
        statistics.sample,
        settings.options_for(statistics.sample),
        fit_sample if incomplete is None else partial(fit_incomplete, incomplete),
    )


def fit_model(statistics: SampleStatistics, settings: Settings) -> Model:
    """Fit the model. Its notes are not yet emitted."""
    candidates, notes = candidate_fits(statistics, settings), list(statistics.sample.notes)
    if isinstance(settings.count, int):
        n_factors, table = settings.count, None
    else:
        choice = settings.count._choose(candidates)
        n_factors, table = choice.n_factors, choice.table
        notes += choice.notes
    fit = candidates.fit(n_factors)
    notes += fit_notes(fit, candidates.options)
    if fit.solution.heywood.any():
        if settings.heywood == "raise":
            raise HeywoodError(f'{heywood_message(fit)} To go on regardless, set heywood="warn".')
        notes.append(("remark" if settings.heywood == "allow" else "heywood", heywood_message(fit)))
    choices = _choices(settings, n_factors)
    return Model(
        fit, np.eye(n_factors), settings.score_method, settings.prefix, table, tuple(notes), choices
    )


def _choices(settings: Settings, n_factors: int) -> dict[str, str]:
    options, count, method = settings.options, settings.count, METHODS[settings.options.method]
    choices = {
        "Factors": f"{n_factors}, "
        + ("as given" if isinstance(count, int) else f"by {count._title}")
    }
    if options.priors is not None:
        choices["Priors"] = options.priors if isinstance(options.priors, str) else "as given"
    if method.iterates:
        choices["Uniquenesses"] = (
            f"at least {options.lower:g}" if options.lower >= 0 else "unbounded"
        )
    if method.weighted and (not settings.standardize or options.weights is not None):
        weights = ["the variances"] * (not settings.standardize) + ["as given"] * (
            options.weights is not None
        )
        choices["Weights"] = ", times those ".join(weights)
    return choices
