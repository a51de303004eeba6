"""The report's statements: settings, sample, adequacy, fit, and problems."""

from typing import Any

import numpy as np

from skfactor._extraction.methods.catalogue import METHODS
from skfactor.diagnostics._adequacy import ChiSquareTest, kmo_label
from skfactor.diagnostics._fit import why_no_chi_square
from skfactor.rotation._catalogue import make_plan
from skfactor.rotation._methods import Promax

Facts = dict[str, str]

_NORMALIZATIONS = {
    None: "no",
    "kaiser": "Kaiser",
    "cureton_mulaik": "Cureton-Mulaik",
    "covariance": "covariance",
}
_SCORES = {
    "bartlett": "Bartlett",
    "anderson_rubin": "Anderson-Rubin",
    "ten_berge": "ten Berge",
    "least_squares": "least squares",
}
_STATISTICS = (
    "n_samples",
    "n_factors",
    "kmo",
    "discrepancy",
    "loglik",
    "aic",
    "bic",
    "tli",
    "cfi",
    "rmsea",
    "rmsr",
)


def statistics(fa: Any) -> dict[str, float]:
    """The report's single numbers; NaN where there is none."""
    found = {name: getattr(fa, f"{name}_", np.nan) for name in _STATISTICS}
    found["rmsea_lower"], found["rmsea_upper"] = fa.rmsea_interval_
    for name, test in (("sphericity", fa.sphericity_), ("chi2", fa.chi2_test_)):
        found.update({name: test.statistic, f"{name}_df": test.df, f"{name}_pvalue": test.pvalue})
    return found


def _count(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def settings(fa: Any) -> Facts:
    """The choices in force when the model was fitted."""
    model, solution = fa._model, fa._solution
    method = METHODS.get(solution.method)
    extraction = "given loadings" if method is None else method.title
    if method is not None and method.iterates:
        outcome = "converged" if solution.converged else "stopped"
        extraction += f", {outcome} after {_count(solution.n_iter, 'iteration')}"
        extraction += f", best of {solution.n_starts} starts" * (solution.n_starts > 1)
    facts = {"Extraction": extraction, **model.choices, "Rotation": _rotation(fa)}
    facts["Scores"] = _SCORES.get(model.score_method, model.score_method)
    return facts


def _rotation(fa: Any) -> str:
    rotator, geometry = fa.rotator_, "orthogonal" if is_orthogonal(fa) else "oblique"
    if rotator is None:
        return (
            "none"
            if np.allclose(fa.rotation_matrix_, np.eye(fa.n_factors_))
            else f"as given, {geometry}"
        )
    params, plan = rotator._params, make_plan(rotator._params)
    shown = ("gamma", "kappa", "power", "epsilon", "n_rotated", "n_zeros")
    details = {name: params[name] for name in shown if params[name] is not None}
    method = plan.method
    if isinstance(method, Promax):
        details.update(power=f"{method.power:g}", target=method.target)
        method = method.prerotation
    text = plan.name + f" ({', '.join(f'{k} {v}' for k, v in details.items())})" * bool(details)
    text += f", {geometry}, {_NORMALIZATIONS[method.normalize]} normalization"
    values = rotator.start_criteria_
    if len(values) > 1:
        agree = np.isclose(values, rotator.criterion_, rtol=1e-6, atol=1e-8).sum()
        text += f"; {agree} of {len(values)} starts reach its optimum"
    return text


def is_orthogonal(fa: Any) -> bool:
    """Whether the factors are uncorrelated."""
    return bool(np.array_equal(fa.phi_, np.eye(fa.n_factors_)))


def sample(fa: Any) -> Facts:
    """The rows and columns that were used."""
    data, corr_options = fa._sample, fa._sample.corr_options
    rows = "an unknown number of rows" if np.isnan(data.n) else _count(data.n, "row")
    facts = {"Size": f"{rows}, {_count(len(data.corr), 'variable')}"}
    if corr_options.correlation == "polychoric":
        facts["Correlations"] = f"polychoric, with {_count(fa.ordinal_.sum(), 'ordinal item')}"
    elif data.has_corr:
        facts["Correlations"] = corr_options.correlation.title() + ", not centred" * (
            not corr_options.center
        )
    if data.counts is not None:
        share = 1 - data.counts[data.analysed].mean() / data.n
        full = "full-information likelihood" if fa._solution.method == "ml" else "EM moments"
        pairwise = corr_options.missing == "pairwise" or corr_options.correlation == "polychoric"
        way = (
            "pairwise" if pairwise else full if data.reference_logliks is not None else "EM moments"
        )
        facts["Gaps"] = f"{share:.1%} of the values; {way}"
    if len(corr_options.partial):
        facts["Partialled out"] = str(data.columns[corr_options.partial])
    return facts


def _test(test: ChiSquareTest, reason: str | None) -> str:
    if np.isnan(test.statistic):
        return f"withheld: {reason or 'it does not account for gaps with partialled columns'}"
    text = f"chi-square {test.statistic:,.2f}, {test.df} df"
    if np.isnan(test.pvalue):
        return f"{text}: with no degrees of freedom there is no test"
    return f"{text}, p < 0.001" if test.pvalue < 0.001 else f"{text}, p = {test.pvalue:.3f}"


def adequacy(fa: Any, numbers: dict[str, float]) -> Facts:
    """KMO and sphericity, or the reason why they are undefined."""
    reason, kmo = fa._sample.why_no_test, numbers["kmo"]
    undefined = f"undefined: {reason or 'the variables are uncorrelated'}"
    if fa._sample.has_corr and not fa._sample.corr.is_definite and fa._sample.why_no_likelihood:
        undefined = "undefined: the correlation matrix is singular or not positive definite"
    return {
        "KMO": undefined if np.isnan(kmo) else f"{kmo:.3f} ({kmo_label(kmo)})",
        "Sphericity": _test(fa.sphericity_, reason),
    }


def fit(fa: Any, numbers: dict[str, float]) -> Facts:
    """The test, the indices and the likelihood."""
    model = fa._model.fit
    facts = {"Model test": _test(fa.chi2_test_, why_no_chi_square(model))}
    if model.solution.heywood.any() and not np.isnan(numbers["chi2_pvalue"]):
        facts["Model test"] += " (doubtful at a Heywood case)"
    if not np.isnan(numbers["rmsea"]):
        facts["RMSEA"] = "{rmsea:.3f}, 90% interval {rmsea_lower:.3f} to {rmsea_upper:.3f}".format(
            **numbers
        )
    for name in ("tli", "cfi", "rmsr"):
        if not np.isnan(numbers[name]):
            facts[name.upper()] = f"{numbers[name]:.3f}"
    facts["Log-likelihood"] = (
        f"withheld: {model.why_no_likelihood}"
        if model.why_no_likelihood
        else "{loglik:,.2f}; AIC {aic:,.2f}; BIC {bic:,.2f}".format(**numbers)
    )
    return facts


def problems(fa: Any) -> list[str]:
    """Every note of the fit and of its rotation."""
    rotation = () if fa.rotator_ is None else fa.rotator_._notes
    found = [message for _, message in (*fa._model.notes, *rotation)]
    if (fa.determinacy_ > 1 + 1e-6).any():
        found.append(
            "A factor's determinacy exceeds 1, so the loadings and the correlations disagree, "
            "and its scores are doubtful. Use fewer factors."
        )
    return found
