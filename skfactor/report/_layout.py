"""From tables to cells of text, under the display options. Both renderers start from here."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skfactor._base import parameters as check
from skfactor._base.typing import Array
from skfactor.report._tables import Table

LOADING_LIKE = ("loadings", "unrotated_loadings", "structure", "reference_structure")
_COUNTS = ("count", "df", "df_model", "df_resid", "n_factors", "factors", "items", "rows")
_FUZZ_DIVISORS = {
    **dict.fromkeys((*LOADING_LIKE, "corr", "fitted_corr", "phi", "reference_corr"), 1),
    **dict.fromkeys(("partial_corr", "partial_residuals", "anti_image_corr"), 2),
    "residuals": 4,
}
"""The tables that ``fuzz``, ``flag`` and ``round`` apply to, and SAS's divisor of ``fuzz``."""


@dataclass(frozen=True)
class Style:
    """The display options."""

    order: Array
    """The order of the variables."""
    fuzz: float
    flag: float | None
    round: bool
    decimals: int
    max_rows: int
    bold: bool = False
    """Whether each variable's main loading is set in bold."""


@dataclass(frozen=True)
class Cell:
    """A cell as text. ``shade`` is the signed strength of a loading, and ``value`` its number."""

    text: str
    flagged: bool = False
    shade: float = 0
    value: float | None = None
    bold: bool = False

    @property
    def is_text(self) -> bool:
        """Whether it holds words, which align to the left."""
        return self.value is None and self.text not in ("", ".")


@dataclass(frozen=True)
class Section:
    """A heading over statements, or over a grid of cells."""

    title: str
    facts: dict[str, str] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)


def read_style(
    loadings: Array, reorder: Any, fuzz: Any, flag: Any, round: Any, decimals: Any, max_rows: Any
) -> Style:
    """Check the display options of ``summary``. ``loadings`` are those that ``reorder`` goes by."""
    reorder = check.check_flag("reorder", reorder)
    return Style(
        variable_order(loadings) if reorder else np.arange(len(loadings)),
        0 if fuzz is None else check.check_number("fuzz", fuzz, 0),
        None if flag is None else check.check_number("flag", flag, 0),
        check.check_flag("round", round),
        check.check_integer("decimals", decimals, 0),
        check.check_integer("max_rows", max_rows),
    )


def variable_order(loadings: Array) -> Array:
    """Group the variables by the factor that each loads on most, largest loading first."""
    sizes = np.abs(loadings)
    return np.lexsort(
        (-sizes.max(axis=1), np.where(sizes.any(axis=1), sizes.argmax(axis=1), np.inf))
    )


def _number(value: float, decimals: int) -> str:
    if np.isnan(value):
        return "."
    if abs(value) >= 1e9:
        return f"{value:.3e}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _label(label: Any) -> str:
    return ", ".join(label) if isinstance(label, tuple) else str(label)


def grid(
    name: str, table: Table, style: Style, variables: list[str], n_rows: int | None = None
) -> Section:
    """One table's cells. ``n_rows`` cuts it shorter than the style does."""
    rows, columns = np.arange(len(table.index)), np.arange(len(table.columns))
    rows = style.order if table.index == variables else rows
    columns = (style.order if table.columns == variables else columns)[: style.max_rows]
    rows, lines = rows[: min(style.max_rows, n_rows or style.max_rows)], []
    if len(rows) < len(table.index):
        lines.append(
            f"The first {len(rows)} of {len(table.index):,} rows; tables[{name!r}] has all."
        )
    values = table.values[np.ix_(rows, columns)]
    if name in _FUZZ_DIVISORS:
        cells, legend = _correlation_cells(name, values.astype(float), table.values, style)
        lines += legend
    else:
        by_column = [
            _plain_cells(table.columns[j], v, style) for j, v in zip(columns, values.T, strict=True)
        ]
        cells = [list(row) for row in zip(*by_column, strict=True)]
    header, labels = [table.columns[j] for j in columns], [_label(table.index[i]) for i in rows]
    return Section(table.title, lines=lines, header=header, labels=labels, rows=cells)


def _plain_cells(column: str, values: Array, style: Style) -> list[Cell]:
    if any(isinstance(value, str) for value in values):
        return [Cell(str(value)) for value in values]
    if column in ("heywood", "converged", "Heywood case"):
        return [Cell("yes" if value else "no") for value in values]
    values = values.astype(float)
    if column in ("mean", "scale"):  # In the data's units, which may be of any size.
        return [Cell(f"{value:.{style.decimals + 2}g}", value=value) for value in values]
    if column in ("p", "pvalue"):
        least = 10.0**-style.decimals
        return [
            Cell(
                f"<{least:.{style.decimals}f}" if v < least else _number(v, style.decimals), value=v
            )
            for v in values
        ]
    whole = column in _COUNTS and (np.isnan(values) | (values == values.round())).all()
    return [Cell(_number(value, 0 if whole else style.decimals), value=value) for value in values]


def _correlation_cells(
    name: str, values: Array, whole: Array, style: Style
) -> tuple[list[list[Cell]], list[str]]:
    fuzz, flag, legend = style.fuzz / _FUZZ_DIVISORS[name], style.flag, []
    if flag is None and style.round:
        flag = float(np.sqrt(np.mean(np.nan_to_num(whole) ** 2)))
    if style.round:
        legend.append("Values are multiplied by 100.")
    if flag is not None:
        legend.append(f"* marks a size above {flag:.6g}.")
    if fuzz:
        legend.append(f"Sizes below {fuzz:g} are blank.")

    def cell(value: float, main: bool) -> Cell:
        if abs(value) < fuzz:
            return Cell("")
        shown = 100 * value if style.round else value
        shade, flagged = (
            value if name in LOADING_LIKE else 0,
            flag is not None and abs(value) > flag,
        )
        text = _number(shown, 0 if style.round else style.decimals)
        return Cell(text, bool(flagged), shade, shown, main and style.bold and name in LOADING_LIKE)

    mains = (np.abs(values) == np.abs(values).max(axis=1, keepdims=True)) & (values != 0)
    cells = [list(map(cell, *row)) for row in zip(values, mains.tolist(), strict=True)]
    return cells, [" ".join(legend)] * bool(legend)


def side_by_side(title: str, *sections: Section) -> Section:
    """Join grids that have the same rows. The first one's notes stand for all."""
    rows = [
        [cell for row in parts for cell in row]
        for parts in zip(*(s.rows for s in sections), strict=True)
    ]
    header = [name for section in sections for name in section.header]
    return Section(
        title, lines=sections[0].lines, header=header, labels=sections[0].labels, rows=rows
    )
