"""The reliability of the whole scale, and of each factor's items."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.linalg import column_signs
from skfactor._base.typing import Array
from skfactor._estimators.rotator import Rotator
from skfactor._extraction.methods.catalogue import METHODS, extract
from skfactor._extraction.solution import ExtractionOptions
from skfactor._input.pipelines.composites import factor_steps
from skfactor._input.pipelines.solutions import analyzer_step
from skfactor._model import solution_attributes as solution
from skfactor._model.fitting import rotated
from skfactor._model.model import Model
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.correlation import Correlation
from skfactor._moments.influence.design import normalize_weights
from skfactor._moments.missing.pairwise import PairSums, block_pairs
from skfactor._moments.sample import CorrelationOptions
from skfactor._scoring.scales import SALIENT, UNROTATED, has_general_factor, keys_of_loadings
from skfactor._tools.get_analyzer import get_analyzer
from skfactor.diagnostics._reliability import Responses, alpha, omegas
from skfactor.report._layout import Section
from skfactor.report._results import result
from skfactor.report._summary import Summary
from skfactor.report._tables import Table
from skfactor.rotation._engine import Rotation
from skfactor.rotation._indices import schmid_leiman_loadings

_NAMES = [
    "items",
    "alpha",
    "standardized_alpha",
    "omega_total",
    "omega_hierarchical",
    "omega_group",
]
_KINDS = {
    "pearson": "Cronbach's alpha of the raw items, and McDonald's omega of the standardized ones.",
    "spearman": "Alpha and omega of the ranks.",
    "polychoric": (
        "Ordinal alpha and omega (Zumbo, Gadermann and Zeisser, 2007). They describe the latent "
        "responses, and are higher than the reliability of the summed answers: pass X for that."
    ),
    "answers": (
        "Cronbach's alpha and categorical omega (Green and Yang, 2009), which describe the sum of "
        "the answers. The standardized alpha is that of the answers too."
    ),
}


def reliability(
    estimator: Any, X: Any = None, *, sample_weight: Any = None, threshold: float = SALIENT
) -> Summary:
    """Alpha, omega total and omega hierarchical, for the whole scale and for each factor's items.

    Reversed items are turned first. The general factor is the first of a bifactor rotation, and
    otherwise that of the Schmid-Leiman transformation, after oblimin if the factors are
    uncorrelated.

    Parameters
    ----------
    estimator : estimator
        A fitted FactorAnalyzer, or a composite that holds one.
    X : array-like of shape (n_samples, n_features), default=None
        The rows, from whose pairwise covariances the alphas are then taken. For a fit to ordinal
        items they also make omega that of the summed answers, and not of the latent responses.
    sample_weight : array-like of shape (n_samples,), default=None
        The weights of ``X``, as they were given to ``fit``.
    threshold : float, default=0.3
        An item belongs to the factor on which it loads most, if that loading reaches this size.
        These are the scales of :class:`ScaleScorer`. The whole scale has all items.

    Returns
    -------
    reliability : skfactor.report.Summary
        Print it. It has the whole scale's ``alpha``, ``standardized_alpha``, ``omega_total`` and
        ``omega_hierarchical``; ``factors``, a Table of the same for each factor's items, with the
        share of that factor's own group factor as ``omega_group``; and ``kind``, which says in
        words what they are.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer, reliability
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> analyzer = FactorAnalyzer(3, rotation="oblimin").fit(load_holzinger_swineford().data)
    >>> round(reliability(analyzer).omega_total, 2)
    0.85
    """
    if not factor_steps(estimator):
        raise ValueError(
            f"reliability takes a fitted FactorAnalyzer, not a {type(estimator).__name__}. For one "
            "list of items, call reliability(FactorAnalyzer(1).fit(X[items]), X[items])."
        )
    if X is None and sample_weight is not None:
        raise ValueError("sample_weight goes with X. Without X, the fit's own weights hold.")
    analyzer = get_analyzer(estimator)
    model, problems = analyzer._model, list[str]()
    try:
        solution.require_square(model, "reliability")
    except AttributeError as error:
        raise ValueError(f"{error} Select the items of the scale.") from None
    sample, kind = model.sample, model.sample.corr_options.correlation
    corr, responses = sample.corr.matrix, Responses.standardized(len(sample.corr))
    spread = sample.scale[sample.analysed] if kind == "pearson" else np.ones(len(corr))
    observed = corr
    if X is not None:
        rows = read_rows(analyzer._read(analyzer_step(estimator).input(X))[1], sample_weight)
        spread, observed = _pairwise(rows, model, problems)
        if kind == "polychoric" and sample.coding is not None:
            kind, responses = "answers", Responses.answers(sample)
    hierarchy, bifactor = _hierarchy(model, problems)

    def coefficients(keys: Array) -> list[float]:
        if not len(at := np.flatnonzero(keys)):
            return [0, *[np.nan] * 5]
        keyed = (observed * keys * keys[:, None])[np.ix_(at, at)]
        alphas = alpha(keyed * spread[at] * spread[at, None]), alpha(keyed)
        return [len(at), *alphas, *omegas(corr, hierarchy, keys, responses)]

    whole = coefficients(np.where(hierarchy[:, 0] < 0, -1.0, 1.0))[:-1]
    names, keys = (
        list(model.factor_names[bifactor:]),
        keys_of_loadings(model.loadings[:, bifactor:], threshold),
    )
    each = np.array([coefficients(column) for column in keys.T]).reshape(-1, len(_NAMES))
    if few := [name for name, row in zip(names, each, strict=True) if row[0] < 3]:
        problems.append(f"Fewer than three items load mainly on {few}, too few for a scale.")
    method = METHODS.get(model.solution.method)
    if method is not None and method.extracts_components:
        problems.append('The loadings of components overstate omega. Fit method="ml" or "uls".')
    if model.solution.heywood.any():
        problems.append("A Heywood case leaves an item with no error, which overstates omega.")
    factors = Table("Each factor's items", names, _NAMES, each)
    table = Table(
        "Alpha and omega", ["whole scale", *names], _NAMES, np.vstack([[*whole, np.nan], each])
    )
    figures = dict(zip(_NAMES[1:-1], map(float, whole[1:]), strict=True))
    about = Section("What they measure", {"Coefficients": _KINDS[kind]})
    tables = {"reliability": table}
    return result(
        "Reliability", tables, problems, about, **figures, factors=factors, kind=_KINDS[kind]
    )


def _pairwise(rows: Rows, model: Model, problems: list[str]) -> tuple[Array, Array]:
    """The items' standard deviations, and their pairwise covariances over those."""
    sample, survey = model.sample, model.fit.inference.kind == "survey"
    rows = (normalize_weights(rows, listwise=False) if survey else rows).select(sample.analysed)
    sums, columns = rows.reduce(block_pairs, PairSums.merge), sample.corr.columns
    spread = sums.statistics(CorrelationOptions())[1]
    if not spread.all():
        raise ValueError(f"In X, {columns[spread == 0]} are constant or empty. Give more rows.")
    other_size = abs(sums.n - sample.n) > 0.5 and sample.corr_options.missing != "listwise"
    if rows.weights is None and (survey or other_size):
        problems.append(
            "The alphas are of X without weights, and the omegas of a fit that had weights or "
            "other rows. Pass the fit's own rows and sample_weight to have both describe one "
            "sample."
        )
    if (apart := sums.n_together < 2).any():
        problems.append(
            f"Some pairs, such as {columns[np.argwhere(apart)[0]]}, are never answered together, "
            f"so a scale that holds such a pair has no alpha."
        )
    count = np.where(apart, np.nan, sums.n_together)
    cov = (sums.cross - sums.first * sums.first.T / count) / (count - 1)
    return spread, cov / spread / spread[:, None]


def _hierarchy(model: Model, problems: list[str]) -> tuple[Array, int]:
    """A general factor and uncorrelated group factors, and 1 if the model has them already."""
    k, params = model.fit.n_factors, model.rotation.params
    if k == 1:
        return model.loadings, 0
    if has_general_factor(model.rotation):
        root = np.linalg.cholesky(model.phi)
        return model.loadings @ root, 1
    if np.array_equal(model.phi, np.eye(k)):
        if params is None and not model.fit.method.is_given:
            problems.append(UNROTATED)
        unrotated = replace(model, rotation=Rotation.fixed(np.eye(k)), naming=None)
        model = rotated(unrotated, Rotator("oblimin", normalize=False).get_params())
        problems += [message for _, message in model.rotation.notes]
    if k == 2:
        problems.append(
            "Two factors do not identify a general one, so omega hierarchical assumes that they "
            "load equally on it."
        )
        general = np.sqrt(abs(model.phi[0, 1])) * np.array([1, np.sign(model.phi[0, 1])])
    else:
        higher = extract(Correlation(Columns.all(k), model.phi), 1, ExtractionOptions("uls"))
        general = np.clip(higher.loadings[:, 0], -1, 1)
        if higher.heywood.any():
            problems.append(
                "The general factor coincides with one of the factors, so omega hierarchical is "
                "doubtful."
            )
    general = general * column_signs((model.loadings @ general)[:, None])
    return schmid_leiman_loadings(model.loadings, general), 0
