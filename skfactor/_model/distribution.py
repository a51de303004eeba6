"""The model as a Gaussian distribution: its likelihood on given rows, and its covariance."""

from typing import Any

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.typing import Array
from skfactor._extraction.covariance import FactorCovariance, require_proper
from skfactor._input.table import InputTable
from skfactor._model.model import Model
from skfactor._model.solution_attributes import units
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.influence.design import normalize_weights
from skfactor._scoring.row_scorer import RowScorer
from skfactor.diagnostics._aic_bic import aic_and_bic


def total_loglik(model: Model, table: InputTable, sample_weight: Any) -> tuple[float, float, float]:
    """The log-likelihood, the weight of all rows, and that of those that are not empty."""
    return _sums(model, read_rows(table, sample_weight))


def _sums(model: Model, rows: Rows) -> tuple[float, float, float]:
    total, n, n_used = rows.reduce(RowScorer(model.scoring).loglik_sums, square=False).tolist()
    if not n:
        raise ValueError("Every sample weight is zero, so there is no row to score.")
    return total, n, n_used


def criterion(model: Model, table: InputTable, name: str, sample_weight: Any) -> float:
    """The "aic" or "bic" of these rows."""
    if model.sample.corr_options.correlation != "pearson":
        raise ValueError(
            f"There is no {name.upper()}: {model.sample.why_no_likelihood}. Compare held-out "
            'values of score, or use n_factors="parallel".'
        )
    rows, survey = read_rows(table, sample_weight), model.fit.inference.kind == "survey"
    total, _, n = _sums(model, normalize_weights(rows, listwise=False) if survey else rows)
    effect = model.sample.design_effect
    return aic_and_bic(total / effect, model.fit.n_parameters, n / effect)[name]


def covariance(model: Model) -> Array:
    """The fitted covariance, in the data's units."""
    check_square_matrix_fits(len(model.sample.columns), "get_covariance")
    unit = units(model)
    return model.sample.expand(model.solution.fitted_corr * unit * unit[:, None], square=True)


def precision(model: Model) -> Array:
    """Its inverse, over the analysed columns."""
    check_square_matrix_fits(len(model.sample.columns), "get_precision")
    inverse, unit = FactorCovariance(*require_proper(model.fit.proper)).precision(), units(model)
    return model.sample.expand(inverse / unit / unit[:, None], square=True)
