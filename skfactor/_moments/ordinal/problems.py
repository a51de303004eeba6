"""What is doubtful about a matrix of polychoric correlations, in words."""

from collections.abc import Iterator

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.notes import Note
from skfactor._base.typing import Array
from skfactor._moments.ordinal.latent import MAX_CORRELATION
from skfactor._moments.ordinal.levels import MOST_INFERRED_LEVELS, Levels

_FEW = 2
"""With fewer rows expected in a table's rare corner, chance decides its correlation."""


def ordinal_doubts(
    corr: Array,
    levels: list[Levels],
    items: list[int],
    declared: list[int],
    together: Array,
    columns: Columns,
) -> list[Note]:
    """``together`` is the weight of the rows that have each pair."""
    if not items:
        message = (
            f"No column has {MOST_INFERRED_LEVELS} values or fewer, so every correlation is "
            "Pearson's. Make the items ordered categoricals to have them taken as ordinal."
        )
        return [Note("data", message)]
    messages = [
        *_at_the_limit(corr, items, columns),
        *_rare_answers(levels, items, together, columns),
        *_split_by_chance(levels, items, declared, columns),
    ]
    return [Note("data", message) for message in messages]


def _at_the_limit(corr: Array, items: list[int], columns: Columns) -> Iterator[str]:
    ordinal = np.isin(columns.positions, items)
    extreme = (np.abs(np.triu(np.nan_to_num(corr), 1)) > MAX_CORRELATION - 1e-6) & (
        ordinal | ordinal[:, None]
    )
    if extreme.any():
        yield (
            f"The latent correlation of {columns[np.argwhere(extreme)[0]]} is at its limit, as one "
            "nearly determines the other. Drop one of them, or merge rare categories."
        )


def _rare_answers(
    levels: list[Levels], items: list[int], together: Array, columns: Columns
) -> Iterator[str]:
    shares = np.array([1 - levels[j][1].max() / levels[j][1].sum() for j in items])
    expected = together[np.ix_(items, items)] * shares * shares[:, None]
    thin = (expected > 0) & (expected < _FEW) & ~np.eye(len(items), dtype=bool)
    seldom = thin & (together[np.ix_(items, items)] < together.max() / 10)
    if seldom.any():
        pair = columns[np.array(items)[np.argwhere(seldom)[0]]]
        yield (
            f"So few rows answer both of {pair} that their table has empty or nearly empty cells, "
            f"and their correlation rests on a row or two. Drop one of them, or collect more rows."
        )
    if (thin := thin & ~seldom).any():
        rarer = (thin & (shares[:, None] <= shares)).any(axis=1)
        rarest = [items[i] for i in np.argsort(shares, kind="stable") if rarer[i]]
        yield (
            f"The items {columns[rarest]} have such rare answers that the tables of "
            f"{thin.sum() // 2} pairs have empty or nearly empty cells. Their polychoric "
            "correlations rest on a row or two, can show a false factor, and get standard errors "
            "that are too small. Drop or combine those items, or collect more rows."
        )


def _split_by_chance(
    levels: list[Levels], items: list[int], declared: list[int], columns: Columns
) -> Iterator[str]:
    """Items on one long scale fall on both sides of the limit, by the values that were used."""
    long = [j for j in items if j not in declared and len(levels[j][0]) >= MOST_INFERRED_LEVELS - 3]
    if not long:
        return
    low, high = min(levels[j][0][0] for j in long), max(levels[j][0][-1] for j in long)
    reach = (high - low) / 2
    alike = [
        j
        for j, (values, _) in enumerate(levels)
        if j not in items
        and MOST_INFERRED_LEVELS < len(values) <= MOST_INFERRED_LEVELS + 6
        and low - reach <= values[0] <= values[-1] <= high + reach
    ]
    if alike:
        yield (
            f"{columns[long]} have at most {MOST_INFERRED_LEVELS} values and are taken as ordinal, "
            f"but {columns[alike]}, on a like scale, have more and are taken as continuous. Make "
            'all of them ordered categoricals, or use correlation="pearson".'
        )
