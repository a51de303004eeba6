"""FactorAnalyzer's methods that apply the fitted model to rows."""

from typing import Any

import numpy as np

from skfactor._base.limits import check_square_fits
from skfactor._base.notes import emit
from skfactor._base.parameters import check_integer, draw_seed
from skfactor._base.typing import Array
from skfactor._estimators.features import read_new_table
from skfactor._estimators.output import factor_names, map_rows
from skfactor._extraction.covariance import FactorCovariance, require_proper
from skfactor._input.finite import check_finite
from skfactor._input.frames import Categories
from skfactor._input.table import Table, read_scores
from skfactor._model.solution_attributes import HasModel
from skfactor._moments.blocks.source import read_rows
from skfactor._scoring.rows import RowScorer
from skfactor.diagnostics._information import penalized


class PredictionMethods(HasModel):
    """Scores, likelihoods and draws."""

    _categories: Categories

    def _read(self, X: Any) -> tuple[RowScorer, Table]:
        scorer = RowScorer(self._model)
        table = read_new_table(self, X, self._categories)
        emit(scorer.doubts(table.values))
        return scorer, table

    def _scores(self, X: Any) -> Any:
        scorer, table = self._read(X)
        names = factor_names(self._model.prefix, self._model.fit.n_factors)
        return map_rows(self, X, table, scorer.scores, len(names), names)

    def inverse_transform(self, X: Any) -> Any:
        """The rows that factor scores predict: ``mean_ + scale_ * (X @ loadings_.T)``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_factors)
            Factor scores.

        Returns
        -------
        rows : ndarray of shape (n_samples, n_features)
            In the data's units.
        """
        scorer, table = RowScorer(self._model), read_scores(X, self._model.fit.n_factors)

        def reconstruct(block: Array) -> Array:
            check_finite(block, table.columns)
            return scorer.reconstruct(block)

        return map_rows(self, X, table, reconstruct, len(self._sample.columns))

    def partial_out(self, X: Any) -> Any:
        """What is left of each column, less its mean and its regression on the ``partial`` ones.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        residuals : ndarray of shape (n_samples, n_features)
            NaN at the gaps, and 0 in the columns that are not analysed.
        """
        scorer, table = self._read(X)
        return map_rows(self, X, table, scorer.residuals, len(table.columns))

    def score_samples(self, X: Any) -> Any:
        """The Gaussian log-likelihood of each row's observed entries.

        It is in the data's own units, with divisor n, as in scikit-learn's FactorAnalysis.
        Columns that were constant in training do not count, and partialled ones are
        conditioned on. Ranks and ordinal items count by their codes.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        log_likelihood : ndarray of shape (n_samples,)
            0 for a row with nothing observed.
        """
        scorer, table = self._read(X)
        return map_rows(self, X, table, scorer.log_density, None)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean of :meth:`score_samples`.

        Parameters
        ----------
        X : array-like, sparse matrix or Dask collection of shape (n_samples, n_features)
            The rows.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies.

        Returns
        -------
        log_likelihood : float
            Per row. Higher is better.
        """
        total, n, _ = self._total_loglik(X, sample_weight)
        return total / n

    def _total_loglik(self, X: Any, sample_weight: Any) -> tuple[float, float, float]:
        """The log-likelihood, the weight of all rows, and that of those that are not empty."""
        scorer, table = self._read(X)

        def sums(block: Array, weights: Array | None) -> Array:
            weights = np.ones(len(block)) if weights is None else weights
            densities = scorer.log_density(block)
            return np.array([weights @ densities, weights.sum(), weights @ (densities != 0)])

        total, n, n_used = read_rows(table, sample_weight).reduce(sums, square=False).tolist()
        if not n:
            raise ValueError("Every sample weight is zero, so there is no row to score.")
        return total, n, n_used

    def _criterion(self, name: str, X: Any, sample_weight: Any) -> float:
        if self._sample.coding is not None:
            raise ValueError(
                f"There is no {name.upper()}: {self._sample.why_no_likelihood}. Compare held-out "
                'values of score, or use n_factors="parallel".'
            )
        total, _, n = self._total_loglik(X, sample_weight)
        return penalized(total, self._model.fit.n_parameters, n)[name]

    def aic(self, X: Any, sample_weight: Any = None) -> float:
        """Akaike's criterion on ``X``, with ``pk - k(k - 1)/2 + 2p`` parameters.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows. For the training rows, ``aic_`` needs no pass over them.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies.

        Returns
        -------
        aic : float
            Lower is better.
        """
        return self._criterion("aic", X, sample_weight)

    def bic(self, X: Any, sample_weight: Any = None) -> float:
        """Schwarz's criterion on ``X``, with ``pk - k(k - 1)/2 + 2p`` parameters.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows. For the training rows, ``bic_`` needs no pass over them.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies.

        Returns
        -------
        bic : float
            Lower is better.
        """
        return self._criterion("bic", X, sample_weight)

    def get_covariance(self) -> Array:
        """The model's covariance, ``components_.T @ phi_ @ components_ + diag(noise_variance_)``.

        Returns
        -------
        covariance : ndarray of shape (n_features, n_features)
            In the data's units, with divisor n.
        """
        check_square_fits(len(self._sample.columns), "get_covariance")
        covariance = self._solution.fitted_corr * self._unit * self._unit[:, None]
        return self._sample.expand(covariance, square=True)

    def get_precision(self) -> Array:
        """The inverse of :meth:`get_covariance`, over the analysed columns.

        Returns
        -------
        precision : ndarray of shape (n_features, n_features)
            Zero in the rows and columns that are not analysed.
        """
        check_square_fits(len(self._sample.columns), "get_precision")
        precision = FactorCovariance(*require_proper(self._model.fit.proper)).precision()
        precision = precision / self._unit / self._unit[:, None]
        return self._sample.expand(precision, square=True)

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Array:
        """Draw rows from the fitted model.

        Parameters
        ----------
        n_samples : int, default=1
            How many.
        random_state : int, RandomState or None, default=None
            None takes the analyzer's ``random_state``.

        Returns
        -------
        rows : ndarray of shape (n_samples, n_features)
            Gaussian rows. Ordinal items are cut at their thresholds, and ranks are mapped to
            the training values.
        """
        seed = draw_seed(vars(self)["random_state"] if random_state is None else random_state)
        count = check_integer("n_samples", n_samples)
        return RowScorer(self._model).draw(count, np.random.default_rng(seed))
