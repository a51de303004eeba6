"""The report as HTML. It takes the page's own colours, so it suits light and dark themes."""

from html import escape

from skfactor.report._layout import Cell, Section

_STYLE = """
.skfactor{font:14px/1.45 system-ui,sans-serif;max-width:100%}
.skfactor h3{font-size:18px;margin:0 0 .3em}
.skfactor h4{font-size:14px;font-weight:700;margin:1.2em 0 .35em}
.skfactor .sk-scroll{overflow-x:auto;width:0;min-width:100%}
.skfactor table{border-collapse:collapse;margin:0;font-size:inherit;color:inherit;
 font-variant-numeric:tabular-nums;table-layout:auto}
.skfactor table tr,.skfactor table tbody tr:nth-child(odd){background:none}
.skfactor table th,.skfactor table td{padding:.15em .7em;text-align:right;white-space:nowrap;
 border:0;font-weight:400;vertical-align:top}
.skfactor table thead th{font-weight:600;border-bottom:1px solid rgba(128,128,128,.6)}
.skfactor table tbody th{text-align:left;padding-left:0}
.skfactor table.sk-facts th{min-width:8em;opacity:.75}
.skfactor table.sk-facts td{text-align:left;white-space:normal}
.skfactor table td.sk-text{text-align:left}
.skfactor table td.sk-flag{font-weight:700}
.skfactor td.sk-flag::after{content:"*";display:inline-block;width:0}
.skfactor p{margin:.35em 0;font-size:13px;opacity:.75}
.skfactor ul{margin:0;padding:.5em 1em .5em 1.8em;max-width:52em;border-left:3px solid #e69f00;
 background:rgba(230,159,0,.12)}
"""


def render_html(title: str, sections: list[Section]) -> str:
    """One self-contained block, with no script."""
    body = "".join(f"<h4>{_text(section.title)}</h4>{_body(section)}" for section in sections)
    # The classes keep Jupyter's MathJax from reading a name with dollar signs as a formula.
    opening = '<div class="skfactor tex2jax_ignore mathjax_ignore">'
    return f"{opening}<style>{_STYLE}</style><h3>{_text(title)}</h3>{body}</div>"


def _text(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")


def _body(section: Section) -> str:
    if section.facts:
        rows = (
            f"<tr><th>{_text(k)}</th><td>{_text(v)}</td></tr>" for k, v in section.facts.items()
        )
        return f'<table class="sk-facts"><tbody>{"".join(rows)}</tbody></table>'
    if not section.rows:
        return f"<ul>{''.join(f'<li>{_text(line)}</li>' for line in section.lines)}</ul>"
    head = "".join(f'<th scope="col">{_text(name)}</th>' for name in ["", *section.header])
    body = "".join(
        f'<tr><th scope="row">{_text(label)}</th>{"".join(map(_cell, cells))}</tr>'
        for label, cells in zip(section.labels, section.rows, strict=True)
    )
    notes = "".join(f"<p>{_text(line)}</p>" for line in section.lines)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="sk-scroll" tabindex="0">{table}</div>{notes}'


def _cell(cell: Cell) -> str:
    """Blue for positive and vermilion for negative, from Okabe and Ito's palette."""
    attributes = ' class="sk-flag"' * cell.flagged + ' class="sk-text"' * cell.is_text
    if abs(cell.shade) >= 0.1:
        colour = "0,114,178" if cell.shade > 0 else "213,94,0"
        attributes += f' style="background:rgba({colour},{0.55 * min(abs(cell.shade), 1):.2f})"'
    return f"<td{attributes}>{_text(cell.text)}</td>"
