"""Scores, densities and reconstructions of rows under a fitted model."""

from functools import cached_property
from typing import Any

import numpy as np

from skfactor._base.parameters import is_integer
from skfactor._base.typing import Array
from skfactor._extraction.covariance import FactorCovariance, proper_form, require_proper
from skfactor._input.finite import check_no_infinity, missing_values_error
from skfactor._scoring.incomplete import FLOOR, basis_scores, row_systems
from skfactor._scoring.modal import answer_limits, posterior_modes
from skfactor._scoring.scoring import Scoring


def check_min_observed(value: Any, n_columns: int) -> float:
    """A count stays an int, and a share a float."""
    if is_integer(value) and 0 <= value <= n_columns:
        return int(value)
    if isinstance(value, float | np.floating) and 0 <= value <= 1:
        return float(value)
    raise ValueError(
        f"min_observed must be a number of answers from 0 to {n_columns}, or a share of the "
        f"columns from 0.0 to 1.0; got {value!r}."
    )


def min_observed_values(min_observed: float, n_columns: int) -> int:
    """The count that a checked ``min_observed`` stands for, among this many columns."""
    if isinstance(min_observed, int):
        return min(min_observed, n_columns)
    return int(np.ceil(min_observed * n_columns - 1e-9))


class RowScorer:
    """Functions of one block of raw rows, which may have gaps."""

    def __init__(self, scoring: Scoring) -> None:
        self.scoring, self.sample = scoring, scoring.fit.sample
        self.loadings = scoring.fit.solution.loadings
        self.scale = self.sample.scale[self.sample.analysed]

    def scores(self, block: Array) -> Array:
        """Factor scores. Complete rows take one matrix product."""
        coded = self._encode(block)
        if self.scoring.is_modal and self.sample.coding is not None:
            (rows, gaps), ordinal = self._residuals(coded), self.scoring.noise > 0
            limits = answer_limits(self.sample.coding, self.sample.analysed[ordinal], block)
            modes = posterior_modes(self.scoring.fit, ordinal, limits, rows / self.scale, ~gaps)
            return modes @ self.scoring.mixing
        weights, offset = self._raw_weights
        with np.errstate(invalid="ignore", over="ignore"):
            if offset is None:
                scores = (coded - self.sample.mean) @ weights
            else:
                scores = coded @ weights
                scores -= offset
            if np.isfinite(scores.sum()):
                return scores
        broken = ~np.isfinite(scores).all(axis=1)
        rows, gaps = self._residuals(coded[broken])
        scores[broken] = basis_scores(self.scoring, rows / self.scale, gaps) @ self.scoring.mixing
        return scores

    def scores_given(self, n_answers: int, block: Array) -> Array:
        """The same, and NaN for a row with fewer answers than that."""
        scores = self.scores(block)
        if n_answers:
            scores[(~np.isnan(block[:, self.sample.analysed])).sum(axis=1) < n_answers] = np.nan
        return scores

    def loglik_sums(self, block: Array, weights: Array | None) -> Array:
        """The log-likelihood, the weight of all rows, and that of those that are not empty."""
        weights = np.ones(len(block)) if weights is None else weights
        densities = self.log_density(block)
        return np.array([weights @ densities, weights.sum(), weights @ (densities != 0)])

    def log_density(self, block: Array) -> Array:
        """The Gaussian log-density of each row's observed entries, in their own units."""
        rows, gaps = self._residuals(self._encode(block))
        log_scale = np.log(self.sample.ml_scale)
        rows /= self.sample.ml_scale
        density = self._covariance.log_density(rows) - log_scale.sum()
        if (some := gaps.any(axis=1)).any():
            rows, seen = rows[some], ~gaps[some]
            loadings, noise = self._proper[0], np.maximum(self._proper[1], FLOOR)
            information, pull = row_systems(loadings, rows, seen, noise)
            information += np.eye(pull.shape[1])
            factors = np.linalg.solve(information, pull[..., None])[..., 0]
            misfit = (seen * (rows - factors @ loadings.T) ** 2) @ (1 / noise)
            constant = seen @ (np.log(2 * np.pi * noise) + 2 * log_scale)
            spread = np.linalg.slogdet(information)[1] + (factors**2).sum(axis=1)
            density[some] = -0.5 * (constant + spread + misfit)
        return density

    def residuals(self, block: Array) -> Array:
        """The centred and partialled rows."""
        rows, gaps = self._residuals(self._encode(block))
        return self.sample.expand(np.where(gaps, np.nan, rows).T).T

    def reconstruct(self, scores: Array) -> Array:
        """The rows that these factor values predict."""
        pattern = self.loadings @ self.scoring.rotation
        rows = scores @ self.sample.expand(pattern * self.scale[:, None]).T
        return self._decode(rows + self.sample.mean)

    def draw(self, n_rows: int, rng: np.random.Generator) -> Array:
        """Rows from the Gaussian model."""
        loadings, uniquenesses = require_proper(self.scoring.fit.proper)
        standard = rng.standard_normal((n_rows, loadings.shape[1])) @ loadings.T
        standard += rng.standard_normal(standard.shape) * np.sqrt(uniquenesses)
        sample, coding = self.sample, self.sample.coding
        rows = sample.expand((standard * sample.ml_scale).T).T + sample.mean
        return rows if coding is None else coding.observe(rows, sample.expand(standard.T).T)

    def _encode(self, block: Array) -> Array:
        return block if self.sample.coding is None else self.sample.coding.encode(block)

    def _decode(self, block: Array) -> Array:
        return block if self.sample.coding is None else self.sample.coding.decode(block)

    @cached_property
    def _proper(self) -> tuple[Array, Array]:
        return require_proper(proper_form(self.loadings, self.scoring.row_uniquenesses))

    @cached_property
    def _covariance(self) -> FactorCovariance:
        return FactorCovariance(*self._proper)

    @cached_property
    def _raw_weights(self) -> tuple[Array, Array | None]:
        """Weights on raw rows, and their offset unless subtracting it late would lose digits."""
        sample, scaled = self.sample, self.scoring.weights / self.scale[:, None]
        weights = sample.expand(scaled)
        weights[sample.corr_options.partial] = -sample.slopes @ scaled
        safe = (np.abs(sample.mean) @ np.abs(weights)).max() < 1e4
        return weights, sample.mean @ weights if safe else None

    def _residuals(self, block: Array) -> tuple[Array, Array]:
        """The analysed columns, centred and partialled, with zeros at the gaps; and the gaps."""
        sample = self.sample
        rows = block - sample.mean
        gaps = ~np.isfinite(rows)
        if gaps.any():
            check_no_infinity(block, sample.columns)
            if sample.corr_options.missing == "error":
                raise missing_values_error(sample.columns[gaps.any(axis=0)])
            rows[gaps] = 0
        if len(sample.analysed) < rows.shape[1]:
            gaps = gaps[:, sample.analysed]
            rows = rows[:, sample.analysed] - rows[:, sample.corr_options.partial] @ sample.slopes
            rows[gaps] = 0
        return rows, gaps
