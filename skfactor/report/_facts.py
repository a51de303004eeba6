"""The report's statements: settings, sample, adequacy, fit, and problems."""

import numpy as np

from skfactor._extraction.methods.catalogue import METHODS
from skfactor._input.cells import is_coded
from skfactor._input.frames import Categories
from skfactor._model import diagnostic_attributes as diagnostics
from skfactor._model import solution_attributes as solution
from skfactor._model.model import Model
from skfactor.diagnostics._adequacy import ChiSquareTest, kmo_label
from skfactor.diagnostics._tests import has_residual_test, why_no_chi_square
from skfactor.rotation._catalogue import ROTATIONS, NamedRotation, make_plan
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
    "ebm": "empirical Bayes modal",
}
_STATISTICS = (
    "kmo",
    "discrepancy",
    "loglik",
    "aic",
    "bic",
    "tli",
    "cfi",
    "rmsea",
    "rmsr",
    "srmr",
)


def statistics(model: Model) -> dict[str, float]:
    """The report's single numbers; NaN where there is none."""
    found = {"n_samples": solution.n_samples(model), "n_factors": solution.n_factors(model)}
    found["n_effective"] = model.sample.n / model.sample.design_effect
    for name in _STATISTICS:
        try:
            found[name] = getattr(diagnostics, name)(model)
        except AttributeError:  # The model has no correlations, or too many.
            found[name] = np.nan
    found["rmsea_lower"], found["rmsea_upper"] = diagnostics.rmsea_interval(model)
    for name, test in (
        ("sphericity", diagnostics.sphericity(model)),
        ("chi2", diagnostics.chi2_test(model)),
    ):
        found.update({name: test.statistic, f"{name}_df": test.df, f"{name}_pvalue": test.pvalue})
    return found


def _count(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def settings(model: Model) -> Facts:
    """The choices in force when the model was fitted."""
    unrotated = model.solution
    method = METHODS.get(unrotated.method)
    extraction = "given loadings" if method is None else method.title
    if method is not None and method.iterates:
        outcome = "converged" if unrotated.converged else "stopped"
        extraction += f", {outcome} after {_count(unrotated.n_iter, 'iteration')}"
        extraction += f", best of {unrotated.n_starts} starts" * (unrotated.n_starts > 1)
    facts = {"Extraction": extraction, **model.choices, "Rotation": _rotation(model)}
    facts["Factor scores"] = _SCORES.get(model.score_method, model.score_method)
    return facts


def _rotation(model: Model) -> str:
    rotation, geometry = model.rotation, "orthogonal" if is_orthogonal(model) else "oblique"
    if rotation.params is None:
        return (
            "none"
            if np.allclose(np.abs(rotation.matrix).max(axis=0), 1) and is_orthogonal(model)
            else f"as given, {geometry}"
        )
    params, plan = rotation.params, make_plan(rotation.params)
    shown = (*ROTATIONS.get(plan.name, NamedRotation()).parameters, "n_rotated")
    details = {name: params[name] for name in shown if params[name] is not None}
    method = plan.method
    if isinstance(method, Promax):
        details.update(power=f"{method.power:g}", target=method.target)
        method = method.prerotation
    text = plan.name + f" ({', '.join(f'{k} {v}' for k, v in details.items())})" * bool(details)
    text += f", {geometry}, {_NORMALIZATIONS[method.normalize]} normalization"
    values = rotation.optimum.start_values
    if len(values) > 1:
        agree = np.isclose(values, rotation.optimum.value, rtol=1e-6, atol=1e-8).sum()
        text += f"; {agree} of {len(values)} starts reach its optimum"
    return text


def is_orthogonal(model: Model) -> bool:
    """Whether the factors are uncorrelated."""
    return bool(np.array_equal(solution.phi(model), np.eye(solution.n_factors(model))))


def sample(model: Model, categories: Categories) -> Facts:
    """The rows and columns that were used."""
    data, corr_options = model.sample, model.sample.corr_options
    rows = "an unknown number of rows" if np.isnan(data.n) else _count(data.n, "row")
    facts = {"Sample size": f"{rows}, {_count(len(data.corr), 'variable')}"}
    if corr_options.correlation == "polychoric" and data.coding is not None:
        facts["Correlations"] = (
            f"polychoric, with {_count(solution.ordinal(model).sum(), 'ordinal item')}"
        )
    elif data.has_corr:
        facts["Correlations"] = corr_options.correlation.title() + ", not centred" * (
            not corr_options.center
        )
    if data.n_observed is not None:
        share = 1 - data.n_observed[data.analysed].mean() / data.n
        full = (
            "full-information likelihood" if model.fit.method.maximizes_likelihood else "EM moments"
        )
        pairwise = corr_options.missing == "pairwise" or corr_options.correlation == "polychoric"
        way = (
            "pairwise" if pairwise else full if data.reference_logliks is not None else "EM moments"
        )
        facts["Missing values"] = f"{share:.1%} of the values; {way}"
    if len(corr_options.partial):
        facts["Partialled out"] = str(data.columns[corr_options.partial])
    design = ["sampling weights"] * (model.fit.inference.kind == "survey")
    design += [_count(data.n_clusters, "cluster")] if data.n_clusters else []
    if design:
        facts["Design"] = (
            f"{' and '.join(design)}; design effect {data.design_effect:.2f}, effective sample "
            f"size {data.n / data.design_effect:,.0f}"
        )
    if orders := _orders(model, categories):
        facts["Answers"] = orders
    return facts


def _orders(model: Model, categories: Categories) -> str:
    """The order in which the answers count, once for each set of items that share it."""
    coding, ordinal = model.sample.coding, solution.ordinal(model)
    items: dict[str, list[int]] = {}
    for j in sorted({*np.flatnonzero(ordinal).tolist(), *map(int, categories)}):
        labels = categories.get(str(j))
        if coding is not None and ordinal[j]:  # The thresholds lie between the answers given.
            coded = is_coded(labels)
            labels = [labels[int(k)] if labels and coded else f"{k:g}" for k in coding.levels[j]]
        items.setdefault(" < ".join(map(str, labels or ())), []).append(j)
    if len(items) == 1 and len(*items.values()) == len(model.sample.columns):
        return next(iter(items))
    return "; ".join(f"{order} for {model.sample.columns[at]}" for order, at in items.items())


def describe_test(test: ChiSquareTest, reason: str | None) -> str:
    """A test in words, or the reason why it is withheld."""
    if np.isnan(test.statistic):
        return f"withheld: {reason or 'it does not account for gaps with partialled columns'}"
    text = f"chi-square {test.statistic:,.2f}, {test.df} df"
    if np.isnan(test.pvalue):
        return f"{text}: with no degrees of freedom there is no test"
    return f"{text}, p < 0.001" if test.pvalue < 0.001 else f"{text}, p = {test.pvalue:.3f}"


def adequacy(model: Model, numbers: dict[str, float]) -> Facts:
    """KMO and sphericity, or the reason why they are undefined."""
    reason, kmo = model.sample.why_no_test, numbers["kmo"]
    undefined = f"undefined: {reason or 'the variables are uncorrelated'}"
    if (
        model.sample.has_corr
        and not model.sample.corr.is_definite
        and model.sample.why_no_likelihood
    ):
        undefined = "undefined: the correlation matrix is singular or not positive definite"
    return {
        "KMO": undefined if np.isnan(kmo) else f"{kmo:.3f} ({kmo_label(kmo)})",
        "Bartlett's test": describe_test(diagnostics.sphericity(model), reason),
    }


def fit(model: Model, numbers: dict[str, float]) -> Facts:
    """The test, the indices and the likelihood."""
    facts = {
        "Chi-square test": describe_test(diagnostics.chi2_test(model), why_no_chi_square(model.fit))
    }
    if model.solution.heywood.any() and not np.isnan(numbers["chi2_pvalue"]):
        facts["Chi-square test"] += " (doubtful at a Heywood case)"
    if not np.isnan(numbers["chi2"]):
        facts.update(_about_the_test(model))
    if not np.isnan(numbers["rmsea"]):
        facts["RMSEA"] = "{rmsea:.3f}, 90% interval {rmsea_lower:.3f} to {rmsea_upper:.3f}".format(
            **numbers
        )
    for name in ("tli", "cfi", "srmr", "rmsr"):
        if not np.isnan(numbers[name]):
            facts[name.upper()] = f"{numbers[name]:.3f}"
    facts["Log-likelihood"] = (
        f"withheld: {reason}"
        if (reason := diagnostics.why_no_loglik(model))
        else "{loglik:,.2f}; AIC {aic:,.2f}; BIC {bic:,.2f}".format(**numbers)
    )
    return facts


def _about_the_test(model: Model) -> Facts:
    """Which test it is, where that is not the usual one, and any doubt about it."""
    fit, kurtosis = model.fit, model.sample.kurtosis
    if fit.inference.is_robust:
        facts = {"Kind of test": fit.method.robust.test_title} if fit.method.robust else {}
        why = "the smaller model did not converge, or the scaling factor is not positive"
        return {**facts, "One factor fewer": describe_test(diagnostics.difference_test(model), why)}
    facts = {"Kind of test": "Browne's, of the residuals"} if has_residual_test(fit) else {}
    if fit.sample.has_missing and fit.df >= 0:
        why = 'with missing values it takes another fit; set inference="normal"'
        facts["One factor fewer"] = describe_test(diagnostics.difference_test(model), why)
    # Kurtosis multiplies the statistic. This much moves it by half its standard deviation.
    if fit.df > 0 and kurtosis > 1 + max(np.sqrt(0.5 / fit.df), 0.05):
        facts["Normality"] = (
            f"doubtful: the kurtosis is about {kurtosis:.2f} times the normal one, so the test "
            'may reject too readily. Fit ML or ULS with inference="robust".'
        )
    return facts


def problems(model: Model) -> list[str]:
    """Every note of the fit and of its rotation."""
    return [message for _, message in (*model.notes, *model.rotation.notes)]
