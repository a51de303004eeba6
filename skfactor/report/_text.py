"""The report as aligned text."""

import textwrap
import unicodedata

from skfactor.report._layout import Section

_WIDTH = 100


def render_text(title: str, sections: list[Section]) -> str:
    """Tables wider than a terminal continue in further panels."""
    lines = [title, "=" * len(title)]
    for section in sections:
        lines += ["", section.title, "-" * len(section.title)]
        indent = max([16, *(len(label) + 2 for label in section.facts)])
        for label, text in section.facts.items():
            lines += _wrap(text, label.ljust(indent), " " * indent)
        lines += _grid(section)
        bullet = "" if section.rows else "- "
        for text in section.lines:
            lines += _wrap(text, bullet, " " * len(bullet))
    return "\n".join(line.rstrip() for line in lines)


def _wrap(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _printable(text: str) -> str:
    """Write a line break or an escape code in a name as Python would."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _width(text: str) -> int:
    """Terminal cells: two for an East Asian character, none for a combining mark."""
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _pad(texts: list[str], right: bool) -> list[str]:
    widths = list(map(_width, texts))
    widest = max(widths)
    gaps = [widest - width for width in widths]
    return [
        " " * gap + text if right else text + " " * gap
        for text, gap in zip(texts, gaps, strict=True)
    ]


def _grid(section: Section) -> list[str]:
    if not section.rows:
        return []
    labels = _pad(["", *map(_printable, section.labels)], right=False)
    panels: list[list[str]] = []
    for name, cells in zip(section.header, zip(*section.rows, strict=True), strict=True):
        texts = [
            f"{_printable(name)} ",
            *(_printable(cell.text) + ("*" if cell.flagged else " ") for cell in cells),
        ]
        column = _pad(texts, right=not any(cell.is_text for cell in cells))
        if not panels or _width(panels[-1][0] + column[0]) >= _WIDTH:
            panels.append(labels)
        panels[-1] = [f"{line} {text}" for line, text in zip(panels[-1], column, strict=True)]
    return [line for panel in panels for line in ("", *panel)][1:]
