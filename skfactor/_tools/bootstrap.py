"""The bootstrap, for any method and rotation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn import get_config
from sklearn.base import clone
from sklearn.utils import Bunch

from skfactor._base import parameters as check
from skfactor._base.columns import Columns
from skfactor._base.notes import Note, emit
from skfactor._base.progress import progress
from skfactor._base.threads import (
    limit_threads_for_extraction,
)
from skfactor._base.typing import Array, RandomState
from skfactor._inference.alignment import best_match
from skfactor._input.lazy import is_dask
from skfactor._input.pipelines.composites import FactorStep, factor_steps
from skfactor._input.pipelines.solutions import analyzer_step
from skfactor._input.table import read_table
from skfactor._model.fitting import read_design
from skfactor._model.preparation import candidate_fits
from skfactor._model.settings import Settings, read_settings
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.influence.design import Design
from skfactor._moments.statistics import collect_statistics
from skfactor._tools.get_analyzer import get_analyzer
from skfactor.rotation import _engine as engine
from skfactor.rotation._catalogue import make_plan
from skfactor.rotation._geometry import factor_correlations

_TABLES = ("loadings", "structure", "phi", "uniquenesses")
_BATCH = 10


@dataclass(frozen=True)
class _Job:
    """One resampled fit. It calls the kernels, which return their notes and never warn."""

    columns: Columns
    settings: Settings
    declared: list[int]
    plan: engine.RotationPlan | None
    reference: Array
    design: Design

    def run(self, values: Any, weights: Array | None, seeds: list[Any]) -> list[Any]:
        """Each replicate's tables, or the reason why it has none."""
        results: list[Any] = []
        weights = np.ones(values.shape[0]) if weights is None else weights
        for seed in seeds:
            try:
                results.append(self._fit(self._draw(values, weights, np.random.default_rng(seed))))
            except ValueError as error:
                results.append(str(error))
        return results

    def _draw(self, values: Any, weights: Array, rng: np.random.Generator) -> Rows:
        """Frequencies are drawn anew. Other weights stay with their rows or clusters."""
        clusters = self.design.clusters
        if clusters is None and not self.design.sampling:
            return Rows(
                values, rng.multinomial(round(weights.sum()), weights / weights.sum()) * 1.0
            )
        units = np.arange(len(weights)) if clusters is None else clusters
        present = np.bincount(units, weights) > 0
        counts = rng.multinomial(present.sum(), present / present.sum())
        drawn = np.repeat(np.arange(len(weights)), counts[units])
        return Rows(values[drawn], weights[drawn])

    def _fit(self, rows: Rows) -> dict[str, Any] | str:
        statistics = collect_statistics(
            rows,
            self.columns,
            self.settings.corr_options,
            self.declared,
            design=Design(self.design.sampling),
        )
        with limit_threads_for_extraction(len(self.columns)):
            fit = candidate_fits(statistics, self.settings).fit(self.reference.shape[1])
        sample, solution = fit.sample, fit.solution
        loadings, matrix = sample.expand(solution.loadings), np.eye(fit.n_factors)
        if not solution.converged:
            return "The extraction did not converge."
        if self.plan is not None:
            rotation = engine.rotate(loadings, self.plan, sample.raw_scale)
            if rotation.notes:
                return rotation.notes[0][1]
            matrix = rotation.matrix
        matrix = matrix @ best_match(loadings @ matrix, self.reference)
        pattern, phi = loadings @ matrix, factor_correlations(matrix)
        tables = pattern, pattern @ phi, phi, sample.expand(solution.uniquenesses, 1)
        return {**dict(zip(_TABLES, tables, strict=True)), "heywood": solution.heywood.any()}


def bootstrap(
    estimator: Any,
    X: Any,
    *,
    n_resamples: int = 1000,
    level: float = 0.95,
    y: Any = None,
    sample_weight: Any = None,
    clusters: Any = None,
    n_jobs: int | None = None,
    random_state: RandomState = 0,
    verbose: bool | int = 0,
) -> Bunch:
    """Percentile intervals and standard errors from refits to resampled rows.

    A clone of ``estimator`` is fitted to all rows, which fixes the number of factors. Each
    replicate's factors are then reordered and reflected to match that fit's.

    Parameters
    ----------
    estimator : FactorAnalyzer or Pipeline
        Fitted or not; it is left as it is. In a Pipeline, the steps before the analyzer are
        fitted once, and a Rotator after it counts as its rotation.
    X : array-like of shape (n_samples, n_features)
        The rows.
    n_resamples : int, default=1000
        The number of replicates.
    level : float, default=0.95
        The confidence level.
    y : array-like, default=None
        The target, if a Pipeline needs one.
    sample_weight : array-like of shape (n_samples,), default=None
        Frequencies, or sampling weights under ``inference="survey"``. In a Pipeline they need
        metadata routing.
    clusters : array-like of shape (n_samples,), default=None
        A label for each row. Whole clusters are then resampled. In a Pipeline they need metadata
        routing too.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        Seeds the resampling.
    verbose : bool or int, default=0
        Show a progress bar.

    Returns
    -------
    result : Bunch
        ``estimates``, ``standard_errors``, ``confidence_intervals`` and ``replicates``, each a
        Bunch of ``loadings``, ``structure``, ``phi`` and ``uniquenesses``. An interval has a
        first axis of lower and upper. ``n_failed`` replicates gave no solution and are left
        out, with a warning; ``n_heywood`` were Heywood cases and are kept.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer, bootstrap
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> result = bootstrap(FactorAnalyzer(3, rotation="oblimin"), X, n_resamples=20)
    >>> result.confidence_intervals.loadings.shape
    (2, 9, 3)
    """
    check.check_integer("n_resamples", n_resamples, 2)
    check.check_number("level", level, 0, 1, closed="neither")
    if is_dask(X):
        raise TypeError(
            "The bootstrap resamples rows in memory: pass X.compute(). To spread the replicates "
            'over a cluster, run it under joblib.parallel_config(backend="dask").'
        )
    alone = isinstance(estimator, FactorStep)
    given = {"sample_weight": sample_weight, "clusters": clusters}
    metadata = {name: value for name, value in given.items() if value is not None}
    if metadata and not (alone or get_config()["enable_metadata_routing"]):
        raise ValueError(
            "Weights and clusters reach an analyzer in a composite only by metadata routing. Turn "
            "that on, or pass the analyzer itself, with any Rotator as its rotation."
        )
    _check_same_design(estimator, metadata)
    fitted = clone(estimator).fit(X, y, **metadata)
    analyzer, table = get_analyzer(fitted), read_table(analyzer_step(fitted).input(X))
    if not alone and not analyzer.get_metadata_routing().consumes("fit", ["sample_weight"]):
        sample_weight = None  # They were another step's.
    settings, rotation = (
        read_settings(vars(analyzer), None, table.columns, clusters is not None),
        analyzer._model.rotation,
    )
    quiet = replace(settings.options, n_jobs=1, verbose=False)
    job = _Job(
        table.columns,
        replace(settings, options=quiet),
        table.ordered,
        None if rotation.params is None else make_plan(rotation.params),
        analyzer.loadings_,
        read_design(settings, clusters, table.values.shape[0]),
    )
    rows = read_rows(table, sample_weight)
    seeds = np.random.SeedSequence(check.draw_seed(random_state)).spawn(n_resamples)
    tasks = (
        delayed(job.run)(rows.values, rows.weights, seeds[first : first + _BATCH])
        for first in range(0, n_resamples, _BATCH)
    )
    # Not every joblib backend can stream its results, so only a progress bar asks for that.
    batches = Parallel(n_jobs, return_as="generator" if verbose else "list")(tasks)
    replicates = (result for batch in batches for result in batch)
    results = list(progress(replicates, "Bootstrap", bool(verbose), n_resamples))
    return _summarize(results, analyzer, level)


def _check_same_design(estimator: Any, metadata: dict[str, Any]) -> None:
    """The refits know only what they are given, and without it would be too precise."""
    for step in factor_steps(estimator):
        if step.estimator._extracts and step.estimator.__sklearn_is_fitted__():
            sample = step.estimator._model.sample
            needed = "clusters" if sample.n_clusters else "sample_weight"
            if (sample.n_clusters or sample.design_effect > 1 + 1e-9) and needed not in metadata:
                raise ValueError(
                    f"The estimator was fitted with {needed}. Pass {needed}= to bootstrap too, or "
                    f"an unfitted clone to go without."
                )


def _summarize(results: list[Any], analyzer: Any, level: float) -> Bunch:
    failures = [result for result in results if isinstance(result, str)]
    kept = [result for result in results if not isinstance(result, str)]
    if failures:
        message = f"{len(failures)} of {len(results)} replicates failed. The first: {failures[0]}"
        if len(kept) < 2:
            raise ValueError(message)
        emit([Note("model", f"{message} They are left out, so the intervals may be too narrow.")])
    stacks = {name: np.array([result[name] for result in kept]) for name in _TABLES}
    tails = [(1 - level) / 2, (1 + level) / 2]
    return Bunch(
        estimates=Bunch(**{name: getattr(analyzer, f"{name}_") for name in _TABLES}),
        standard_errors=Bunch(**{name: s.std(axis=0, ddof=1) for name, s in stacks.items()}),
        confidence_intervals=Bunch(
            **{name: np.quantile(s, tails, 0) for name, s in stacks.items()}
        ),
        replicates=Bunch(**stacks),
        n_failed=len(failures),
        n_heywood=int(sum(result["heywood"] for result in kept)),
    )
