"""AIC and BIC of a fit, in three conventions."""

from typing import Any

import numpy as np

from skfactor._extraction.fit import Fit

CONVENTIONS = ("full", "stata", "sas")


def aic_and_bic(loglik: float, n_parameters: float, n: float) -> dict[str, float]:
    """AIC and BIC: ``-2 loglik``, plus 2 or ``ln n`` for each parameter."""
    return {
        "aic": -2 * loglik + 2 * n_parameters,
        "bic": float(-2 * loglik + np.log(n) * n_parameters),
    }


def information_criteria_row(fit: Fit, convention: str) -> dict[str, Any]:
    """A fit's AIC and BIC, as one row of the table that compares numbers of factors.

    "full" is the Gaussian log-likelihood of the rows with every parameter counted. With the
    discrepancy ``F``, Stata has ``-n F / 2`` and counts the free loadings. SAS has
    ``-(n - 1) F / 2``, and credits the degrees of freedom where the others charge for parameters.
    Under a design effect the criteria are those of the effective number of rows.
    """
    sample = fit.sample
    if convention == "full":
        loglik = fit.loglik
        df_model = fit.n_parameters
        n_penalized = fit.n_parameters
    else:
        discrepancy = np.nan if sample.why_no_test else fit.discrepancy
        df_model = fit.n_loadings
        if convention == "stata":
            loglik = -sample.n * discrepancy / 2
            n_penalized = fit.n_loadings
        else:
            loglik = -sample.dof * discrepancy / 2
            n_penalized = -fit.df
    return {
        "n_factors": fit.n_factors,
        "loglik": loglik,
        "df_model": df_model,
        "df_resid": fit.df,
        **aic_and_bic(loglik / sample.design_effect, n_penalized, sample.n / sample.design_effect),
        "heywood": bool(fit.solution.heywood.any()),
        "converged": fit.solution.converged,
    }
