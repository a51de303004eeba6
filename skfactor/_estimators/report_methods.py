"""FactorAnalyzer's report."""

from collections.abc import Sequence

import numpy as np

from skfactor._base import parameters as check
from skfactor._model.solution_attributes import SolutionAttributes
from skfactor.report._layout import Style, variable_order
from skfactor.report._summary import Summary, summarize


class ReportMethods(SolutionAttributes):
    """``summary``."""

    def summary(
        self,
        *,
        reorder: bool = False,
        fuzz: float | None = None,
        flag: float | None = None,
        round: bool = False,
        compare: bool = False,
        tables: str | Sequence[str] = (),
        level: float = 0.95,
        cover: float | None = None,
        decimals: int = 3,
        max_rows: int = 200,
    ) -> Summary:
        """A report for the terminal and the notebook.

        It has the settings, the sample, any problems, adequacy, eigenvalues and variance, the
        loadings with communalities and uniquenesses, the factor correlations, and fit.

        Parameters
        ----------
        reorder : bool, default=False
            Group the variables by the factor that each loads on most, judged by the reference
            structure, as SAS's REORDER.
        fuzz : float, default=None
            Blank loadings and correlations below this size, partial correlations below half of
            it, and residuals below a quarter, as SAS's FUZZ.
        flag : float, default=None
            Star the loadings and correlations above this size.
        round : bool, default=False
            Show them times 100. Without ``flag``, star those above their table's root mean
            square, as SAS's ROUND.
        compare : bool, default=False
            Put the unrotated loadings beside the rotated, as Stata's ``estat rotatecompare``.
        tables : str or sequence of str, default=()
            More tables: "sample", "corr", "adequacy", "partial_corr", "anti_image",
            "selection", "eigenvectors", "rotation_matrix", "structure", "reference_structure",
            "score_weights", "fitted_corr", "residuals", "standardized_residuals",
            "partial_residuals", "intervals", or "all". For one that the model does not have,
            the report gives the reason.
        level : float, default=0.95
            The confidence level of the intervals and of ``cover``.
        cover : float, default=None
            Add the loadings' :meth:`coverage` display for this salient size.
        decimals : int, default=3
            The digits after the point.
        max_rows : int, default=200
            The most rows, and columns, shown of a table.

        Returns
        -------
        summary : skfactor.report.Summary
            Print it, or read its ``tables``, ``statistics`` and ``problems``.
        """
        loadings = self.reference_structure_
        style = Style(
            variable_order(loadings)
            if check.check_flag("reorder", reorder)
            else np.arange(len(loadings)),
            0 if fuzz is None else check.check_number("fuzz", fuzz, 0),
            None if flag is None else check.check_number("flag", flag, 0),
            check.check_flag("round", round),
            check.check_integer("decimals", decimals, 0),
            check.check_integer("max_rows", max_rows),
        )
        level = check.check_number("level", level, 0, 1, closed="neither")
        return summarize(self, style, tables, check.check_flag("compare", compare), level, cover)
