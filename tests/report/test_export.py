"""The item table, and the ways out as Markdown, LaTeX and Excel."""

import io
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from helpers import battery, close, named
from markdown_it import MarkdownIt

from skfactor import FactorAnalyzer
from skfactor.datasets import load_holzinger_swineford

NAMES = ["=1+1", "50% a_b & c", "a|b", "<b>*x*</b>", "[1]\\", "$x^2$", "@a", "a--b", "数学"]


@pytest.fixture(scope="module")
def fa():
    rows = named(battery()).set_axis(NAMES, axis=1)
    return FactorAnalyzer(3, rotation="oblimin", factor_names=NAMES[:3]).fit(rows)


def test_the_flags():
    loadings = [[0.7, 0], [-0.6, 0.1], [0.4, 0.5], [0.2, 0.1], [0, 0.8]]
    items = FactorAnalyzer.from_loadings(loadings).summary().to_frames()["items"]
    assert list(items["flags"]) == ["", "reversed", "cross-loading", "weak", ""]
    assert list(items["factor"].str[-1]) == list("00101")
    close(items["loading"] * 10, [7, -6, 5, 2, 8])


def test_the_report_leads_with_loadings_and_fit_and_keeps_each_table(fa):
    summary = fa.summary(tables="all", cover=0.3, compare=True)
    titles = [section.title for section in summary._sections]
    assert titles[:3] == ["Loadings (pattern matrix)", "Factor correlations", "Model fit"]
    shown = {section.title for section in summary._sections[1:] if section.rows}
    assert shown <= {table.title for table in summary.tables.values()}
    assert set(summary.to_frames()) == set(summary.tables)


def test_rounding_noise_prints_as_zero():
    rows = battery()
    assert "e-1" not in str(
        FactorAnalyzer(3).fit(rows - rows.mean(axis=0)).summary(tables="sample")
    )


def test_markdown_renders_names_as_text_and_main_loadings_in_bold(fa):
    text = fa.summary().to_markdown(threshold=0.3, decimals=2)
    table = ElementTree.fromstring(f"<div>{MarkdownIt().enable('table').render(text)}</div>")
    head, *rows = ([list(cell.itertext()) for cell in row] for row in table.iter("tr"))
    assert [row[0] for row in rows] == [[name] for name in NAMES]
    assert head[1:4] == [[name] for name in NAMES[:3]]
    assert [sum(map(bool, row[1:4])) for row in rows] == [1] * 9
    close([float(cell.text) for cell in table.iter("strong")], fa.loadings_.max(axis=1), 0.005)


def test_latex_escapes_names_and_sorts(fa, tmp_path):
    text = fa.summary().to_latex(tmp_path / "table.tex", sort=True, bold=False)
    assert (tmp_path / "table.tex").read_text("utf-8") == text
    for part in [r"50\% a\_b \& c", r"a\textbar{}b", r"{[}1{]}\textbackslash{} &", "a-{}-b"]:
        assert part in text
    cells = [line.removesuffix(r"\\").split(" & ")[1:4] for line in text.splitlines()[4:13]]
    assert list(np.array(cells, float).argmax(axis=1)) == [0, 0, 0, 1, 1, 1, 2, 2, 2]


def test_excel_keeps_numbers_whole_and_names_as_text(fa):
    summary, file = fa.summary(), io.BytesIO()
    summary.to_excel(file, threshold=0.3)
    book = openpyxl.load_workbook(file)
    assert book.sheetnames[0] == "loadings"
    assert set(book.sheetnames) == set(summary.tables)
    rows = list(book["loadings"].iter_rows(min_row=2, max_row=10))
    assert [row[0].value for row in rows] == NAMES
    close(
        [cell.value for row in rows for cell in row if cell.font.bold],
        fa.loadings_.max(axis=1),
        1e-14,
    )
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_an_unknown_table_is_explained(fa):
    with pytest.raises(ValueError, match="'items'"):
        fa.summary().to_markdown(tables="item")


def test_a_table_says_when_its_columns_are_cut():
    fa = FactorAnalyzer(3).fit(load_holzinger_swineford().data)
    assert "The first 2 of 3 columns" in str(fa.summary(max_rows=2))
