"""The most columns for which a square matrix is formed."""

MAX_COLUMNS = 10_000
"""The most columns for which a p x p matrix is formed."""


def check_square_matrix_fits(n_columns: int, purpose: str) -> None:
    """Refuse, before allocating it, a p x p matrix past the limit."""
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"{purpose} needs a {n_columns} x {n_columns} matrix, and the limit is {MAX_COLUMNS} "
            "columns. Select fewer columns, or pass complete in-memory data with more columns "
            'than rows to fit with method="ml" or "principal_components", which form no such '
            "matrix."
        )
