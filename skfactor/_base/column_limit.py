"""The limit on the size of a p x p matrix, where p is the number of columns."""

MAX_COLUMNS = 10_000
"""The most columns for which a p x p matrix is formed. One such matrix takes 800 MB."""


def check_square_matrix_fits(n_columns: int, purpose: str) -> None:
    """Refuse, before allocating it, a p x p matrix past the limit.

    ``purpose`` names what needs the matrix, and opens the error message.
    """
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"{purpose} needs a {n_columns} x {n_columns} matrix, and the limit is {MAX_COLUMNS} "
            "columns. Select fewer columns, or pass complete in-memory data with more columns "
            'than rows to fit with method="ml" or "principal_components", which form no such '
            "matrix."
        )
