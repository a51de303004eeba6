"""The table of score methods. Other code asks a ``ScoreMethod``, and never compares its name.

``B`` is the rotated pattern, ``Phi`` the factor correlations, ``Psi`` the uniquenesses and ``R``
the variables' correlations. The formulas are the weights on standardized rows.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ScoreMethod:
    """A score method: what its weights are made from, and what its scores guarantee."""

    inverts_correlations: bool = False
    """Whether the weights start from ``R^-1 B``, which a nearly singular ``R`` makes unsound."""
    inverts_uniquenesses: bool = False
    """Whether the weights start from ``Psi^-1 B``. With neither inverse they start from ``B``."""
    is_unbiased: bool = False
    """Whether a score's expectation, given the factors, is its own factor."""
    is_uncorrelated: bool = False
    """Whether the scores are uncorrelated, with unit variance, under any rotation."""
    preserves_correlations: bool = False
    """Whether the scores correlate as the factors do, with unit variance."""
    finds_modes: bool = False
    """Whether ordinal answers are scored by the factors' posterior mode, and not by weights."""


SCORE_METHODS = {
    # R^-1 B Phi
    "regression": ScoreMethod(inverts_correlations=True),
    # Psi^-1 B (B' Psi^-1 B)^-1
    "bartlett": ScoreMethod(inverts_uniquenesses=True, is_unbiased=True),
    # Psi^-1 B (B' Psi^-1 R Psi^-1 B)^(-1/2)
    "anderson_rubin": ScoreMethod(inverts_uniquenesses=True, is_uncorrelated=True),
    # R^-1 L (L' R^-1 L)^(-1/2) Phi^(1/2), with L = B Phi^(1/2)
    "ten_berge": ScoreMethod(inverts_correlations=True, preserves_correlations=True),
    # B (B'B)^-1
    "least_squares": ScoreMethod(is_unbiased=True),
    # Empirical Bayes modal. Without ordinal items the mode is the regression score.
    "ebm": ScoreMethod(inverts_correlations=True, finds_modes=True),
}
