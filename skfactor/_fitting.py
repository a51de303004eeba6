"""From a sample to an unrotated model: choose the count, extract, and judge the result."""

from functools import partial

import numpy as np

from skfactor._model import Model
from skfactor._settings import Settings
from skfactor.exceptions import HeywoodError
from skfactor.extraction.fiml import fit_incomplete
from skfactor.extraction.fit import fit_notes, fit_sample, heywood_message
from skfactor.moments.evidence import Evidence
from skfactor.selection.problem import Problem


def make_problem(evidence: Evidence, settings: Settings) -> Problem:
    """Pair the sample with the way to fit it."""
    incomplete = evidence.incomplete
    return Problem(
        evidence.sample,
        settings.options_for(evidence.sample),
        fit_sample if incomplete is None else partial(fit_incomplete, incomplete),
        evidence.inflation,
    )


def fit_model(evidence: Evidence, settings: Settings) -> Model:
    """Fit the model. Its notes are not yet emitted."""
    problem, notes = make_problem(evidence, settings), list(evidence.sample.notes)
    if isinstance(settings.count, int):
        n_factors, table = settings.count, None
    else:
        choice = settings.count._choose(problem)
        n_factors, table = choice.n_factors, choice.table
        notes += choice.notes
    fit = problem.fit(n_factors)
    notes += fit_notes(fit, problem.options)
    if fit.solution.heywood.any():
        if settings.heywood == "raise":
            raise HeywoodError(f'{heywood_message(fit)} To go on regardless, set heywood="warn".')
        notes.append(("remark" if settings.heywood == "allow" else "heywood", heywood_message(fit)))
    return Model(
        fit, np.eye(n_factors), settings.score_method, settings.prefix, table, tuple(notes)
    )
