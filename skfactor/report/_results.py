"""The reports of the functions that judge a solution. Each has its results as attributes too."""

from dataclasses import dataclass, field, replace
from typing import Any

from skfactor.report._layout import Section, grid
from skfactor.report._summary import PLAIN, Summary
from skfactor.report._tables import Table


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summary):
    """A Summary with named results."""

    _results: dict[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_results"][name]
        except KeyError:
            raise AttributeError(
                f"{type(self).__name__!r} object has no attribute {name!r}"
            ) from None

    def _export(self, *options: Any) -> dict[str, Section]:
        """The statements and the problems go with the tables, as notes under the last."""
        sections = super()._export(*options)
        name, last = list(sections.items())[-1]
        notes = [
            f"{label}: {text}" for each in self._sections for label, text in each.facts.items()
        ]
        return {**sections, name: replace(last, lines=last.lines + notes + self.problems)}

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._results]


Result.__module__ = "skfactor.report"


def result(
    title: str,
    tables: dict[str, Table],
    problems: list[str],
    facts: Section | None,
    /,
    **results: Any,
) -> Result:
    """Problems, then any statements, then the tables, of which the first is the main one."""
    sections = [Section("Problems", lines=problems)] * bool(problems)
    sections += [] if facts is None else [facts]
    sections += [grid(name, table, PLAIN, []) for name, table in tables.items()]
    numbers = {name: value for name, value in results.items() if isinstance(value, float)}
    return Result(tables, numbers, problems, sections, PLAIN, title, next(iter(tables)), results)
