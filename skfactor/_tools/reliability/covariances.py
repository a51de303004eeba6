"""The items' covariances, from which the alphas and the item statistics follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.linalg import unit_diagonal
from skfactor._base.typing import Array
from skfactor._moments.blocks.rows import Rows
from skfactor._moments.missing.pairwise import PairSums, block_pairs
from skfactor.diagnostics._reliability import alpha, alpha_interval

NO_INTERVAL_FOR_SURVEYS = "it assumes a simple random sample, without sampling weights or clusters"

_NEARLY_COMPLETE = 0.8
"""Feldt's interval counts every row as complete. Where the average pair of items is answered in
less than this share of the rows, alpha's variance is understated by up to a fifth or more."""


class Alphas(NamedTuple):
    """Cronbach's alpha of one scale."""

    raw: float
    standardized: float
    interval: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class ItemCovariances:
    """The covariances of the items, with the sample sizes behind them."""

    columns: Columns
    cov: Array
    """NaN for a pair that has no covariance."""
    dofs: Array
    """The degrees of freedom of each scale's covariances: the rows that answer it, less 1."""
    why_no_interval: str | None = None

    def keyed(self, key: Array) -> Array:
        """The covariances of one scale's items, after its reversals."""
        members = np.flatnonzero(key)
        signs = key[members]
        return self.cov[np.ix_(members, members)] * signs * signs[:, None]

    def alphas(self, key: Array, dof: float) -> Alphas:
        """The alphas of the scale with this ``key``, whose covariances have ``dof``."""
        cov = self.keyed(key)
        raw = alpha(cov)
        interval = alpha_interval(raw, len(cov), np.nan if self.why_no_interval else dof)
        return Alphas(raw, alpha(unit_diagonal(cov)), interval)


def pairwise_covariances(
    rows: Rows, columns: Columns, keys: Array, why_no_interval: str | None, problems: list[str]
) -> ItemCovariances:
    """The covariance of each pair of items over the rows that answer both, as in psych's alpha.

    ``keys`` has a column for each scale. Doubts are appended to ``problems``.
    """
    is_member = keys != 0

    def count_answering(block: Array, weights: Array | None) -> Array:
        answers_scale = ~np.isnan(block) @ is_member
        return answers_scale.sum(axis=0) if weights is None else weights @ answers_scale

    n_answering = rows.reduce(count_answering, square=False)
    sums = rows.reduce(block_pairs, PairSums.merge)
    n_together = np.where(sums.n_together < 2, np.nan, sums.n_together)
    cov = (sums.cross - sums.first * sums.first.T / n_together) / (n_together - 1)

    share_a_scale = is_member @ is_member.T
    never_together = np.isnan(cov) & share_a_scale
    if never_together.any():
        pair = columns[np.argwhere(never_together)[0]]
        problems.append(
            f"Some pairs, such as {pair}, are never answered together, so a scale that holds such "
            "a pair has no alpha."
        )
    elif why_no_interval is None:
        problems += _doubt_about_interval(sums.n_together, is_member, n_answering)
    return ItemCovariances(
        columns=columns, cov=cov, dofs=n_answering - 1, why_no_interval=why_no_interval
    )


def _doubt_about_interval(n_together: Array, is_member: Array, n_answering: Array) -> list[str]:
    """A message if so many answers are missing from a scale that alpha's interval is too narrow."""
    shares = [
        n_together[np.ix_(members, members)].mean() / n_rows
        for members, n_rows in zip(is_member.T, n_answering, strict=True)
        if members.any()
    ]
    if min(shares, default=1) >= _NEARLY_COMPLETE:
        return []
    return [
        f"A pair of a scale's items is answered in as few as {min(shares):.0%} of its rows on "
        "average. The intervals of alpha count every row as complete, so they are too narrow."
    ]
