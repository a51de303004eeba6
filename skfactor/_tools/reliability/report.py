"""The report of ``reliability``: its tables, statements and attributes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skfactor._base.typing import Array
from skfactor._tools.reliability.covariances import ItemCovariances
from skfactor.diagnostics._reliability import alphas_if_dropped, item_rest_correlations
from skfactor.report._layout import Section
from skfactor.report._results import result
from skfactor.report._summary import Summary
from skfactor.report._tables import Table

WHOLE_SCALE = "whole scale"

_COEFFICIENTS = [
    "items",
    "alpha",
    "standardized_alpha",
    "omega_total",
    "omega_hierarchical",
    "omega_group",
]


class Omegas(NamedTuple):
    """The shares of one scale's variance that are due to all factors, the general one, its own."""

    total: float = np.nan
    hierarchical: float = np.nan
    group: float = np.nan


@dataclass(frozen=True, kw_only=True, eq=False)
class Reliability:
    """What was found about some scales. The whole scale is the first in each sequence."""

    names: list[str]
    keys: Array
    """(n_items, n_scales), with 1 for an item of a scale, -1 for a reversed one and 0 otherwise."""
    covariances: ItemCovariances
    omegas: list[Omegas]
    explained_common_variance: float
    kind: str
    """What the coefficients measure, in words."""
    statements: dict[str, str]
    """Further sentences for the report, by their labels."""
    problems: list[str]
    itemized: list[int]
    """The positions of the scales whose items get statistics."""


def reliability_report(found: Reliability) -> Summary:
    """Compute the alphas and the item statistics, and lay them out with the omegas."""
    covariances = found.covariances
    coefficients = []
    intervals = []
    for key, dof, omegas in zip(found.keys.T, covariances.dofs, found.omegas, strict=True):
        alphas = covariances.alphas(key, dof)
        coefficients.append([np.count_nonzero(key), alphas.raw, alphas.standardized, *omegas])
        intervals.append([alphas.raw, *alphas.interval])
    values = np.array(coefficients, dtype=float)
    whole = dict(zip(_COEFFICIENTS, values[0].tolist(), strict=True))
    _, low, high = intervals[0]
    reversed_items = covariances.columns[found.keys[:, 0] < 0].labels

    statements = {"Coefficients": found.kind, **found.statements}
    tables = {"reliability": Table("Alpha and omega", found.names, _COEFFICIENTS, values)}
    if covariances.why_no_interval is None:
        tables["alpha_intervals"] = Table(
            "Feldt's 95% interval of alpha",
            found.names,
            ["alpha", "low", "high"],
            np.array(intervals),
        )
    else:
        statements["Interval"] = f"Alpha has no interval, since {covariances.why_no_interval}."
    tables["item_statistics"] = _item_statistics(found)
    return result(
        "Reliability",
        tables,
        found.problems,
        Section("What they measure", statements),
        alpha=whole["alpha"],
        standardized_alpha=whole["standardized_alpha"],
        omega_total=whole["omega_total"],
        omega_hierarchical=whole["omega_hierarchical"],
        explained_common_variance=found.explained_common_variance,
        alpha_interval=(low, high),
        reversed=reversed_items,
        factors=Table("Each scale", found.names[1:], _COEFFICIENTS, values[1:].copy()),
        item_statistics=tables["item_statistics"],
        kind=found.kind,
    )


def _item_statistics(found: Reliability) -> Table:
    """The table with a row for each item of each scale, and then for any item that is in none."""
    labels = found.covariances.columns.labels
    index = []
    rows: list[list[object]] = []
    for scale in found.itemized:
        key = found.keys[:, scale]
        cov = found.covariances.keyed(key)
        item_rest = item_rest_correlations(cov)
        if_dropped = alphas_if_dropped(cov)
        for place, item in enumerate(np.flatnonzero(key)):
            index.append(labels[item])
            is_reversed = bool(key[item] < 0)
            rows.append([found.names[scale], is_reversed, item_rest[place], if_dropped[place]])
    for item in np.flatnonzero(~found.keys[:, found.itemized].any(axis=1)):
        index.append(labels[item])
        rows.append(["", False, np.nan, np.nan])
    header = ["scale", "reversed", "item_rest", "alpha_if_dropped"]
    return Table("Items", index, header, np.array(rows, dtype=object))
