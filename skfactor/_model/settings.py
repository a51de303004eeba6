"""A FactorAnalyzer's parameters, checked and resolved against the columns of the data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._extraction.methods.catalogue import ALIASES, METHODS
from skfactor._extraction.priors import PRIORS
from skfactor._extraction.solution import ExtractionOptions
from skfactor._extraction.uncertainty import InferenceOptions
from skfactor._inference.options import read_inference
from skfactor._inference.support import check_column_limit, why_not_robust
from skfactor._input.matrix import row_labels
from skfactor._input.table import read_vector
from skfactor._moments.sample import CorrelationOptions, Sample
from skfactor._scoring.row_scorer import check_min_observed
from skfactor._scoring.score_weights import SCORE_METHODS
from skfactor.rotation._catalogue import make_plan
from skfactor.rotation._naming import Naming, read_naming
from skfactor.selection._catalogue import RULES
from skfactor.selection._eigenvalues import VarianceShare
from skfactor.selection._rule import Rule

_OTHER_NAMES = {
    "wlsmv": 'method="dwls" with correlation="polychoric"',
    "ulsmv": 'method="uls" with correlation="polychoric" and inference="robust"',
    "mlr": 'method="ml" with inference="robust"',
    **dict.fromkeys(("paf", "pa", "ipf"), 'method="iterated_principal_factors"'),
    **dict.fromkeys(("pc", "pca", "pcf", "principal"), 'method="principal_components"'),
}


@dataclass(frozen=True)
class Settings:
    """Arrays have one row per input column."""

    n_factors: int | Rule
    corr_options: CorrelationOptions
    options: ExtractionOptions
    standardize: bool
    heywood: str
    score_method: str
    prefix: str
    rotation: dict[str, Any] | None
    """A Rotator's parameters."""
    inference: InferenceOptions
    inference_requested: bool
    """Whether inference was asked for, and so may add to the time of a fit."""
    robust_by_default: bool
    """Whether it is robust unasked, so that the user has not said what any weights are."""
    naming: Naming | None
    min_observed: float

    def options_for(self, sample: Sample) -> ExtractionOptions:
        """The extraction options, for the columns that are analysed.

        Factoring covariances is factoring correlations with the variances as weights.
        """
        options = self.options
        weights = None if options.weights is None else options.weights[sample.analysed]
        if not self.standardize and METHODS[options.method].takes_weights:
            weights = sample.scale[sample.analysed] ** 2 * (1 if weights is None else weights)
        priors = options.priors
        priors = priors[sample.analysed] if isinstance(priors, np.ndarray) else priors
        return replace(options, weights=weights, priors=priors)


def read_settings(
    params: Mapping[str, Any],
    rotation: dict[str, Any] | None,
    columns: Columns,
    clustered: bool = False,
) -> Settings:
    """Check the parameters before any work is done."""
    if len(columns) < 2:
        raise ValueError(
            f"Factor analysis needs at least 2 columns; got n_features={len(columns)}. Give it "
            "the related variables side by side."
        )
    if isinstance(params["method"], str) and (hint := _OTHER_NAMES.get(params["method"].lower())):
        raise ValueError(f"What other programs call {params['method']!r} is {hint} here.")
    name = check.check_choice("method", params["method"], [*METHODS, *ALIASES])
    name = ALIASES.get(name, name)
    heywood = check.check_choice("heywood", params["heywood"], ("warn", "raise", "ignore", "allow"))
    lower = check.check_number("min_uniqueness", params["min_uniqueness"], 0, 1, closed="left")
    max_iter, n_jobs = params["max_iter"], params["n_jobs"]
    if n_jobs is not None and (not check.is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a nonzero integer; got {n_jobs!r}.")
    if not isinstance(params["prefix"], str):
        raise ValueError(f"prefix must be text; got {params['prefix']!r}.")
    options = ExtractionOptions(
        name,
        _priors(params["priors"], name, columns),
        -np.inf if heywood == "allow" else lower,
        _feature_weights(params["feature_weights"], name, columns),
        check.check_n_init(params["n_init"]),
        check.check_number("tol", params["tol"], 0, closed="right"),
        None if max_iter is None else check.check_integer("max_iter", max_iter),
        check.draw_seed(params["random_state"]),
        n_jobs,
        bool(params["verbose"]),
    )
    corr_options, standardize = (
        read_correlation_options(params, columns),
        check.check_flag("standardize", params["standardize"]),
    )
    if corr_options.correlation != "pearson" and not (standardize and corr_options.center):
        raise ValueError(
            f'correlation="{corr_options.correlation}" has no units and no origin, so it takes '
            "neither standardize=False nor center=False."
        )
    if rotation is not None:
        make_plan(rotation)
        read_naming(rotation["factor_names"], columns)
    if METHODS[name].weights_correlations:
        corr_options = replace(corr_options, repair=False)
    weighted = not standardize and METHODS[name].takes_weights
    like = replace(options, weights=np.ones(len(columns))) if weighted else options
    inference = _inference(params["inference"], like, corr_options, len(columns), clustered)
    ebm = params["score_method"] == "ebm" and corr_options.correlation == "polychoric"
    if ebm and len(corr_options.partial):
        raise ValueError('score_method="ebm" cannot partial columns out. Use "regression".')
    return Settings(
        _count(params["n_factors"], len(columns) - len(corr_options.partial), standardize),
        corr_options,
        options,
        standardize,
        heywood,
        check.check_choice("score_method", params["score_method"], SCORE_METHODS),
        params["prefix"],
        rotation,
        inference,
        not isinstance(params["inference"], str) or params["inference"] != "auto",
        inference.is_robust and getattr(params["inference"], "kind", params["inference"]) == "auto",
        read_naming(params["factor_names"], columns),
        check_min_observed(params["min_observed"], len(columns)),
    )


def _inference(
    given: Any,
    options: ExtractionOptions,
    corr_options: CorrelationOptions,
    n_columns: int,
    clustered: bool,
) -> InferenceOptions:
    dwls = METHODS[options.method].weights_correlations
    inference = read_inference(given, dwls or clustered)
    if dwls and corr_options.correlation != "polychoric":
        raise ValueError(
            'method="dwls" is for ordinal items: set correlation="polychoric". For continuous '
            'columns that are not normal, use method="ml" with inference="robust".'
        )
    if not inference.is_robust:
        if dwls or clustered:
            cause = "DWLS" if dwls else "clusters"
            raise ValueError(f'inference="normal" does not hold for {cause}. Use inference="auto".')
        return inference
    # Any method can use a design to choose its number of factors.
    reason = why_not_robust(options, corr_options)
    if reason is not None and (dwls or not (clustered or inference.kind == "survey")):
        raise ValueError(f"These settings do not go together: {reason}.")
    if reason is None:
        check_column_limit(options.method, n_columns)
    return inference


def read_correlation_options(params: Mapping[str, Any], columns: Columns) -> CorrelationOptions:
    """The parameters that say how rows become correlations."""
    kinds, policies = (
        ("pearson", "spearman", "polychoric"),
        ("fiml", "listwise", "pairwise", "error"),
    )
    return CorrelationOptions(
        check.check_choice("correlation", params["correlation"], kinds),
        check.check_choice("missing", params["missing"], policies),
        check.check_flag("center", params.get("center", True)),
        check.check_number("ddof", params.get("ddof", 1), 0),
        _partial(params.get("partial"), columns),
    )


def _count(n_factors: Any, n_variables: int, standardize: bool) -> int | Rule:
    if isinstance(n_factors, Rule):
        return n_factors
    if isinstance(n_factors, str) and n_factors in RULES:
        return RULES[n_factors]
    if isinstance(n_factors, float | np.floating) and 0 < n_factors < 1:
        return VarianceShare(float(n_factors), standardize)
    if not check.is_integer(n_factors) or n_factors < 1:
        raise ValueError(
            "n_factors must be a positive integer, a share of the variance between 0 and 1, one of "
            f"{', '.join(map(repr, RULES))}, or a rule from skfactor.selection; got {n_factors!r}."
        )
    if n_factors > n_variables:
        raise ValueError(
            f"n_factors={n_factors} exceeds the number of variables, n_features={n_variables}. "
            "Use fewer factors."
        )
    return int(n_factors)


def _priors(priors: Any, name: str, columns: Columns) -> str | Array | None:
    method = METHODS[name]
    if priors is None:
        return None
    if method.fixed_priors and not (isinstance(priors, str) and priors == method.fixed_priors):
        raise ValueError(
            f'method="{name}" always has priors="{method.fixed_priors}". For other priors use '
            'method="principal_factors".'
        )
    if isinstance(priors, str):
        return check.check_choice("priors", priors, PRIORS, or_="an array")
    if np.ndim(priors) != 2:
        values = read_vector("priors", priors, columns)
    elif method.multistart:
        labelled = row_labels(priors) is not None
        starts = [start for _, start in priors.items()] if labelled else np.asarray(priors).T
        values = np.column_stack([read_vector("priors", start, columns) for start in starts])
    else:
        raise ValueError(f'method="{name}" takes one set of priors, not a matrix of starts.')
    outside = ((values < 0) | (values > 1)).reshape(len(columns), -1).any(axis=1)
    if outside.any():
        raise ValueError(f"priors are communalities, from 0 to 1; correct {columns[outside]}.")
    return values


def _feature_weights(weights: Any, name: str, columns: Columns) -> Array | None:
    if weights is None:
        return None
    if not METHODS[name].takes_weights:
        takers = ", ".join(repr(key) for key, method in METHODS.items() if method.takes_weights)
        raise ValueError(
            f'method="{name}" sets its own weights. feature_weights belongs to {takers}.'
        )
    values = read_vector("feature_weights", weights, columns)
    if (values <= 0).any():
        raise ValueError(
            f"feature_weights must be positive; to leave out {columns[values <= 0]}, drop it."
        )
    return values


def _partial(partial: Any, columns: Columns) -> Array:
    if partial is None:
        return np.empty(0, int)
    keys = [partial] if np.ndim(partial) == 0 else list(partial)
    if len(keys) == len(columns) and all(isinstance(key, bool | np.bool_) for key in keys):
        return np.flatnonzero(keys)
    labels = [] if columns.names is None else columns.labels
    positions = []
    for key in keys:
        if isinstance(key, str) and key in labels:
            positions.append(labels.index(key))
        elif check.is_integer(key) and -len(columns) <= key < len(columns):
            positions.append(int(key) % len(columns))
        else:
            raise ValueError(f"partial names {key!r}, which is no column name or position of X.")
    return np.unique(np.array(positions, dtype=int))
