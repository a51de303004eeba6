"""Tables as Markdown and as LaTeX. A name comes out as the text that it is."""

import re

from skfactor.report._layout import Cell, Section

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    **{symbol: "{" + symbol + "}" for symbol in "[]*"},  # After a line's end these are arguments.
}


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$])", r"\\\1", " ".join(text.split()))


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(symbol, symbol) for symbol in " ".join(text.split()))
    return re.sub("-(?=-)", "-{}", escaped)


def _shown(cell: Cell) -> str:
    return cell.text + "*" * cell.flagged


def _text_columns(section: Section) -> list[bool]:
    return [any(cell.is_text for cell in cells) for cells in zip(*section.rows, strict=True)]


def markdown_table(section: Section) -> str:
    """A pipe table, with its notes below."""
    rows = [
        ["", *map(_markdown, section.header)],
        [":--", *(":--" if words else "--:" for words in _text_columns(section))],
    ]
    for label, cells in zip(section.labels, section.rows, strict=True):
        texts = (f"**{_markdown(_shown(c))}**" if c.bold else _markdown(_shown(c)) for c in cells)
        rows.append([_markdown(label), *texts])
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([table, *map(_markdown, section.lines)])


def latex_table(section: Section) -> str:
    """A ``tabular`` with the rules of booktabs, and its notes below."""
    columns = "l" + "".join("l" if words else "r" for words in _text_columns(section))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    lines += [" & ".join(["", *map(_latex, section.header)]) + r" \\", r"\midrule"]
    for label, cells in zip(section.labels, section.rows, strict=True):
        texts = (rf"\textbf{{{_latex(_shown(c))}}}" if c.bold else _latex(_shown(c)) for c in cells)
        lines.append(" & ".join([_latex(label), *texts]) + r" \\")
    table = "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
    return "\n\n".join([table, *map(_latex, section.lines)])


def render_markdown(sections: list[Section]) -> str:
    """Several tables get their titles."""
    titled = len(sections) > 1
    return (
        "\n\n".join(f"### {_markdown(s.title)}\n\n" * titled + markdown_table(s) for s in sections)
        + "\n"
    )


def render_latex(sections: list[Section]) -> str:
    """Several tables get their titles."""
    titled = len(sections) > 1
    return (
        "\n\n".join(
            f"\\textbf{{{_latex(s.title)}}}\n\n" * titled + latex_table(s) for s in sections
        )
        + "\n"
    )
