"""Scores, densities and reconstructions of rows under a fitted model."""

from functools import cached_property

import numpy as np

from skfactor._base.parameters import is_integer
from skfactor._base.typing import Array
from skfactor._extraction.covariance import FactorCovariance, proper_form, require_proper
from skfactor._input.finite import check_no_infinity, missing_values_error
from skfactor._moments.ordinal.coding import Coding
from skfactor._scoring.incomplete import basis_scores, information_systems
from skfactor._scoring.modal import answer_limits, posterior_modes
from skfactor._scoring.score_weights import UNIQUENESS_FLOOR
from skfactor._scoring.scoring import Scoring

_MAX_OFFSET = 1e4
"""The largest ``|mean| @ |weights|`` that is subtracted after the product with the weights.
That saves a centred copy of the rows, and costs the scores at most four of their 16 digits."""


def check_min_observed(value: float, n_columns: int) -> float:
    """Check ``min_observed``. A number of values is returned as an int, and a share as a float."""
    if is_integer(value) and 0 <= value <= n_columns:
        return int(value)
    if isinstance(value, float | np.floating) and 0 <= value <= 1:
        return float(value)
    raise ValueError(
        f"min_observed must be a number of answers from 0 to {n_columns}, or a share of the "
        f"columns from 0.0 to 1.0; got {value!r}."
    )


def min_observed_values(min_observed: float, n_columns: int) -> int:
    """The number of values that a checked ``min_observed`` asks of a row of ``n_columns``."""
    if isinstance(min_observed, int):
        return min(min_observed, n_columns)
    return int(np.ceil(min_observed * n_columns - 1e-9))  # 0.28 * 25 is just above 7 in floats.


class RowScorer:
    """A fitted model's functions of one block of rows.

    A ``block`` is (n_rows, n_columns), in the data's own units, and may have missing values.
    It has every column, including those that are constant or partialled out.
    """

    def __init__(self, scoring: Scoring) -> None:
        self.scoring = scoring
        self.sample = scoring.fit.sample
        self.loadings = scoring.fit.solution.loadings
        self.scale = self.sample.scale[self.sample.analysed]

    def scores(self, block: Array) -> Array:
        """The factor scores, (n_rows, n_factors). Complete rows take one matrix product."""
        if self.scoring.is_modal and self.sample.coding is not None:
            return self._modal_scores(block, self.sample.coding)
        coded = self._encode(block)
        weights, offset = self._raw_weights
        with np.errstate(invalid="ignore", over="ignore"):
            if offset is None:
                scores = (coded - self.sample.mean) @ weights
            else:
                scores = coded @ weights
                scores -= offset
            if np.isfinite(scores.sum()):
                return scores
        # A missing value shows as a NaN score, so complete data is never searched for one.
        incomplete = ~np.isfinite(scores).all(axis=1)
        rows, missing = self._centred(coded[incomplete])
        unmixed = basis_scores(self.scoring, rows / self.scale, missing)
        scores[incomplete] = unmixed @ self.scoring.mixing
        return scores

    def scores_given(self, n_answers: int, block: Array) -> Array:
        """The factor scores, with NaN for a row that has fewer than ``n_answers`` values."""
        scores = self.scores(block)
        if n_answers:
            n_observed = (~np.isnan(block[:, self.sample.analysed])).sum(axis=1)
            scores[n_observed < n_answers] = np.nan
        return scores

    def loglik_sums(self, block: Array, weights: Array | None) -> Array:
        """The block's log-likelihood, its rows' total weight, and that of its non-empty rows."""
        if weights is None:
            weights = np.ones(len(block))
        densities = self.log_density(block)
        is_not_empty = densities != 0
        return np.array([weights @ densities, weights.sum(), weights @ is_not_empty])

    def log_density(self, block: Array) -> Array:
        """The Gaussian log-density of each row's observed entries, in their own units."""
        rows, missing = self._centred(self._encode(block))
        log_scale = np.log(self.sample.ml_scale)
        rows /= self.sample.ml_scale
        density = self._covariance.log_density(rows) - log_scale.sum()
        incomplete = missing.any(axis=1)
        if incomplete.any():
            observed = ~missing[incomplete]
            density[incomplete] = self._marginal_log_density(rows[incomplete], observed, log_scale)
        return density

    def residuals(self, block: Array) -> Array:
        """The rows less their means and their regression on the partialled columns."""
        rows, missing = self._centred(self._encode(block))
        return self.sample.expand(np.where(missing, np.nan, rows).T).T

    def reconstruct(self, scores: Array) -> Array:
        """The rows that the factor values ``scores`` predict, in the data's own units."""
        pattern = self.loadings @ self.scoring.rotation
        rows = scores @ self.sample.expand(pattern * self.scale[:, None]).T
        return self._decode(rows + self.sample.mean)

    def draw(self, n_rows: int, rng: np.random.Generator) -> Array:
        """Random rows from the Gaussian model, with ordinal items cut into their categories."""
        sample = self.sample
        loadings, uniquenesses = require_proper(self.scoring.fit.proper)
        standardized = rng.standard_normal((n_rows, loadings.shape[1])) @ loadings.T
        standardized += rng.standard_normal(standardized.shape) * np.sqrt(uniquenesses)
        rows = sample.expand((standardized * sample.ml_scale).T).T + sample.mean
        if sample.coding is None:
            return rows
        return sample.coding.observe(rows, sample.expand(standardized.T).T)

    def _modal_scores(self, block: Array, coding: Coding) -> Array:
        """The factors' posterior modes, given the latent intervals of the ordinal answers."""
        rows, missing = self._centred(coding.encode(block))
        ordinal = self.scoring.coarsening_variance > 0
        limits = answer_limits(coding, self.sample.analysed[ordinal], block)
        modes = posterior_modes(self.scoring.fit, ordinal, limits, rows / self.scale, ~missing)
        return modes @ self.scoring.mixing

    def _marginal_log_density(self, rows: Array, observed: Array, log_scale: Array) -> Array:
        """The log-density of the observed entries of standardized rows, by k x k systems.

        With ``M = I + A_o' Psi_o^-1 A_o`` and a row's expected factors ``f``, Woodbury's identity
        gives ``ln|Sigma_o| = ln|Psi_o| + ln|M|``, and
        ``z' Sigma_o^-1 z = f'f + (z - A_o f)' Psi_o^-1 (z - A_o f)``.
        """
        loadings, uniquenesses = self._proper_model
        uniquenesses = np.maximum(uniquenesses, UNIQUENESS_FLOOR)
        factors = rows @ (loadings / uniquenesses[:, None])
        log_det = np.empty(len(rows))
        prior = np.eye(loadings.shape[1])
        for part, systems in information_systems(loadings, uniquenesses, ~observed, prior):
            factors[part] = systems.solve(factors[part])
            log_det[part] = systems.log_det()
        misfit = (observed * (rows - factors @ loadings.T) ** 2) @ (1 / uniquenesses)
        constant = observed @ (np.log(2 * np.pi * uniquenesses) + 2 * log_scale)
        factor_terms = log_det + (factors**2).sum(axis=1)
        return -0.5 * (constant + factor_terms + misfit)

    def _encode(self, block: Array) -> Array:
        """The rows with each ordinal answer replaced by its code on the latent scale."""
        return block if self.sample.coding is None else self.sample.coding.encode(block)

    def _decode(self, block: Array) -> Array:
        """The rows with each ordinal code taken back to the scale of the answers."""
        return block if self.sample.coding is None else self.sample.coding.decode(block)

    @cached_property
    def _proper_model(self) -> tuple[Array, Array]:
        """The rows' loadings and non-negative uniquenesses. Raises if the model has no density."""
        return require_proper(proper_form(self.loadings, self.scoring.row_uniquenesses))

    @cached_property
    def _covariance(self) -> FactorCovariance:
        """The model's covariance of complete standardized rows."""
        return FactorCovariance(*self._proper_model)

    @cached_property
    def _raw_weights(self) -> tuple[Array, Array | None]:
        """The weights on unstandardized rows, and the offset ``mean @ weights`` of the scores.

        The offset is None where subtracting it would lose digits: centre the rows first then.
        """
        sample = self.sample
        of_analysed = self.scoring.weights / self.scale[:, None]
        weights = sample.expand(of_analysed)
        weights[sample.corr_options.partial] = -sample.slopes @ of_analysed
        if (np.abs(sample.mean) @ np.abs(weights)).max() < _MAX_OFFSET:
            return weights, sample.mean @ weights
        return weights, None

    def _centred(self, block: Array) -> tuple[Array, Array]:
        """The analysed columns, centred and partialled, and the mask of their missing values.

        Missing values are set to 0. Infinities raise, as do missing values if the model bars them.
        """
        sample = self.sample
        rows = block - sample.mean
        missing = ~np.isfinite(rows)
        if missing.any():
            check_no_infinity(block, sample.columns)
            if sample.corr_options.missing == "error":
                raise missing_values_error(sample.columns[missing.any(axis=0)])
            rows[missing] = 0
        if len(sample.analysed) < rows.shape[1]:
            missing = missing[:, sample.analysed]
            rows = rows[:, sample.analysed] - rows[:, sample.corr_options.partial] @ sample.slopes
            rows[missing] = 0
        return rows, missing
