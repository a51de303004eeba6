"""Every example in the README, the manual and the docstrings runs."""

import doctest
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skfactor

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# The examples try options on data where some of them rightly warn.
pytestmark = pytest.mark.filterwarnings("ignore::skfactor.exceptions.FactorWarning")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def snippets(text):
    """The Python blocks, and the code in each table column headed "skfactor", in order."""
    for part in re.finditer(r"^```(\w*)\n(.*?)^```|((?:^\|[^\n]*\n)+)", text, re.S | re.M):
        if part[1] == "python":
            yield part[2]
        elif part[3]:
            header, *rows = (
                [c.strip() for c in re.split(r"(?<!\\)\|", line)] for line in part[3].splitlines()
            )
            if "skfactor" in header:
                for row in rows:
                    yield from re.findall(r"`([^`]+)`", row[header.index("skfactor")])


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(snippets(page.read_text("utf-8")))], ids=lambda p: p.name
)
def test_page_runs(page):
    namespace = {"__name__": "example"}
    for code in snippets(page.read_text("utf-8")):
        try:
            exec(code, namespace)
        except Exception as error:
            pytest.fail(f"{code}\n{error!r}")
        plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "script", sorted((ROOT / "docs/examples").glob("*.py")), ids=lambda p: p.name
)
def test_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("name", ["FactorAnalyzer", "Rotator", "InSample"])
def test_docstring_example(name):
    test = doctest.DocTestParser().get_doctest(getattr(skfactor, name).__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted
    assert not failed
