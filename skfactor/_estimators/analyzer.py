"""The FactorAnalyzer estimator."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfactor._base.notes import emit
from skfactor._base.typing import Array
from skfactor._estimators import presets as _presets
from skfactor._estimators import storage as _storage
from skfactor._estimators.features import read_new_table, record_columns
from skfactor._estimators.handoff import SolutionTag, TagsItsOutput
from skfactor._estimators.output import output_names
from skfactor._estimators.report_methods import ReportMethods
from skfactor._estimators.rotator import Rotator, as_rotator
from skfactor._input.frames import Categories
from skfactor._input.matrix import mistaken_for_rows, read_covariance, read_variables
from skfactor._input.table import read_table, read_vector
from skfactor._model import given as _given
from skfactor._model.apply import PredictionMethods
from skfactor._model.diagnostic_attributes import DiagnosticAttributes
from skfactor._model.fitting import fit_model
from skfactor._model.model import Model
from skfactor._model.precision import InferenceMethods
from skfactor._model.settings import read_settings
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.covariance import matrix_sample
from skfactor._moments.statistics import SampleStatistics, collect_statistics
from skfactor._moments.stream import Stream


class FactorAnalyzer(
    TagsItsOutput,
    PredictionMethods,
    InferenceMethods,
    ReportMethods,
    DiagnosticAttributes,
    TransformerMixin,
    BaseEstimator,
):
    """Exploratory factor analysis: extraction, rotation and factor scores.

    Parameters
    ----------
    n_factors : int, str or rule, default="parallel"
        The number of factors, or how to choose it: "parallel", "bic", "aic", "map", "kaiser",
        "eigenvalue" (SAS's default for the method), or a rule from :mod:`skfactor.selection`.
    method : str, default="ml"
        "ml", "uls" (also "minres"), "gls", "principal_components", "principal_factors",
        "iterated_principal_factors", "alpha", "image" or "harris".
    rotation : str or Rotator, default=None
        Anything that :class:`Rotator` takes as its method, or a Rotator, which is cloned.
    score_method : str, default="regression"
        "regression", "bartlett", "anderson_rubin", "ten_berge" or "least_squares".
    correlation : {"pearson", "spearman", "polychoric"}, default="pearson"
        "polychoric" takes ordered categoricals and columns of at most 12 values as ordinal,
        and gives each pair its tetrachoric, polychoric, polyserial or Pearson correlation.
    missing : {"fiml", "listwise", "pairwise", "error"}, default="fiml"
        "fiml" is full-information likelihood for ML, and EM moments for the other methods.
        Polychoric correlations use all rows of each pair under both "fiml" and "pairwise".
    priors : str or array-like, default=None
        Prior communalities: "smc", "asmc", "max", "one", "random", or one per column. For ML,
        ULS and GLS they are the start, and a 2-D array is one start per column. The default
        is "one" for principal components and otherwise "smc".
    min_uniqueness : float, default=0.005
        The lower bound on the uniquenesses, for the methods that iterate. It may be 0.
    heywood : {"warn", "raise", "allow"}, default="warn"
        What to do when a uniqueness reaches the bound. "allow" removes the bound, so that
        communalities may pass 1, and leaves the report to ``heywood_`` and ``summary``.
    n_init : int or "auto", default="auto"
        The number of starts of ML, ULS and GLS. "auto" adds starts where local optima are
        likely: at a Heywood case, or where a strong factor is left out.
    standardize : bool, default=True
        False factors the covariances. ML, GLS, alpha and Harris give the same either way.
    center : bool, default=True
        False leaves the means in, and factors the raw cross-products.
    ddof : float, default=1
        Variances have the divisor n - ddof, less the number of partialled columns.
    partial : list of str or int, default=None
        Columns to regress out of the others first. Their loadings are 0.
    feature_weights : array-like of shape (n_features,), default=None
        Weights on the variables, for ULS, image and the three principal methods.
    prefix : str, default="factor"
        The factors are named with this and their position.
    tol : float, default=1e-8
        ML, ULS and GLS stop at this gradient; iterated principal factors and alpha at this
        change in the communalities.
    max_iter : int, default=None
        The most iterations: by default 500 Newton steps, or 10,000 passes of iterated
        principal factors and alpha. By default alpha also stops once it cycles.
    n_jobs : int, default=None
        The number of joblib workers for the extra starts.
    random_state : int, RandomState or None, default=0
        Seeds parallel analysis, random priors and extra starts. A Rotator has its own.
    verbose : bool or int, default=0
        Show the progress of long work on standard error.

    Attributes
    ----------
    loadings_ : ndarray of shape (n_features, n_factors)
        The pattern, in the standardized metric.
    phi_ : ndarray of shape (n_factors, n_factors)
        The factor correlations.
    uniquenesses_ : ndarray of shape (n_features,)
        The share of each variable's variance that the factors leave.
    n_factors_ : int
        The number of factors.
    rotator_ : Rotator or None
        The fitted rotation.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they had text names.

    Notes
    -----
    Every other fitted attribute is a read-only property with a docstring of its own.
    Diagnostics are computed when read, and one that is undefined for the fit is NaN.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> analyzer = FactorAnalyzer("bic", rotation="promax").fit(X)
    >>> analyzer.n_factors_
    3
    >>> analyzer.transform(X).shape
    (301, 3)
    """

    _extracts = True
    _fitted: Model | None
    _rotator: Rotator | None
    _stream: Stream | None
    _pending: "FactorAnalyzer | None"  # The parameters as they were at the last partial_fit.

    def __init__(
        self,
        n_factors: Any = "parallel",
        *,
        method: str = "ml",
        rotation: Any = None,
        score_method: str = "regression",
        correlation: str = "pearson",
        missing: str = "fiml",
        priors: Any = None,
        min_uniqueness: float = 0.005,
        heywood: str = "warn",
        n_init: int | str = "auto",
        standardize: bool = True,
        center: bool = True,
        ddof: float = 1,
        partial: Any = None,
        feature_weights: Any = None,
        prefix: str = "factor",
        tol: float = 1e-8,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: bool | int = 0,
    ) -> None:
        self.n_factors = n_factors
        self.method = method
        self.rotation = rotation
        self.score_method = score_method
        self.correlation = correlation
        self.missing = missing
        self.priors = priors
        self.min_uniqueness = min_uniqueness
        self.heywood = heywood
        self.n_init = n_init
        self.standardize = standardize
        self.center = center
        self.ddof = ddof
        self.partial = partial
        self.feature_weights = feature_weights
        self.prefix = prefix
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def like(cls, program: str, **params: Any) -> "FactorAnalyzer":
        """An analyzer whose parameters hold another program's defaults.

        Parameters
        ----------
        program : {"stata", "sas", "matlab", "spss", "r", "psych"}
            The program to follow. "r" is ``factanal``.
        **params : dict
            Parameters, which override the defaults. The defaults follow the ``method`` given
            here, and a rotation's name becomes ``Rotator.like(program, name)``.

        Returns
        -------
        analyzer : FactorAnalyzer
            An unfitted estimator.
        """
        params = _presets.analyzer_params(program, params)
        if isinstance(params.get("rotation"), str):
            params["rotation"] = Rotator.like(program, params["rotation"])
        return cls(**params)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "FactorAnalyzer":
        """Fit the model to rows of data.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The data, with NaN for gaps.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: a weight of 2 counts a row twice.

        Returns
        -------
        self : FactorAnalyzer
            The fitted estimator.
        """
        table = read_table(X)
        settings, rotator = read_settings(self, table.columns), as_rotator(self.rotation)
        emit(table.notes + mistaken_for_rows(table.values))
        rows, declared = read_rows(table, sample_weight), list(map(int, table.categories))
        statistics = collect_statistics(
            rows, table.columns, settings.corr_options, declared, bool(self.verbose)
        )
        return self._keep(fit_model(statistics, settings), rotator, table.categories)

    def fit_covariance(
        self, cov: Any, n_samples: float | None = None, mean: Any = None, scale: Any = None
    ) -> "FactorAnalyzer":
        """Fit the model to a covariance or correlation matrix.

        Parameters
        ----------
        cov : array-like of shape (n_features, n_features)
            The whole matrix, or either triangle with the diagonal. The other triangle may be
            zeros, NaN, or absent from ragged lists. A covariance has the divisor n - ddof.
        n_samples : float, default=None
            The number of rows behind it. Tests and most count rules need it.
        mean : array-like of shape (n_features,), default=None
            The means, which ``transform`` needs for raw rows. Zeros by default.
        scale : array-like of shape (n_features,), default=None
            The standard deviations that go with a correlation matrix.

        Returns
        -------
        self : FactorAnalyzer
            The fitted estimator.
        """
        cov, columns = read_covariance(cov)
        settings, rotator = read_settings(self, columns), as_rotator(self.rotation)
        sample = matrix_sample(cov, columns, settings.corr_options, n_samples, mean, scale)
        return self._keep(fit_model(SampleStatistics(sample), settings), rotator, {})

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "FactorAnalyzer":
        """Add a chunk of rows. Any chunking gives the model of one ``fit`` on all rows.

        Only moments are merged here. The factors are extracted, and any warning about them
        is given, when the model is next used. A chunk that is refused changes nothing.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The chunk. Gaps need ``missing="pairwise"`` or ``"listwise"``.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies.

        Returns
        -------
        self : FactorAnalyzer
            The estimator.
        """
        if self.__sklearn_is_fitted__():
            table, categories = read_new_table(self, X, self._categories), self._categories
            stream = self._stream or Stream.resume(self._sample)
        else:
            table = read_table(X)
            stream, categories = Stream(table.columns), table.categories
            emit(table.notes)
        corr_options, _ = (
            read_settings(self, stream.columns).corr_options,
            as_rotator(self.rotation),
        )
        stream, pending = stream.add(read_rows(table, sample_weight), corr_options), clone(self)
        self._stream, self._pending, self._categories = stream, pending, categories
        self._fitted, self._rotator = None, None
        record_columns(self, stream.columns)
        return self

    @classmethod
    def from_loadings(
        cls,
        loadings: Any,
        *,
        phi: Any = None,
        uniquenesses: Any = None,
        rotation_matrix: Any = None,
        corr: Any = None,
        n_samples: float | None = None,
        mean: Any = None,
        scale: Any = None,
        feature_names: Any = None,
        **params: Any,
    ) -> "FactorAnalyzer":
        """A fitted model from a published pattern.

        Parameters
        ----------
        loadings : array-like of shape (n_features, n_factors)
            The standardized pattern. A frame's index names the variables.
        phi : array-like of shape (n_factors, n_factors), default=None
            The factor correlations, if the pattern is oblique.
        uniquenesses : array-like of shape (n_features,), default=None
            By default 1 less the communalities.
        rotation_matrix : array-like of shape (n_factors, n_factors), default=None
            The ``T`` that gave the pattern, from which the unrotated loadings follow.
        corr : array-like of shape (n_features, n_features), default=None
            The observed correlations. Without them the score weights use the fitted ones, and
            there are no diagnostics.
        n_samples, mean, scale : default=None
            As for :meth:`fit_covariance`.
        feature_names : list of str, default=None
            The variables' names.
        **params : dict
            Parameters of the analyzer, such as ``score_method``, or a ``rotation`` to apply.

        Returns
        -------
        analyzer : FactorAnalyzer
            A fitted estimator.
        """
        pattern, cov, columns = read_variables(loadings, corr, feature_names, "The loadings")
        analyzer = cls(pattern.shape[1], **params)
        settings = read_settings(analyzer, columns)
        matrix = _given.given_rotation(phi, rotation_matrix, pattern.shape[1])
        unrotated = pattern @ np.linalg.inv(matrix)
        if uniquenesses is not None:
            uniquenesses = read_vector("uniquenesses", uniquenesses, columns)
        if cov is None:
            cov = _given.fitted_correlations(unrotated, uniquenesses)
        sample = matrix_sample(cov, columns, settings.corr_options, n_samples, mean, scale)
        sample = replace(sample, has_corr=corr is not None)
        model = _given.model_of_pattern(sample, unrotated, uniquenesses, matrix, settings)
        return analyzer._keep(model, as_rotator(analyzer.rotation), {})

    @classmethod
    def from_score_weights(
        cls,
        weights: Any,
        corr: Any,
        *,
        n_samples: float | None = None,
        mean: Any = None,
        scale: Any = None,
        feature_names: Any = None,
        **params: Any,
    ) -> "FactorAnalyzer":
        """A fitted model from published scoring coefficients, as SAS's METHOD=SCORE.

        The factors are the scores themselves, scaled to unit variance, and the pattern is
        the variables' regression on them.

        Parameters
        ----------
        weights : array-like of shape (n_features, n_factors)
            Coefficients on the standardized variables.
        corr : array-like of shape (n_features, n_features)
            The variables' correlations or covariances.
        n_samples, mean, scale, feature_names, **params : default=None
            As for :meth:`from_loadings`.

        Returns
        -------
        analyzer : FactorAnalyzer
            A fitted estimator.
        """
        weights, cov, columns = read_variables(weights, corr, feature_names, "The weights")
        if cov is None:
            raise ValueError("Score weights define no loadings without corr, the correlations.")
        analyzer = cls(weights.shape[1], **params)
        settings = read_settings(analyzer, columns)
        sample = matrix_sample(cov, columns, settings.corr_options, n_samples, mean, scale)
        unrotated, matrix = _given.pattern_of_weights(weights, sample)
        model = _given.model_of_pattern(sample, unrotated, None, matrix, settings)
        return analyzer._keep(model, as_rotator(analyzer.rotation), {})

    def rotate(self, rotation: Any) -> "FactorAnalyzer":
        """A fitted copy under another rotation, with no new extraction.

        Parameters
        ----------
        rotation : str, Rotator or None
            As for the parameter. None gives the unrotated solution and its scores. A name has
            our defaults: to follow a program, pass ``Rotator.like(program, name)``.

        Returns
        -------
        analyzer : FactorAnalyzer
            The copy. This analyzer is left as it is.
        """
        model, other = replace(self._model, rotation=np.eye(self.n_factors_)), clone(self)
        other.rotation = rotation
        other._keep(model, as_rotator(rotation), copy.deepcopy(self._categories), warned=True)
        other._stream = self._stream
        return other

    def _under(self, fitted: Rotator) -> "FactorAnalyzer":
        """A copy that takes the rotation which a later Pipeline step has found."""
        other = self.rotate(None)
        other._fitted = replace(other._model, rotation=fitted.rotation_matrix_)
        other.rotation, other._rotator = clone(fitted), fitted
        return other

    def _keep(
        self, model: Model, rotator: Rotator | None, categories: Categories, warned: bool = False
    ) -> "FactorAnalyzer":
        """Rotate, warn, and only then store, so that a failure leaves the old model whole."""
        notes = () if warned else model.notes
        if rotator is not None:
            sample = model.fit.sample
            loadings = sample.expand(model.fit.solution.loadings)
            scale = (sample.coding or sample).scale
            rotator._fit_model(loadings, scale, sample.columns.names, model.rotation)
            model, notes = replace(model, rotation=rotator.rotation_matrix_), notes + rotator._notes
        emit(notes)
        self._fitted, self._stream, self._pending = model, None, None
        self._rotator, self._categories = rotator, categories
        record_columns(self, model.fit.sample.columns)
        return self

    @property
    def _model(self) -> Model:
        """The fitted model. After ``partial_fit``, its first use extracts it."""
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        if self._fitted is None:
            stream, asked = self._stream, self._pending
            assert stream is not None and asked is not None
            settings = read_settings(asked, stream.columns)
            model = fit_model(SampleStatistics(stream.sample(settings.corr_options)), settings)
            self._keep(model, as_rotator(asked.rotation), self._categories)
            self._stream = stream
        assert self._fitted is not None
        return self._fitted

    @property
    def rotator_(self) -> Rotator | None:
        """The Rotator, fitted to ``unrotated_loadings_``; None without a rotation."""
        _ = self._model
        return self._rotator

    def _tag(self) -> SolutionTag:
        model = self._model
        return {
            "loadings": self.unrotated_loadings_,
            "scale": self.scale_,
            "variables": self._sample.columns.names,
            "score_method": model.score_method,
            "core": model.basis.core,
            "mixing": model.mixing,
            "prefix": model.prefix,
        }

    def transform(self, X: Any) -> Any:
        """Factor scores, from the training means and scales.

        A row with gaps is scored from its observed entries, and an empty one scores 0.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_factors)
            The scores; a lazy collection for Dask input.
        """
        return self._scores(X)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The factors' names: ``factor0``, ``factor1``, ...

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the names seen in ``fit``.

        Returns
        -------
        names : ndarray of str objects
            One name per factor.
        """
        return output_names(self, input_features, self._model.prefix, self.n_factors_)

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error"
        tags.input_tags.sparse = True
        return tags

    def __dir__(self) -> list[str]:
        # scikit-learn's own __dir__ and its notebook display read every property. That must
        # neither set off a pending extraction nor decompose a large matrix.
        model = vars(self).get("_fitted")
        names = object.__dir__(self)
        if model is not None and len(model.fit.sample.columns) <= _MOST_DISPLAYED:
            return list(names)
        cheap = _CHEAP_ATTRIBUTES if model is not None else ()
        lazy = {name for name in names if isinstance(getattr(type(self), name, None), property)}
        return [name for name in names if name not in lazy or name in cheap]

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        state.update({k: record.write(state[k]) for k, record in _STORED.items() if k in state})
        return _storage.stamp(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _storage.upgrade(state)
        for name, record in _STORED.items():
            if state.get(name) is not None:
                state[name] = record.read(state[name])
        super().__setstate__(state)


FactorAnalyzer.__module__ = "skfactor"

_STORED = {"_fitted": _storage.MODEL, "_stream": _storage.STREAM}
_MOST_DISPLAYED = 500
_CHEAP_ATTRIBUTES = (
    *("components_", "noise_variance_", "mean_", "scale_", "n_factors_", "loadings_", "phi_"),
    *("unrotated_loadings_", "rotation_matrix_", "structure_", "communalities_", "uniquenesses_"),
    *("explained_variance_", "explained_variance_ratio_", "n_samples_", "n_iter_", "converged_"),
    *("heywood_", "rotator_", "selection_"),
)
