"""Run the manual's examples. As a script, it writes what they print into the manual."""

import contextlib
import io
import os
import re
import runpy
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted((ROOT / "docs/examples").glob("*.py"))

os.environ.update(MPLBACKEND="agg", MLFLOW_DISABLE_TELEMETRY="true")

_PART = re.compile(
    r"^```(\S*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?|((?:^\|[^\n]*\n)+)", re.S | re.M
)
_NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d*)?")


def printed(run):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        run()
    return "".join(line.rstrip() + "\n" for line in out.getvalue().rstrip().splitlines())


def with_output(text):
    """Run a page's Python blocks, and the code in each table column headed "skfactor"."""
    namespace = {"__name__": "example"}

    def run(part):
        if part[1] == "python":
            output = printed(lambda: exec(part[2], namespace))
            return f"```python\n{part[2]}```\n" + f"\n```text\n{output}```\n" * bool(output)
        rows = [
            list(map(str.strip, re.split(r"(?<!\\)\|", row)))
            for row in (part[4] or "").splitlines()
        ]
        for row in rows[1:] if rows and "skfactor" in rows[0] else ():
            for code in re.findall(r"`([^`]+)`", row[rows[0].index("skfactor")]):
                printed(lambda code=code: exec(code, namespace))
        return part[0]

    return _PART.sub(run, text)


def script_output(script):
    return printed(lambda: runpy.run_path(str(script), run_name="__main__"))


def stored_output(script):
    return ROOT / "tests/printed" / f"{script.stem}.txt"


def same_but_for_rounding(found, expected):
    """A last decimal may round the other way, and a solver may take a step more."""
    if " iteration" in expected or " starts reach" in expected:
        found, expected = (_NUMBER.sub("0", line) for line in (found, expected))
    if _NUMBER.sub("#", found).replace(" ", "") != _NUMBER.sub("#", expected).replace(" ", ""):
        return False
    for pair in zip(_NUMBER.findall(found), _NUMBER.findall(expected), strict=True):
        decimals = max(len(number.partition(".")[2]) for number in pair)
        a, b = (float(number.replace(",", "")) for number in pair)
        if abs(a - b) > 1.01 * 10.0**-decimals * (decimals > 0):
            return False
    return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in PAGES:
            page.write_text(with_output(page.read_text("utf-8")), "utf-8")
        for script in SCRIPTS:
            stored_output(script).write_text(script_output(script), "utf-8")
