"""The report's tables, as data: unrounded, and in the order of the input's columns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy.special import ndtr

from skfactor._base.typing import Array
from skfactor._model import diagnostic_attributes as diagnostics
from skfactor._model import solution_attributes as solution
from skfactor._model import standard_errors
from skfactor._model.model import Model
from skfactor._scoring.scales import SALIENT

FLAGS = (
    f"An item is weak if no loading reaches {SALIENT:g} in size, cross-loading if a second one "
    f"does, and reversed if its main loading is negative."
)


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
        The numbers. A table with a column of words holds objects.

    Examples
    --------
    >>> from skfactor import FactorAnalyzer
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> X = load_holzinger_swineford().data
    >>> table = FactorAnalyzer(3).fit(X).summary().tables["loadings"]
    >>> table.columns, table.values.shape
    (['factor0', 'factor1', 'factor2'], (9, 3))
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

        return pd.DataFrame(
            self.values, index=self.index, columns=self.columns, copy=True
        ).infer_objects()


Table.__module__ = "skfactor.report"


class Tables:
    """Builds the tables of one model."""

    def __init__(self, model: Model, level: float) -> None:
        self.model, self.level = model, level
        self.variables = model.sample.columns.labels
        self.factors = list(model.factor_names)

    def by_factor(self, title: str, values: Array) -> Table:
        """Variables by factors."""
        return Table(title, self.variables, self.factors, values)

    def unrotated(self, title: str, values: Array) -> Table:
        """Variables by the factors as extracted, which no name describes."""
        return Table(
            title, self.variables, list(self.model.numbered_names[: values.shape[1]]), values
        )

    def items(self) -> Table:
        """Each variable's main factor, and what speaks against it as an item of that factor."""
        loadings = solution.loadings(self.model)
        main, salient = np.abs(loadings).argmax(axis=1), (np.abs(loadings) >= SALIENT).sum(axis=1)
        largest = loadings[np.arange(len(main)), main]
        flags = {"weak": salient == 0, "cross-loading": salient > 1, "reversed": largest < 0}
        columns = {
            "factor": np.where(largest == 0, "", self.model.factor_names[main]),
            "loading": largest,
            "communality": solution.communalities(self.model),
            "complexity": solution.complexity(self.model),
            "flags": np.array(
                [", ".join(compress(flags, row)) for row in zip(*flags.values(), strict=True)],
                dtype=object,
            ),
        }
        return self.of_columns("Items", self.variables, columns)

    def by_variable(self, title: str, values: Array) -> Table:
        """Variables by variables."""
        return Table(title, self.variables, self.variables, values)

    def between_factors(self, title: str, values: Array) -> Table:
        """Factors by factors."""
        return Table(title, self.factors, self.factors, values)

    def of_rotation(self, title: str, values: Array) -> Table:
        """Unrotated factors by rotated ones."""
        return Table(title, list(self.model.numbered_names), self.factors, values)

    def of_columns(self, title: str, index: Any, columns: dict[str, Any]) -> Table:
        """Named columns side by side."""
        return Table(title, list(index), list(columns), np.column_stack(list(columns.values())))

    def always(self) -> dict[str, Table]:
        """The tables of every report."""
        model = self.model
        mean, scale = solution.mean(model), solution.scale(model)
        sample = {
            "count": solution.n_observed(model),
            "mean": np.where(np.abs(mean) < 1e-12 * scale, 0, mean),  # Centring leaves such noise.
            "scale": scale,
        }
        shares = {
            "communality": solution.communalities(model),
            "uniqueness": solution.uniquenesses(model),
        }
        tables = {
            "sample": self.of_columns("Variables", self.variables, sample),
            "variance": self.of_columns(
                "Explained variance", self.factors, diagnostics.variance_table(model)
            ),
            "loadings": self.by_factor("Loadings", solution.loadings(model)),
            "communalities": self.of_columns("Communalities", self.variables, shares),
            "items": self.items(),
            "phi": self.between_factors("Factor correlations", solution.phi(model)),
            "rotation_matrix": self.of_rotation("Rotation matrix", solution.rotation_matrix(model)),
        }
        if model.sample.has_corr:
            values = solution.corr_eigenvalues(model)
            spectrum = {
                "correlations": values,
                "proportion": values / len(values),
                "cumulative": np.cumsum(values) / len(values),
                "factored matrix": solution.eigenvalues(model),
            }
            tables["eigenvalues"] = self.of_columns(
                "Eigenvalues", range(1, len(values) + 1), spectrum
            )
        if (cuts := solution.thresholds(model)).size:
            steps = [f"threshold {i}" for i in range(1, cuts.shape[1] + 1)]
            title = "Thresholds between successive answers"
            tables["thresholds"] = Table(title, self.variables, steps, cuts)
        with suppress(AttributeError):  # The model has no correlations, or too many.
            tables["corr"] = self.by_variable("Correlations", diagnostics.corr(model))
        return tables

    def reference_structure(self) -> dict[str, Table]:
        """The reference structure and the correlations of its axes."""
        return {
            "reference_structure": self.by_factor(
                "Reference structure", solution.reference_structure(self.model)
            ),
            "reference_corr": self.between_factors(
                "Reference axis correlations", solution.reference_corr(self.model)
            ),
        }

    def anti_image(self) -> dict[str, Table]:
        """Both anti-image matrices."""
        return {
            "anti_image_corr": self.by_variable(
                "Anti-image correlations", diagnostics.anti_image_corr(self.model)
            ),
            "anti_image_cov": self.by_variable(
                "Anti-image covariances", diagnostics.anti_image_cov(self.model)
            ),
        }

    def adequacy(self) -> dict[str, Table]:
        """Each variable's SMC, KMO and prior."""
        columns = {
            "SMC": diagnostics.smc(self.model),
            "KMO": diagnostics.kmo_per_feature(self.model),
            "prior": solution.priors(self.model),
        }
        return {"adequacy": self.of_columns("Adequacy by variable", self.variables, columns)}

    def eigenvectors(self) -> dict[str, Table]:
        """Those of the retained factors."""
        vectors = solution.eigenvectors(self.model)[:, : len(self.factors)]
        return {"eigenvectors": self.unrotated("Eigenvectors", vectors)}

    def selection(self) -> dict[str, Table]:
        """The evidence for the count."""
        if self.model.selection is None:
            raise ValueError('The count was given. Fit with a rule, such as n_factors="bic".')
        columns = dict(self.model.selection)
        counts = columns.pop("n_factors").tolist()
        return {"selection": self.of_columns("Choosing the number of factors", counts, columns)}

    def intervals(self) -> dict[str, Table]:
        """One row per estimate, with its standard error and limits."""
        model = self.model
        estimates, errors = standard_errors.estimates(model), standard_errors.standard_errors(model)
        limits = standard_errors.confidence_intervals(model, self.level, errors)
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
            stack = estimates[name], errors[name], *limits[name]
            columns = dict(
                zip(("estimate", "std. error", "lower", "upper"), map(pick, stack), strict=True)
            )
            z = columns["estimate"] / np.where(
                columns["std. error"] > 0, columns["std. error"], np.nan
            )
            columns |= {"z": z, "p": 2 * ndtr(-np.abs(z))}
            subject = "factor correlations" if name == "phi" else name
            title = f"{100 * self.level:g}% intervals of the {subject}"
            tables[f"{name}_intervals"] = self.of_columns(title, index, columns)
        return tables


def _attribute(
    read: Callable[[Model], Array], title: str, shape: Callable[..., Table]
) -> Callable[[Tables], dict[str, Table]]:
    return lambda tables: {read.__name__: shape(tables, title, read(tables.model))}


OPTIONAL: dict[str, Callable[[Tables], dict[str, Table]]] = {
    "sample": lambda tables: {"sample": tables.always()["sample"]},
    "corr": _attribute(diagnostics.corr, "Correlations", Tables.by_variable),
    "adequacy": Tables.adequacy,
    "partial_corr": _attribute(
        diagnostics.partial_corr, "Partial correlations", Tables.by_variable
    ),
    "anti_image": Tables.anti_image,
    "selection": Tables.selection,
    "eigenvectors": Tables.eigenvectors,
    "rotation_matrix": _attribute(solution.rotation_matrix, "Rotation matrix", Tables.of_rotation),
    "structure": _attribute(solution.structure, "Structure", Tables.by_factor),
    "reference_structure": Tables.reference_structure,
    "score_weights": _attribute(solution.score_weights, "Score weights", Tables.by_factor),
    "fitted_corr": _attribute(diagnostics.fitted_corr, "Fitted correlations", Tables.by_variable),
    "residuals": _attribute(diagnostics.residuals, "Residuals", Tables.by_variable),
    "standardized_residuals": _attribute(
        diagnostics.standardized_residuals, "Standardized residuals", Tables.by_variable
    ),
    "partial_residuals": _attribute(
        diagnostics.partial_residuals, "Correlations given the factors", Tables.by_variable
    ),
    "intervals": Tables.intervals,
}
