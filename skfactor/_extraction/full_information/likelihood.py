"""The likelihood of a factor model for rows with missing values, with its gradient.

One evaluation costs ``O(n p k^2)``, however much is missing. The gradient is the expected gradient
of rows whose factors are known too, given the observed entries (Fisher's identity).
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.missing.by_factors import FactorModel, split_by_pattern


class Evaluation(NamedTuple):
    """The likelihood at one point, and what else the same pass over the rows yields."""

    value: float
    """The negative log-likelihood per row, without the term in ``2 pi``."""
    gradient: Array
    variances: Array
    """Each column's expected variance about the model's mean, given the observed entries."""


def pack(mean: Array, loadings: Array, log_uniquenesses: Array) -> Array:
    """The parameters as one vector. Each variable has its mean, loadings and log-uniqueness."""
    return np.column_stack([mean, loadings, log_uniquenesses]).ravel()


def unpack(x: Array, n_variables: int) -> tuple[Array, Array, Array]:
    """The means, loadings and log-uniquenesses in a vector of ``pack``, as views."""
    table = x.reshape(n_variables, -1)
    return table[:, 0], table[:, 1:-1], table[:, -1]


class ObservedLikelihood:
    """The likelihood of the observed entries of weighted rows, as a function of ``pack``'s vector.

    ``values`` is (n, p), with NaN where a value is missing. ``shares`` has the share of the total
    weight that observes each column.
    """

    def __init__(self, values: Array, weights: Array, n_factors: int) -> None:
        observed = ~np.isnan(values)
        values = np.where(observed, values, 0)
        weights = weights / weights.sum()
        self.shares = weights @ observed
        cells_per_row = max(n_factors**2, values.shape[1])
        self._parts = [
            (part, values[part.rows], observed[part.rows].astype(float), weights[part.rows])
            for part in split_by_pattern(observed, weights, cells_per_row)
        ]

    def __call__(self, x: Array) -> Evaluation:
        """Evaluate at ``x``.

        With a row's expected factors ``f`` and errors ``e = r_o - L_o f``, Woodbury's identity
        gives ``r_o' Sigma_oo^-1 r_o = f'f + e' Psi_o^-1 e``.
        """
        p = len(self.shares)
        mean, loadings, log_uniquenesses = unpack(x, p)
        uniquenesses = np.exp(log_uniquenesses)
        model = FactorModel(loadings, uniquenesses)
        k = loadings.shape[1]

        # Weighted sums over the rows that observe each column: of e, e^2, e f and V.
        errors_sum = np.zeros(p)
        squares_sum = np.zeros(p)
        products_sum = np.zeros((p, k))
        covariance_sums = np.zeros((p, k * k))
        # Weighted sums over all rows: of f f', V and ln|V^-1|.
        factor_scatter = np.zeros((k, k))
        factor_covariance = np.zeros(k * k)
        log_det = 0.0
        for part, values, observed, weights in self._parts:
            errors = values - mean
            errors *= observed
            posterior = part.posterior(errors, model)
            explained = posterior.means @ loadings.T
            explained *= observed
            errors -= explained
            weighted_factors = posterior.means * weights[:, None]
            errors_sum += weights @ errors
            products_sum += errors.T @ weighted_factors
            squares_sum += weights @ np.square(errors, out=errors)
            covariances = posterior.covariances.reshape(-1, k * k) * part.weights[:, None]
            covariance_sums += part.observed.T @ covariances
            factor_scatter += posterior.means.T @ weighted_factors
            factor_covariance += covariances.sum(axis=0)
            log_det += posterior.log_det

        distances = factor_scatter.trace() + squares_sum @ (1 / uniquenesses)
        value = (self.shares @ log_uniquenesses + log_det + distances) / 2

        uncertain = np.einsum("jab,jb->ja", covariance_sums.reshape(p, k, k), loadings)
        unexplained = squares_sum + (uncertain * loadings).sum(axis=1)
        gradient = pack(
            -errors_sum / uniquenesses,
            (uncertain - products_sum) / uniquenesses[:, None],
            (self.shares - unexplained / uniquenesses) / 2,
        )

        # An entry is l'f + e, and a missing one has the further variance l'V l + psi.
        factor_moments = factor_scatter + factor_covariance.reshape(k, k)
        common = ((loadings @ factor_moments + 2 * products_sum - uncertain) * loadings).sum(axis=1)
        variances = common + squares_sum + (1 - self.shares) * uniquenesses
        return Evaluation(float(value), gradient, variances)


class StreamedLikelihood:
    """The likelihood of rows that are too many to keep. Each evaluation is one pass over them.

    The parameters are those of ``(row - origin) / unit``.
    """

    def __init__(self, rows: Rows, origin: Array, unit: Array, shares: Array) -> None:
        self.shares = shares
        self._rows = rows
        self._origin = origin
        self._unit = unit

    def __call__(self, x: Array) -> Evaluation:
        """Evaluate at ``x``. Each part of an evaluation is a weighted mean over the rows."""
        origin = self._origin
        unit = self._unit
        n_factors = len(x) // len(unit) - 2

        def of_block(block: Array, weights: Array | None) -> tuple[float | Array, ...]:
            is_empty = np.isnan(block).all(axis=1)
            weights = np.where(is_empty, 0.0, 1.0 if weights is None else weights)
            total = weights.sum()
            if total == 0:
                return 0.0, 0.0, np.zeros(len(x)), np.zeros(len(unit))
            found = ObservedLikelihood((block - origin) / unit, weights, n_factors)(x)
            return total, total * found.value, total * found.gradient, total * found.variances

        n, value, gradient, variances = self._rows.reduce(of_block, square=False)
        return Evaluation(float(value / n), np.asarray(gradient / n), np.asarray(variances / n))


Likelihood: TypeAlias = ObservedLikelihood | StreamedLikelihood
