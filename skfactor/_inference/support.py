"""Which fits have robust inference, and up to how many columns."""

from skfactor._extraction.methods.catalogue import METHODS
from skfactor._extraction.solution import ExtractionOptions
from skfactor._moments.sample import CorrelationOptions


def why_not_robust(options: ExtractionOptions, corr_options: CorrelationOptions) -> str | None:
    """The reason why these settings have no robust test or standard errors, if they have none."""
    correlation = corr_options.correlation
    method = METHODS[options.method]
    if method.robust is None:
        return 'robust inference exists only for method="ml", "uls" and "dwls"'
    if correlation == "spearman":
        return 'robust inference does not cover ranks; use correlation="pearson" or "polychoric"'
    if method.maximizes_likelihood and correlation == "polychoric":
        return 'on polychoric correlations robust inference needs method="dwls" or "uls"'
    if len(corr_options.partial) or not corr_options.center or options.weights is not None:
        return (
            "robust inference does not cover partial, center=False, feature_weights or ULS with "
            "standardize=False; leave those at their defaults"
        )
    return None


def check_column_limit(method: str, n_columns: int, has_missing: bool = False) -> None:
    """Raise if there are too many columns for the method's robust inference.

    The covariance of all pairs' correlations grows with the fourth power of the columns.
    """
    robust = METHODS[method].robust
    if robust is None:
        return
    name = method.upper()
    limit = robust.max_columns
    if has_missing and robust.max_columns_with_missing is not None:
        name += " with missing values"
        limit = robust.max_columns_with_missing
    if n_columns > limit:
        raise ValueError(
            f"Robust inference for {name} is limited to {limit} columns, as its work grows with "
            f'their fourth power; X has {n_columns}. Select fewer columns, or fit method="ml" or '
            '"uls" with inference="normal" and use skfactor.bootstrap.'
        )
