"""Which fits have robust inference, and up to how many columns."""

from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.sample import CorrelationOptions

_MOST_COLUMNS = {"ml": 500, "ml with missing values": 100, "uls": 150, "dwls": 150}


def why_not_robust(options: ExtractionOptions, corr_options: CorrelationOptions) -> str | None:
    """The reason why these settings have no robust test or standard errors, if they have none."""
    kind = corr_options.correlation
    if options.method not in ("ml", "uls", "dwls"):
        return 'robust inference exists only for method="ml", "uls" and "dwls"'
    if kind == "spearman":
        return 'robust inference does not cover ranks; use correlation="pearson" or "polychoric"'
    if options.method == "ml" and kind == "polychoric":
        return 'on polychoric correlations robust inference needs method="dwls" or "uls"'
    if len(corr_options.partial) or not corr_options.center or options.weights is not None:
        return (
            "robust inference does not cover partial, center=False, feature_weights or ULS with "
            "standardize=False; leave those at their defaults"
        )
    return None


def check_column_limit(method: str, n_columns: int, has_missing: bool = False) -> None:
    """Refuse more columns than the covariance of their correlations can be held for."""
    name = "ml with missing values" if has_missing and method == "ml" else method
    if n_columns > _MOST_COLUMNS.get(name, n_columns):
        raise ValueError(
            f"Robust inference for {name.replace(method, method.upper())} is limited to "
            f"{_MOST_COLUMNS[name]} columns, as its work grows with their fourth power; X has "
            f'{n_columns}. Select fewer columns, or fit method="ml" or "uls" with '
            'inference="normal" and use skfactor.bootstrap.'
        )
