"""The number of factors by the size of eigenvalues."""

import numpy as np

from skfactor._base import parameters as check
from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.priors import prior_communalities
from skfactor._extraction.spectrum import initial_eigenvalues
from skfactor.selection._candidates import CandidateFits, Selection
from skfactor.selection._rule import Rule, at_least_one


class EigenvalueRule(Rule):
    """Keep the smallest count that any of the limits gives, as SAS does.

    The eigenvalues are those of the matrix that the method factors, at the priors. With no
    limit given, SAS's default applies: a minimum of 1 for alpha and Harris; of the mean
    eigenvalue for image and for priors of one; and otherwise a proportion of 1.

    Parameters
    ----------
    min_eigenvalue : float, default=None
        The smallest eigenvalue to keep. Only positive ones are ever kept.
    proportion : float, default=None
        Stop once this share of the eigenvalues' total is reached. Above 1 it is a percentage.
    max_factors : int, default=None
        The most factors to keep.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import EigenvalueRule
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(EigenvalueRule(min_eigenvalue=0.5)).fit(X).n_factors_
    3
    """

    _title = "the eigenvalues at the priors"

    def __init__(
        self,
        min_eigenvalue: float | None = None,
        proportion: float | None = None,
        max_factors: int | None = None,
    ) -> None:
        self.min_eigenvalue = min_eigenvalue
        self.proportion = proportion
        self.max_factors = max_factors

    def _choose(self, candidates: CandidateFits) -> Selection:
        options, corr = candidates.options, candidates.sample.corr
        values = initial_eigenvalues(corr, options)
        minimum, proportion = self.min_eigenvalue, self.proportion
        if minimum is None and proportion is None and self.max_factors is None:
            default_limit = METHODS[options.method].default_eigenvalue_limit
            if default_limit == "one":
                minimum = 1
            elif default_limit == "mean" or ((prior_communalities(corr, options) > 1 - 1e-8).all()):
                minimum = values.mean()
            else:
                proportion = 1
        minimum = 0 if minimum is None else check.check_number("min_eigenvalue", minimum, 0)
        rounding = 1e-10 * abs(values[0])
        count = int(np.count_nonzero(values > max(minimum - rounding, rounding)))
        share = np.cumsum(values) / (values.sum() or np.nan)
        if proportion is not None:
            proportion = check.check_number("proportion", proportion, 0, 100, closed="right")
            goal = proportion / 100 if proportion > 1 else proportion
            count = min(count, 1 + int(np.argmax(share >= goal - 1e-10)))
        table = {
            "n_factors": np.arange(1, len(values) + 1),
            "eigenvalue": values,
            "cumulative": share,
        }
        return at_least_one("The eigenvalue rule", self._limit(count), table, ())


class KaiserRule(Rule):
    """Keep the eigenvalues of the correlation matrix that exceed 1, whatever the method.

    Parameters
    ----------
    min_eigenvalue : float, default=1
        The value to exceed, as SPSS's MINEIGEN.
    max_factors : int, default=None
        The most factors to keep.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.selection import KaiserRule
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> FactorAnalyzer(KaiserRule(min_eigenvalue=1.5)).fit(X).n_factors_
    2
    """

    _title = "Kaiser's rule"

    def __init__(self, min_eigenvalue: float = 1, max_factors: int | None = None) -> None:
        self.min_eigenvalue = min_eigenvalue
        self.max_factors = max_factors

    def _choose(self, candidates: CandidateFits) -> Selection:
        values = candidates.sample.corr.eigenvalues
        table = {"n_factors": np.arange(1, len(values) + 1), "eigenvalue": values.copy()}
        minimum = check.check_number("min_eigenvalue", self.min_eigenvalue, 0)
        count = self._limit(int(np.count_nonzero(values > minimum + 1e-10)))
        return at_least_one("Kaiser's rule", count, table, ())


class VarianceShare(Rule):
    """What a float ``n_factors`` stands for: the fewest components past that share, as in PCA."""

    def __init__(self, share: float, standardize: bool) -> None:
        self.share = share
        self.standardize = standardize

    @property
    def _title(self) -> str:
        return f"the components with {100 * self.share:g}% of the variance"

    def _choose(self, candidates: CandidateFits) -> Selection:
        sample = candidates.sample
        variances = np.ones(len(sample.corr)) if self.standardize else sample.ml_scale**2
        values = sample.corr.weighted_eigenvalues(variances)
        share = np.cumsum(values) / values.sum()
        counts = np.arange(1, len(values) + 1)
        count = min(1 + int(np.count_nonzero(share <= self.share)), len(values))
        return Selection(count, {"n_factors": counts, "eigenvalue": values, "cumulative": share})
