"""The reliability of the whole scale, and of each factor's items."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skfactor._base.columns import Columns
from skfactor._base.typing import Array, TableLike
from skfactor._estimators.rotator import Rotator
from skfactor._extraction.methods.catalogue import extract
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
from skfactor._scoring.scales import SALIENT, UNROTATED, keys_of_loadings
from skfactor._tools.get_analyzer import get_analyzer
from skfactor._tools.schmid_leiman import higher_order_loadings
from skfactor.diagnostics._reliability import Responses, alpha, omegas
from skfactor.report._layout import Section
from skfactor.report._results import result
from skfactor.report._summary import Summary
from skfactor.report._tables import Table
from skfactor.rotation._engine import Rotation
from skfactor.rotation._indices import schmid_leiman_loadings

_DESCRIPTIONS = {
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
"""What the coefficients measure, by the kind of correlations; "answers" is polychoric with X."""

_MIN_ITEMS = 3
"""The fewest items that identify a factor of their own."""

_SAME_SIZE_TOLERANCE = 0.5
"""Sample sizes are sums of weights. Two that differ by under half a row are taken as equal."""


class _Coefficients(NamedTuple):
    """The reliability of one scale, as a row of the report. The fields name its columns."""

    items: int
    alpha: float = np.nan
    standardized_alpha: float = np.nan
    omega_total: float = np.nan
    omega_hierarchical: float = np.nan
    omega_group: float = np.nan


@dataclass(frozen=True, kw_only=True)
class _Items:
    """The analysed items' moments and loadings, from which any scale's reliability follows."""

    std: Array
    observed_corr: Array
    """The correlations for the alphas. They are pairwise ones of X, if that was given."""
    factored_corr: Array
    """The correlations that the model was fitted to, for the omegas."""
    hierarchy: Array
    """Loadings on the general factor and then on the group factors, all uncorrelated."""
    responses: Responses

    def coefficients(self, keys: Array) -> _Coefficients:
        """The reliability of a sum of items. ``keys`` is 1, -1 if reversed, or 0 if left out."""
        members = np.flatnonzero(keys)
        if not len(members):
            return _Coefficients(items=0)
        keyed_corr = (self.observed_corr * keys * keys[:, None])[np.ix_(members, members)]
        keyed_cov = keyed_corr * self.std[members] * self.std[members, None]
        total, general, group = omegas(self.factored_corr, self.hierarchy, keys, self.responses)
        return _Coefficients(
            items=len(members),
            alpha=float(alpha(keyed_cov)),
            standardized_alpha=float(alpha(keyed_corr)),
            omega_total=float(total),
            omega_hierarchical=float(general),
            omega_group=float(group),
        )


def reliability(
    estimator: BaseEstimator,
    X: TableLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    threshold: float = SALIENT,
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
        raise ValueError(
            "sample_weight was given without X. Pass X too, or leave sample_weight out to use the "
            "weights of the fit."
        )
    analyzer = get_analyzer(estimator)
    model = analyzer._model
    try:
        solution.require_square(model, "reliability")
    except AttributeError as error:
        raise ValueError(f"{error} Select the items of the scale.") from None

    problems: list[str] = []
    sample = model.sample
    kind = sample.corr_options.correlation
    n_items = len(sample.corr)
    responses = Responses.standardized(n_items)
    if X is None:
        std = sample.scale[sample.analysed] if kind == "pearson" else np.ones(n_items)
        observed_corr = sample.corr.matrix
    else:
        table = analyzer._read(analyzer_step(estimator).input(X))[1]
        std, observed_corr = _pairwise_moments(read_rows(table, sample_weight), model, problems)
        if kind == "polychoric" and sample.coding is not None:
            kind = "answers"
            responses = Responses.answers(sample)
    items = _Items(
        std=std,
        observed_corr=observed_corr,
        factored_corr=sample.corr.matrix,
        hierarchy=_hierarchy(model, problems),
        responses=responses,
    )

    # The whole scale reverses the items that load negatively on the general factor.
    whole_keys = np.where(items.hierarchy[:, 0] < 0, -1.0, 1.0)
    whole = items.coefficients(whole_keys)._replace(omega_group=np.nan)
    # The general factor of a bifactor model has no items of its own.
    first = 1 if _is_bifactor(model) else 0
    names = list(model.factor_names[first:])
    keys = keys_of_loadings(model.loadings[:, first:], threshold)
    scales = [items.coefficients(column) for column in keys.T]
    problems += _problems_of_scales(model, names, scales)

    header = list(_Coefficients._fields)
    values = np.array([whole, *scales], dtype=float)
    return result(
        "Reliability",
        {"reliability": Table("Alpha and omega", ["whole scale", *names], header, values)},
        problems,
        Section("What they measure", {"Coefficients": _DESCRIPTIONS[kind]}),
        alpha=whole.alpha,
        standardized_alpha=whole.standardized_alpha,
        omega_total=whole.omega_total,
        omega_hierarchical=whole.omega_hierarchical,
        factors=Table("Each factor's items", names, header, values[1:].copy()),
        kind=_DESCRIPTIONS[kind],
    )


def _problems_of_scales(model: Model, names: list[str], scales: list[_Coefficients]) -> list[str]:
    """Messages about scales that are too short, and about a fit that overstates omega."""
    problems = []
    short = [name for name, scale in zip(names, scales, strict=True) if scale.items < _MIN_ITEMS]
    if short:
        problems.append(f"Fewer than three items load mainly on {short}, too few for a scale.")
    if model.fit.method.extracts_components:
        problems.append('The loadings of components overstate omega. Fit method="ml" or "uls".')
    if model.solution.heywood.any():
        problems.append("A Heywood case leaves an item with no error, which overstates omega.")
    return problems


def _pairwise_moments(rows: Rows, model: Model, problems: list[str]) -> tuple[Array, Array]:
    """The items' standard deviations, and their pairwise covariances divided by those.

    A pair with fewer than two joint answers is NaN. Doubts are appended to ``problems``.
    """
    sample = model.sample
    columns = sample.corr.columns
    is_survey = model.fit.inference.kind == "survey"
    if is_survey:
        rows = normalize_weights(rows, listwise=False)
    rows = rows.select(sample.analysed)
    sums = rows.reduce(block_pairs, PairSums.merge)
    std = sums.statistics(CorrelationOptions())[1]
    if not std.all():
        raise ValueError(f"In X, {columns[std == 0]} are constant or empty. Give more rows.")

    # Listwise deletion alone makes the fit's sample smaller than X.
    is_other_sample = (
        abs(sums.n - sample.n) > _SAME_SIZE_TOLERANCE and sample.corr_options.missing != "listwise"
    )
    if rows.weights is None and (is_survey or is_other_sample):
        problems.append(
            "The alphas are of X without weights, and the omegas of a fit that had weights or "
            "other rows. Pass the fit's own rows and sample_weight to have both describe one "
            "sample."
        )
    never_together = sums.n_together < 2
    if never_together.any():
        pair = columns[np.argwhere(never_together)[0]]
        problems.append(
            f"Some pairs, such as {pair}, are never answered together, so a scale that holds such "
            "a pair has no alpha."
        )
    n_together = np.where(never_together, np.nan, sums.n_together)
    cov = (sums.cross - sums.first * sums.first.T / n_together) / (n_together - 1)
    return std, cov / std / std[:, None]


def _is_bifactor(model: Model) -> bool:
    """Whether the model's first factor is a general one and the others are group factors."""
    return model.fit.n_factors > 1 and model.rotation.has_general_factor


def _hierarchy(model: Model, problems: list[str]) -> Array:
    """The items' loadings on a general factor and then on group factors, all uncorrelated.

    They come from the Schmid-Leiman transformation, unless the model has a general factor of its
    own. Doubts are appended to ``problems``.
    """
    n_factors = model.fit.n_factors
    if n_factors == 1:
        return model.loadings
    if _is_bifactor(model):
        return model.loadings @ np.linalg.cholesky(model.phi)
    if np.array_equal(model.phi, np.eye(n_factors)):
        # Uncorrelated factors have no higher-order factor, so they are first rotated obliquely.
        if model.rotation.params is None and not model.fit.method.is_given:
            problems.append(UNROTATED)
        unrotated = replace(model, rotation=Rotation.fixed(np.eye(n_factors)), naming=None)
        model = rotated(unrotated, Rotator("oblimin", normalize=False).get_params())
        problems += [message for _, message in model.rotation.notes]
    if n_factors == 2:
        problems.append(
            "Two factors do not identify a general one, so omega hierarchical assumes that they "
            "load equally on it."
        )

    def extract_one_factor(phi: Array) -> Array:
        # The kernel is called without an estimator, so that a Heywood case does not warn.
        higher = extract(Correlation(Columns.all(n_factors), phi), 1, ExtractionOptions("uls"))
        if higher.heywood.any():
            problems.append(
                "The general factor coincides with one of the factors, so omega hierarchical is "
                "doubtful."
            )
        return np.clip(higher.loadings[:, 0], -1, 1)

    general = higher_order_loadings(model.loadings, model.phi, extract_one_factor)
    return schmid_leiman_loadings(model.loadings, general)
