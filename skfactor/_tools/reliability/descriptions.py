"""The words that say what the alphas and omegas of a solution measure."""

import numpy as np

from skfactor._input.pipelines.composites import Step
from skfactor._moments.sample import Sample

_OMEGAS = {
    "pearson": "McDonald's omega of the standardized items",
    "spearman": "McDonald's omega of the standardized ranks",
    "polychoric": "ordinal omega of the latent responses",
}
"""The omega of a fit, by its kind of correlations."""

_CATEGORICAL_OMEGA = "categorical omega (Green and Yang, 2009) of the summed answers"

_ORDINAL = (
    "Ordinal alpha and omega (Zumbo, Gadermann and Zeisser, 2007). They describe the latent "
    "responses, and are higher than the reliability of the summed answers: pass X for that."
)


def sums_answers(sample: Sample) -> bool:
    """Whether a fit to ordinal items can give the omega of their summed answers.

    It needs their thresholds, which describe the items as they were before any partialling.
    """
    options = sample.corr_options
    is_ordinal = options.correlation == "polychoric" and sample.coding is not None
    return is_ordinal and not len(options.partial)


def describe_coefficients(sample: Sample, step: Step, *, has_rows: bool) -> str:
    """What the coefficients measure, for a fit to ``sample`` by the analyzer in ``step``."""
    earlier_steps = [
        type(transform.__self__).__name__
        for transform in step.before
        if hasattr(transform, "__self__")  # A plain function only picks columns.
    ]
    items = "raw items"
    if earlier_steps:
        items = f"items as they come from {' and '.join(earlier_steps)}"
    sentences = _of_rows(sample, items) if has_rows else _of_fit(sample, items)
    if earlier_steps:
        sentences.append("For the answers themselves, pass keys or a ScaleScorer.")
    return " ".join(sentences)


def _of_rows(sample: Sample, items: str) -> list[str]:
    """The sentences for alphas that come from the rows, and omegas that come from the fit."""
    options = sample.corr_options
    omega = _CATEGORICAL_OMEGA if sums_answers(sample) else _OMEGAS[options.correlation]
    sentences = [f"Cronbach's alpha of the {items}, and {omega}."]
    if len(options.partial):
        partialled = sample.columns[options.partial]
        sentences.append(f"The omegas, but not the alphas, have {partialled} partialled out.")
    if options.missing == "listwise":
        sentences.append("Both are of the complete rows.")
    return sentences


def _of_fit(sample: Sample, items: str) -> list[str]:
    """The sentences for alphas and omegas that both come from the matrix of the fit."""
    options = sample.corr_options
    if not sample.has_corr:
        return ["Alpha and omega of the correlations that the given loadings imply."]
    if options.correlation == "polychoric":
        sentences = [_ORDINAL]
    elif options.correlation == "spearman":
        sentences = ["Alpha and omega of the ranks."]
    elif len(options.partial):
        sentences = [f"Cronbach's alpha of the items' residuals, and {_OMEGAS['pearson']}."]
    elif np.array_equal(sample.scale, np.ones_like(sample.scale)):
        sentences = ["Cronbach's alpha and McDonald's omega of the standardized items."]
    else:
        sentences = [f"Cronbach's alpha of the {items}, and {_OMEGAS['pearson']}."]
    if len(options.partial):
        sentences.append(f"Both have {sample.columns[options.partial]} partialled out.")
    if sample.has_missing:
        method = "pairwise" if sample.reference_logliks is None else "full-information"
        sentences.append(f"Both rest on the fit's {method} correlations.")
    elif options.missing == "listwise":
        sentences.append("Both are of the complete rows.")
    return sentences
