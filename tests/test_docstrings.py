"""A docstring can be read alone, in a tooltip."""

import ast
import re
from pathlib import Path

import skfactor

LEANS_ON_A_NEIGHBOUR = re.compile(r"(The same|That|Those|Its|Their|Of|And|Like|Undo)\b")


def docstrings(path):
    """Each string that stands alone: of a module, class, function, constant or field."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        is_bare = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_bare and isinstance(node.value.value, str):
            yield f"{path.name}:{node.lineno}", node.value.value


def test_each_docstring_opens_with_its_subject():
    paths = Path(skfactor.__file__).parent.rglob("*.py")
    found = [each for path in paths for each in docstrings(path)]
    assert len(found) > 1000
    assert [place for place, text in found if LEANS_ON_A_NEIGHBOUR.match(text)] == []
