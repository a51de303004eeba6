"""The report's tables, as data: unrounded, and in the order of the input's columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skfactor._base.typing import Array


@dataclass(frozen=True)
class Table:
    """Labelled numbers.

    Parameters
    ----------
    title : str
        What the table holds.
    index : list
        The rows' labels.
    columns : list of str
        The columns' labels.
    values : ndarray of shape (len(index), len(columns))
        The numbers.
    """

    title: str
    index: list[Any]
    columns: list[str]
    values: Array

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame.

        Returns
        -------
        frame : DataFrame
            With these labels.
        """
        import pandas as pd

        return pd.DataFrame(self.values, index=self.index, columns=self.columns, copy=True)


Table.__module__ = "skfactor.report"


class Tables:
    """Builds the tables of one fitted analyzer."""

    def __init__(self, analyzer: Any, level: float) -> None:
        self.fa, self.level = analyzer, level
        self.variables = analyzer._sample.columns.labels
        self.factors = list(analyzer.get_feature_names_out())

    def by_factor(self, title: str, values: Array) -> Table:
        """Variables by factors."""
        return Table(title, self.variables, self.factors, values)

    def by_variable(self, title: str, values: Array) -> Table:
        """Variables by variables."""
        return Table(title, self.variables, self.variables, values)

    def between_factors(self, title: str, values: Array) -> Table:
        """Factors by factors."""
        return Table(title, self.factors, self.factors, values)

    def of_columns(self, title: str, index: Any, columns: dict[str, Any]) -> Table:
        """Named columns side by side."""
        return Table(title, list(index), list(columns), np.column_stack(list(columns.values())))

    def always(self) -> dict[str, Table]:
        """The tables of every report."""
        fa = self.fa
        sample = {"count": fa.n_observed_, "mean": fa.mean_, "scale": fa.scale_}
        shares = {"communality": fa.communalities_, "uniqueness": fa.uniquenesses_}
        tables = {
            "sample": self.of_columns("Variables", self.variables, sample),
            "variance": self.of_columns("Explained variance", self.factors, fa.variance_table_),
            "loadings": self.by_factor("Loadings", fa.loadings_),
            "communalities": self.of_columns("Communalities", self.variables, shares),
            "phi": self.between_factors("Factor correlations", fa.phi_),
            "rotation_matrix": self.between_factors("Rotation matrix", fa.rotation_matrix_),
        }
        if fa._sample.has_corr:
            values = fa.corr_eigenvalues_
            spectrum = {
                "correlations": values,
                "proportion": values / len(values),
                "cumulative": np.cumsum(values) / len(values),
                "factored matrix": fa.eigenvalues_,
            }
            tables["eigenvalues"] = self.of_columns(
                "Eigenvalues", range(1, len(values) + 1), spectrum
            )
        if hasattr(fa, "corr_"):
            tables["corr"] = self.by_variable("Correlations", fa.corr_)
        return tables

    def reference_structure(self) -> dict[str, Table]:
        """The reference structure and the correlations of its axes."""
        return {
            "reference_structure": self.by_factor(
                "Reference structure", self.fa.reference_structure_
            ),
            "reference_corr": self.between_factors(
                "Reference axis correlations", self.fa.reference_corr_
            ),
        }

    def anti_image(self) -> dict[str, Table]:
        """Both anti-image matrices."""
        return {
            "anti_image_corr": self.by_variable(
                "Anti-image correlations", self.fa.anti_image_corr_
            ),
            "anti_image_cov": self.by_variable("Anti-image covariances", self.fa.anti_image_cov_),
        }

    def adequacy(self) -> dict[str, Table]:
        """Each variable's SMC, KMO and prior."""
        columns = {"SMC": self.fa.smc_, "KMO": self.fa.kmo_per_feature_, "prior": self.fa.priors_}
        return {"adequacy": self.of_columns("Adequacy by variable", self.variables, columns)}

    def eigenvectors(self) -> dict[str, Table]:
        """Those of the retained factors."""
        vectors = self.fa.eigenvectors_[:, : len(self.factors)]
        columns = self.factors[: vectors.shape[1]]
        return {"eigenvectors": Table("Eigenvectors", self.variables, columns, vectors)}

    def selection(self) -> dict[str, Table]:
        """The evidence for the count."""
        if self.fa.selection_ is None:
            raise ValueError('The count was given. Fit with a rule, such as n_factors="bic".')
        columns = dict(self.fa.selection_)
        counts = columns.pop("n_factors").tolist()
        return {"selection": self.of_columns("Choosing the number of factors", counts, columns)}

    def intervals(self) -> dict[str, Table]:
        """One row per estimate, with its standard error and limits."""
        fa = self.fa
        errors = fa.standard_errors()
        limits = fa._intervals(errors, self.level)
        pairs = [(variable, factor) for factor in self.factors for variable in self.variables]
        upper = np.triu_indices(len(self.factors), 1)
        parts: dict[str, tuple[list[Any], Callable[[Array], Array]]] = {
            "loadings": (pairs, lambda table: table.T.ravel()),
            "uniquenesses": (self.variables, np.ravel),
        }
        if errors.phi.any():
            between = [(self.factors[i], self.factors[j]) for i, j in zip(*upper, strict=True)]
            parts.update(structure=parts["loadings"], phi=(between, lambda table: table[upper]))
        tables = {}
        for name, (index, pick) in parts.items():
            stack = getattr(fa, f"{name}_"), errors[name], *limits[name]
            columns = dict(
                zip(("estimate", "std. error", "lower", "upper"), map(pick, stack), strict=True)
            )
            subject = "factor correlations" if name == "phi" else name
            title = f"{100 * self.level:g}% intervals of the {subject}"
            tables[f"{name}_intervals"] = self.of_columns(title, index, columns)
        return tables


def _attribute(
    name: str, title: str, shape: Callable[..., Table]
) -> Callable[[Tables], dict[str, Table]]:
    return lambda tables: {name: shape(tables, title, getattr(tables.fa, f"{name}_"))}


OPTIONAL: dict[str, Callable[[Tables], dict[str, Table]]] = {
    "sample": lambda tables: {"sample": tables.always()["sample"]},
    "corr": _attribute("corr", "Correlations", Tables.by_variable),
    "adequacy": Tables.adequacy,
    "partial_corr": _attribute("partial_corr", "Partial correlations", Tables.by_variable),
    "anti_image": Tables.anti_image,
    "selection": Tables.selection,
    "eigenvectors": Tables.eigenvectors,
    "rotation_matrix": _attribute("rotation_matrix", "Rotation matrix", Tables.between_factors),
    "structure": _attribute("structure", "Structure", Tables.by_factor),
    "reference_structure": Tables.reference_structure,
    "score_weights": _attribute("score_weights", "Score weights", Tables.by_factor),
    "fitted_corr": _attribute("fitted_corr", "Fitted correlations", Tables.by_variable),
    "residuals": _attribute("residuals", "Residuals", Tables.by_variable),
    "standardized_residuals": _attribute(
        "standardized_residuals", "Standardized residuals", Tables.by_variable
    ),
    "partial_residuals": _attribute(
        "partial_residuals", "Correlations given the factors", Tables.by_variable
    ),
    "intervals": Tables.intervals,
}
