"""What is doubtful about an unrotated solution, in words."""

import numpy as np

from skfactor._base.notes import Note
from skfactor._extraction.fit import Fit
from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.methods.iterated import FAINT
from skfactor._extraction.solution import ExtractionOptions, max_identified_factors
from skfactor._extraction.spectrum import final_eigenvalues
from skfactor._moments.sample import Sample

_WIDE_BY_DESIGN = 200
"""Past this many columns, few rows are a use of their own, as in gene expression."""


def matrix_notes(sample: Sample) -> list[Note]:
    """What is doubtful about the correlations, whatever is fitted to them."""
    corr, notes = sample.corr, []
    if not corr.is_definite and sample.dof < len(corr) and not corr.is_indefinite:
        message = (
            f"With {sample.n:g} rows for {len(corr)} columns the correlation matrix is "
            "singular, so KMO and the tests are undefined. The factors can still be estimated."
        )
        # Many more columns than rows is a use of its own; a handful of rows is a mistake.
        notes.append(Note("remark" if len(corr) > _WIDE_BY_DESIGN else "data", message))
    elif corr.is_indefinite and not sample.corr_options.repair:
        message = (
            f"{corr.defect()} DWLS can fit it as it is, but it shows that some correlations are "
            "noisy. More rows, fewer gaps or merged rare categories would avoid this."
        )
        notes.append(Note("data", message))
    elif not corr.is_definite:
        remedy = "Check its entries" if corr.is_indefinite else "Drop one column of each such set"
        notes.append(Note("data", f"{corr.defect()} The solution may be distorted. {remedy}."))
    return notes


def fit_notes(fit: Fit, options: ExtractionOptions) -> list[Note]:
    """What is doubtful about a fit, apart from a Heywood case."""
    corr, solution, notes = fit.sample.corr, fit.solution, matrix_notes(fit.sample)
    components = METHODS[options.method].extracts_components
    if fit.df < 0 and not components:
        message = (
            f"{fit.n_factors} factors for {len(corr)} variables leave {fit.df} degrees of freedom, "
            "so the model is not identified: other loadings fit as well. These variables support "
            f"at most {max_identified_factors(len(corr))}; use fewer factors or more variables."
        )
        notes.append(Note("model", message))
    if n_empty := int(np.count_nonzero(~solution.loadings.any(axis=0))):
        message = (
            f"The last {n_empty} of the {fit.n_factors} factors have no positive eigenvalue, and "
            "get loadings and scores of 0. Use fewer factors."
        )
        notes.append(Note("model", message))
    if not solution.converged:
        message = f"The extraction did not converge in {solution.n_iter} iterations. "
        notes.append(Note("convergence", message + _why_unsettled(fit)))
    return notes


def _why_unsettled(fit: Fit) -> str:
    solution, columns = fit.solution, fit.sample.corr.columns
    if (diverging := solution.uniquenesses < -1).any():
        return (
            f"The uniqueness of {columns[diverging]} falls without limit. Use fewer factors, or "
            'bound it with heywood="warn".'
        )
    if solution.method == "alpha" and (causes := _why_alpha_swings(fit)):
        return " ".join(causes)
    if solution.method == "iterated_principal_factors":
        return 'Raise max_iter or tol, or use method="uls", which reaches the same fit faster.'
    return "Raise max_iter or tol, or use fewer factors."


def _why_alpha_swings(fit: Fit) -> list[str]:
    solution, corr, causes = fit.solution, fit.sample.corr, []
    if (faint := solution.weights > 1 / FAINT).any():
        causes.append(
            "Alpha weights a variable by 1 / communality, which is unstable for "
            f"{corr.columns[faint]}, with almost none. Drop such columns, or use another method."
        )
    last, *rivals = final_eigenvalues(corr, solution)[min(fit.n_factors, len(corr)) - 1 :]
    if rivals and rivals[0] > 0.98 * last:
        causes.append(
            "Under alpha's weights the last factor ties with the next, so no solution has this "
            "number of factors. Use more factors, or another method."
        )
    return causes


def heywood_message(fit: Fit) -> str:
    """Name the variables of a Heywood case."""
    solution = fit.solution
    lowest = solution.uniquenesses[solution.heywood].min()
    state = f"is negative (down to {lowest:.3g})" if lowest < 0 else f"is at its bound, {lowest:g}"
    return (
        f"Heywood case: the uniqueness of {fit.sample.corr.columns[solution.heywood]} {state}. "
        "The model may have too many or too few factors, or the sample may be too small. Try "
        "another count, or drop a near-duplicate variable."
    )
