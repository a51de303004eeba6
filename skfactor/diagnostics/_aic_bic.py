"""AIC and BIC of a fit, in three conventions."""

from typing import Any

import numpy as np

from skfactor._extraction.fit import Fit

CONVENTIONS = ("full", "stata", "sas")


def aic_and_bic(loglik: float, n_parameters: float, n: float) -> dict[str, float]:
    """``-2 loglik`` plus 2, or ``ln n``, for each parameter."""
    return {
        "aic": -2 * loglik + 2 * n_parameters,
        "bic": float(-2 * loglik + np.log(n) * n_parameters),
    }


def information_criteria_row(fit: Fit, convention: str) -> dict[str, Any]:
    """One row of the count table.

    "full" is the Gaussian log-likelihood of the rows with every parameter counted. Stata
    has ``-n F / 2`` with the free loadings. SAS has ``-(n - 1) F / 2``, and credits the
    degrees of freedom where the others charge for parameters. Under a design effect the criteria
    are those of the effective number of rows.
    """
    sample = fit.sample
    discrepancy = np.nan if convention == "full" or sample.why_no_test else fit.discrepancy
    if convention == "full":
        loglik, df_model, charged = fit.loglik, fit.n_parameters, fit.n_parameters
    elif convention == "stata":
        loglik, df_model, charged = -sample.n * discrepancy / 2, fit.n_loadings, fit.n_loadings
    else:
        loglik, df_model, charged = -sample.dof * discrepancy / 2, fit.n_loadings, -fit.df
    return {
        "n_factors": fit.n_factors,
        "loglik": loglik,
        "df_model": df_model,
        "df_resid": fit.df,
        **aic_and_bic(loglik / sample.design_effect, charged, sample.n / sample.design_effect),
        "heywood": bool(fit.solution.heywood.any()),
        "converged": fit.solution.converged,
    }
