"""The model as a Gaussian distribution: its likelihood on given rows, and its covariance."""

from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from skfactor._base.column_limit import check_square_matrix_fits
from skfactor._base.notes import emit
from skfactor._base.typing import Array
from skfactor._extraction.covariance import FactorCovariance, require_proper
from skfactor._input.sample_weight import weight_warnings
from skfactor._input.table import InputTable
from skfactor._model.model import Model
from skfactor._model.solution_attributes import data_units
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.blocks.source import read_rows
from skfactor._moments.influence.design import Design, normalize_weights
from skfactor._moments.reading import doubt_about_design
from skfactor._scoring.row_scorer import RowScorer
from skfactor.diagnostics._aic_bic import aic_and_bic


class _LoglikSums(NamedTuple):
    """Weighted sums over rows. A row with nothing observed adds to ``n_rows`` only."""

    loglik: float
    n_rows: float
    n_nonempty: float


def _sum_over_rows(model: Model, rows: Rows) -> _LoglikSums:
    """Add up the rows' log-likelihoods and weights, in one pass."""
    totals = rows.reduce(RowScorer(model.scoring).loglik_sums, square=False)
    sums = _LoglikSums(*totals.tolist())
    if not sums.n_rows:
        raise ValueError("Every sample weight is zero, so there is no row to score.")
    return sums


def mean_loglik(model: Model, table: InputTable, sample_weight: ArrayLike | None) -> float:
    """Weighted mean of the rows' log-likelihoods, in which an empty row counts as 0."""
    sums = _sum_over_rows(model, read_rows(table, sample_weight))
    return sums.loglik / sums.n_rows


def information_criterion(
    model: Model, table: InputTable, name: Literal["aic", "bic"], sample_weight: ArrayLike | None
) -> float:
    """The model's AIC or BIC on the rows of ``table``.

    The log-likelihood and n are divided by the training sample's design effect, since clustered
    or unequally weighted rows carry the information of fewer independent ones.
    """
    if model.sample.corr_options.correlation != "pearson":
        raise ValueError(
            f"There is no {name.upper()}: {model.sample.why_no_likelihood}. Compare held-out "
            'values of score, or use n_factors="parallel".'
        )
    rows = read_rows(table, sample_weight)
    is_survey = model.fit.inference.kind == "survey"
    if is_survey:
        rows = normalize_weights(rows, listwise=False)
    sums = _sum_over_rows(model, rows)
    # These may be other weights than the fit's. If it doubted none, only fractions are doubted.
    design = Design(sampling=is_survey, is_declared=not weight_warnings(model.notes))
    emit(weight_warnings(doubt_about_design(rows, design)))
    design_effect = model.sample.design_effect
    effective_n = sums.n_nonempty / design_effect
    return aic_and_bic(sums.loglik / design_effect, model.fit.n_parameters, effective_n)[name]


def covariance(model: Model) -> Array:
    """The covariance matrix that the model implies, in the data's units."""
    check_square_matrix_fits(len(model.sample.columns), "get_covariance")
    scale = data_units(model)
    return model.sample.expand(model.solution.fitted_corr * scale * scale[:, None], square=True)


def precision(model: Model) -> Array:
    """The inverse of the implied covariance over the analysed columns, and zero elsewhere."""
    check_square_matrix_fits(len(model.sample.columns), "get_precision")
    loadings, uniquenesses = require_proper(model.fit.proper)
    inverse_corr = FactorCovariance(loadings, uniquenesses).precision()
    scale = data_units(model)
    return model.sample.expand(inverse_corr / scale / scale[:, None], square=True)
