"""A fitted model's report: what it holds, and in which order."""

from dataclasses import replace
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._input.frames import Categories
from skfactor._model import diagnostic_attributes as diagnostics
from skfactor._model import solution_attributes as solution
from skfactor._model import standard_errors
from skfactor._model.model import Model
from skfactor.report import _facts as facts
from skfactor.report._layout import Section, Style, grid, side_by_side
from skfactor.report._summary import Summary
from skfactor.report._tables import FLAGS, OPTIONAL, Table, Tables

_FIT = {
    "chi-square": "chi2",
    "df": "chi2_df",
    "p": "chi2_pvalue",
    "RMSEA": "rmsea",
    "90% lower": "rmsea_lower",
    "90% upper": "rmsea_upper",
    "CFI": "cfi",
    "TLI": "tli",
    "SRMR": "srmr",
    "AIC": "aic",
    "BIC": "bic",
}
_SHARED = (
    "Correlated factors share variance: a factor explains more ignoring the others, and less "
    "eliminating them."
)


def summarize(
    model: Model,
    categories: Categories,
    style: Style,
    wanted: Any,
    compare: bool,
    level: float,
    cover: float | None,
) -> Summary:
    """Gather a model's tables and statements, and lay them out."""
    level = check.check_number("level", level, 0, 1, closed="neither")
    compare = check.check_flag("compare", compare)
    source, numbers, problems = Tables(model, level), facts.statistics(model), facts.problems(model)
    tables, (optional, absent) = source.always(), _optional(source, wanted)
    tables.update(optional)

    def show(name: str, n_rows: int | None = None) -> Section:
        return grid(name, tables[name], style, source.variables, n_rows)

    parts, oblique = [show("loadings"), show("communalities")], not facts.is_orthogonal(model)
    if compare:
        tables["unrotated_loadings"] = source.unrotated(
            "Unrotated loadings", solution.unrotated_loadings(model)
        )
        before = show("unrotated_loadings")
        parts.insert(1, replace(before, header=[f"unrotated {name}" for name in before.header]))
    tables["fit"] = Table(
        "Model fit", ["model"], list(_FIT), np.array([[numbers[key] for key in _FIT.values()]])
    )
    tables["explained_variance"] = _shown_variance(model, source)
    sections = [Section("Problems", lines=problems)] * bool(problems)
    sections.append(side_by_side("Loadings" + " (pattern matrix)" * oblique, *parts))
    sections += [show("phi")] * oblique
    sections.append(Section("Model fit", facts.fit(model, numbers)))
    sections += [
        _noted(show("items"), FLAGS),
        _noted(show("explained_variance"), _SHARED * oblique),
    ]
    if model.sample.has_corr:
        sections += [show("eigenvalues", max(solution.n_factors(model) + 3, 10))]
        sections += [Section("Sampling adequacy", facts.adequacy(model, numbers))]
    sections += [
        Section("Sample", facts.sample(model, categories)),
        Section("Settings", facts.settings(model)),
    ]
    sections += [show(name) for name in ("thresholds", *optional) if name in tables]
    if cover is not None:
        marks = standard_errors.coverage(model, cover, level).loadings.astype(object)
        tables["coverage"] = source.by_factor("Coverage of the loadings", marks)
        legend = f"In numeric order: [ and ] are the {100 * level:g}% limits, and 0 is zero."
        legend += f" * is {cover:g} with the loading's sign." * (cover > 0)
        sections.append(_noted(show("coverage"), legend))
    if absent:
        sections.append(Section("Tables that this model does not have", lines=absent))
    return Summary(tables, numbers, problems, sections, style)


def _optional(source: Tables, wanted: Any) -> tuple[dict[str, Table], list[str]]:
    """The tables asked for, and the reason for each that cannot be given."""
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        check.check_choice("Each of tables", name, [*OPTIONAL, "all"])
    found, absent = {}, []
    for name in OPTIONAL if "all" in names else names:
        try:
            found.update(OPTIONAL[name](source))
        except (AttributeError, ValueError) as error:
            absent.append(f"{name}: {error}")
    return found, absent


def _shown_variance(model: Model, source: Tables) -> Table:
    table = diagnostics.variance_table(model)
    turned = model.rotation.params is not None and model.rotation.names is None
    columns = {"before rotation": table["unrotated"]} if turned else {}
    columns |= {
        "variance": table["explained"],
        "proportion": table["share_of_total"],
        "cumulative": np.cumsum(table["share_of_total"]),
        "of common variance": table["share_of_common"],
    }
    if model.has_variable_weights:
        columns["weighted share"] = table["share_of_trace"]
    if not facts.is_orthogonal(model):
        columns |= {
            "ignoring others": table["ignoring_others"],
            "eliminating others": table["eliminating_others"],
        }
    return source.of_columns(
        "Explained variance",
        source.factors,
        {**columns, "determinacy": diagnostics.determinacy(model)},
    )


def _noted(section: Section, note: str) -> Section:
    return replace(section, lines=section.lines + [note] * bool(note))
