"""A solution's general factor and group factors, from which omega hierarchical follows."""

from dataclasses import replace

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._estimators.rotator import Rotator
from skfactor._extraction.methods.catalogue import extract
from skfactor._extraction.solution import ExtractionOptions
from skfactor._model.fitting import rotated
from skfactor._model.model import Model
from skfactor._moments.correlation import Correlation
from skfactor._scoring.scales import UNROTATED
from skfactor._tools.schmid_leiman import higher_order_loadings
from skfactor.rotation._engine import Rotation
from skfactor.rotation._indices import schmid_leiman_loadings


def hierarchy_of(model: Model, general: int | None, problems: list[str]) -> Array:
    """The items' loadings on a general factor and then on group factors, all uncorrelated.

    They come from the Schmid-Leiman transformation, unless the model has a general factor of its
    own, at the position ``general``. Doubts are appended to ``problems``.
    """
    n_factors = model.fit.n_factors
    if n_factors == 1:
        return model.loadings
    if general is not None:
        order = [general, *np.delete(np.arange(n_factors), general)]
        return model.loadings[:, order] @ np.linalg.cholesky(model.phi[np.ix_(order, order)])
    if np.allclose(model.phi, np.eye(n_factors)):
        # Uncorrelated factors have no higher-order factor, so they are first rotated obliquely.
        if model.rotation.params is None and not model.fit.method.is_given:
            problems.append(UNROTATED)
        unrotated = replace(model, rotation=Rotation.fixed(np.eye(n_factors)), naming=None)
        model = rotated(unrotated, Rotator("oblimin", normalize=False).get_params())
        problems += [message for _, message in model.rotation.notes]
    if n_factors == 2:
        problems.append(
            "Two factors do not identify a general one, so omega hierarchical assumes that they "
            "load equally on it."
        )

    def extract_one_factor(phi: Array) -> Array:
        # The kernel is called without an estimator, so that a Heywood case does not warn.
        higher = extract(Correlation(Columns.all(n_factors), phi), 1, ExtractionOptions("uls"))
        if higher.heywood.any():
            problems.append(
                "The general factor coincides with one of the factors, so omega hierarchical is "
                "doubtful."
            )
        return np.clip(higher.loadings[:, 0], -1, 1)

    higher_order = higher_order_loadings(model.loadings, model.phi, extract_one_factor)
    return schmid_leiman_loadings(model.loadings, higher_order)
