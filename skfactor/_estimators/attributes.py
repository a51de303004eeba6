"""Fitted attributes as read-only views of the model."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from skfactor._model.model import Model

T = TypeVar("T")

_MOST_DISPLAYED = 500
_CHEAP_ATTRIBUTES = (
    *("components_", "noise_variance_", "mean_", "scale_", "n_factors_", "loadings_", "phi_"),
    *("unrotated_loadings_", "rotation_matrix_", "structure_", "communalities_", "uniquenesses_"),
    *("explained_variance_", "explained_variance_ratio_", "n_samples_", "n_iter_", "converged_"),
    *("heywood_", "rotator_", "selection_"),
)


class _View(property):
    """``kind`` is the attribute's type, in numpydoc's words."""

    kind: str


def fitted_attribute(read: Callable[[Model], T], axes: str = "") -> T:
    """A property that reads the analyzer's model, and has ``read``'s docstring and type."""
    found, kind = _View(lambda self: read(self._model)), read.__annotations__["return"]
    found.__doc__ = read.__doc__
    if axes:
        found.kind = f"ndarray of shape ({axes}{',' * (',' not in axes)})"
    else:
        found.kind = "dict of ndarray" if "dict" in str(kind) else kind.__name__
    return found  # type: ignore[return-value]


def document_attributes(cls: type[T]) -> type[T]:
    """Put each view, with its type and first line, under Attributes in the class's docstring."""
    heading, views = "Attributes\n----------\n", vars(cls).items()
    entries = (
        f"{name} : {each.kind}\n    {(each.__doc__ or ' ').splitlines()[0]}\n"
        for name, each in views
        if isinstance(each, _View)
    )
    cls.__doc__ = inspect.cleandoc(cls.__doc__ or "").replace(heading, heading + "".join(entries))
    return cls


class _NotOffered(ValueError, AttributeError):
    """An AttributeError for ``hasattr``, and a ValueError for a caller."""


def offered_if(why_not: Callable[[Any], str | None]) -> Callable[[T], T]:
    """Like scikit-learn's ``available_if``, but the error gives the reason."""

    class Offered:
        def __init__(self, method: Any) -> None:
            self.method = method

        def __get__(self, estimator: Any, owner: Any = None) -> Any:
            if estimator is not None and (reason := why_not(estimator)) is not None:
                raise _NotOffered(reason)
            return self.method.__get__(estimator, owner)

    return Offered  # type: ignore[return-value]


def listed_names(analyzer: Any, model: Model | None) -> list[str]:
    """What ``dir`` gives.

    scikit-learn's own ``__dir__`` and its notebook display read every property. That must
    neither set off a pending extraction nor decompose a large matrix.
    """
    names = object.__dir__(analyzer)
    if model is not None and len(model.sample.columns) <= _MOST_DISPLAYED:
        return list(names)
    cheap = _CHEAP_ATTRIBUTES if model is not None else ()
    lazy = {name for name in names if isinstance(getattr(type(analyzer), name, None), property)}
    return [name for name in names if name not in lazy or name in cheap]
