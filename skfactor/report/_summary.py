"""The report: what it holds, and in which order."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._input.frames import Categories
from skfactor._model import diagnostic_attributes as diagnostics
from skfactor._model import precision
from skfactor._model import solution_attributes as solution
from skfactor._model.model import Model
from skfactor.report import _facts as facts
from skfactor.report._html import render_html
from skfactor.report._layout import Cell, Section, Style, grid, side_by_side
from skfactor.report._tables import OPTIONAL, Table, Tables
from skfactor.report._text import render_text


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A report that prints as aligned text and shows as HTML in a notebook.

    ``FactorAnalyzer.summary`` makes it. The display options never touch the data below.

    Attributes
    ----------
    tables : dict of Table
        Always "sample", "variance", "loadings", "communalities", "phi" and "rotation_matrix";
        "eigenvalues", "corr" and "thresholds" where the model has them; and those asked for.
    statistics : dict of float
        The single numbers, such as "kmo", "chi2" and "bic". NaN marks one that is withheld.
    problems : list of str
        Everything doubtful about the fit, in plain words.
    """

    tables: dict[str, Table]
    statistics: dict[str, float]
    problems: list[str]
    _sections: list[Section] = field(default_factory=list)

    def to_frames(self) -> dict[str, Any]:
        """The tables as pandas DataFrames.

        Returns
        -------
        frames : dict of DataFrame
            With the keys of ``tables``.
        """
        return {name: table.to_frame() for name, table in self.tables.items()}

    def to_html(self) -> str:
        """The report as a self-contained block of HTML.

        Returns
        -------
        html : str
            With every name escaped.
        """
        return render_html("Factor analysis", self._sections)

    def _repr_html_(self) -> str:
        return self.to_html()

    def __repr__(self) -> str:
        return render_text("Factor analysis", self._sections)


Summary.__module__ = "skfactor.report"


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

    sections = [
        Section("Settings", facts.settings(model)),
        Section("Sample", facts.sample(model, categories)),
    ]
    if problems:
        sections.append(Section("Problems", lines=problems))
    if model.sample.has_corr:
        sections += [Section("Adequacy", facts.adequacy(model, numbers))]
        sections += [show("eigenvalues", max(solution.n_factors(model) + 3, 10))]
    variance = grid("variance", _shown_variance(model, source), style, source.variables)
    if not facts.is_orthogonal(model):
        variance.lines.append(
            "Correlated factors share variance: a factor explains more ignoring the others, and "
            "less eliminating them."
        )
    sections.append(variance)
    title = "Loadings" if facts.is_orthogonal(model) else "Loadings (pattern)"
    parts = [show("loadings"), show("communalities")]
    if compare:
        tables["unrotated_loadings"] = source.by_factor(
            "Unrotated loadings", solution.unrotated_loadings(model)
        )
        before = show("unrotated_loadings")
        parts.insert(1, replace(before, header=[f"unrotated {name}" for name in before.header]))
    sections.append(side_by_side(title, *parts))
    if not facts.is_orthogonal(model):
        sections.append(show("phi"))
    sections.append(Section("Fit", facts.fit(model, numbers)))
    sections += [show(name) for name in ("thresholds", *optional) if name in tables]
    if cover is not None:
        sections.append(_coverage(model, source, style, cover, level))
    if absent:
        sections.append(Section("Tables that this model does not have", lines=absent))
    return Summary(tables, numbers, problems, sections)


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
    columns = {"unrotated": table["unrotated"]} if model.rotation.params is not None else {}
    columns |= {
        "variance": table["explained"],
        "of total": table["share_of_total"],
        "cumulative": np.cumsum(table["share_of_total"]),
        "of common": table["share_of_common"],
    }
    if "Weights" in model.choices:
        columns["weighted share"] = table["share_of_trace"]
    if not facts.is_orthogonal(model):
        columns |= {
            "ignoring": table["ignoring_others"],
            "eliminating": table["eliminating_others"],
        }
    return source.of_columns(
        "Explained variance",
        source.factors,
        {**columns, "determinacy": diagnostics.determinacy(model)},
    )


def _coverage(model: Model, source: Tables, style: Style, cover: float, level: float) -> Section:
    marks = precision.coverage(model, cover, level).loadings[style.order]
    shell = grid(
        "coverage",
        source.by_factor("Coverage of the loadings", solution.loadings(model)),
        style,
        source.variables,
    )
    rows = [[Cell(mark) for mark in row] for row in marks[: len(shell.rows)]]
    legend = f"In numeric order: [ and ] are the {100 * level:g}% limits, and 0 is zero."
    legend += f" * is {cover:g} with the loading's sign." * (cover > 0)
    return replace(shell, rows=rows, lines=[legend])
