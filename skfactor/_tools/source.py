"""The choices about their input that several public functions offer."""

from numpy.typing import ArrayLike

from skfactor._base.parameters import check_choice
from skfactor._base.typing import TableLike
from skfactor._inference.options import Inference
from skfactor._moments.influence.design import Design


def check_source(
    X: TableLike, cov: ArrayLike | None, n_samples: float | None, **per_row: ArrayLike | None
) -> None:
    """Require either rows with what goes with them, ``per_row``, or a matrix with its size."""
    has_rows = X is not None and cov is None and n_samples is None
    has_matrix = cov is not None and all(each is None for each in (X, *per_row.values()))
    if not has_rows and not has_matrix:
        raise ValueError(
            f"Give either rows X, with any {' or '.join(per_row)}, or cov=, with n_samples=."
        )


def design_of(inference: str | Inference) -> Design:
    """What the weights stand for, from the ``inference`` of a function that fits no model."""
    kind = inference.kind if isinstance(inference, Inference) else inference
    kind = check_choice("inference", kind, ("auto", "normal", "survey"))
    return Design(sampling=kind == "survey", is_declared=kind != "auto")
