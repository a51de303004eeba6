"""Doubts about new rows, from what the model knows of its training rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array
from skfactor._input.doubts.codes import codes_beyond, codes_message
from skfactor._input.doubts.labels import no_answer_levels
from skfactor._input.frames import Categories
from skfactor._moments.blocks.rows import block_slices
from skfactor._moments.sample import Sample


def doubts_about_new_rows(
    values: Any, sample: Sample, ranges: Array | None, categories: Categories
) -> tuple[Note, ...]:
    """``ranges`` are those of the training values, if the model has seen any."""
    if not isinstance(values, np.ndarray):
        return ()
    if not sample.has_mean:
        return _far_from_centred(values, sample)
    if ranges is None:
        ranges = sample.raw_mean + np.outer([-3, 3], sample.raw_scale)
    found: dict[int, list[float]] = {}
    for rows in block_slices(values.shape):
        found.update(codes_beyond(values[rows], ranges, sample.raw_mean, sample.raw_scale))
    used = {*sample.analysed.tolist(), *sample.corr_options.partial.tolist()} if found else set()
    found = {j: found[j] for j in sorted(found) if j in used}
    messages = [codes_message(found, sample.columns)] if found else []
    messages += no_answer_levels(categories, values, sample.columns)
    return tuple(Note("data", message) for message in messages)


def apply_with_code_check(
    function: Callable[[Array], Array],
    sample: Sample,
    ranges: Array | None,
    categories: Categories,
    block: Array,
) -> Array:
    """``function(block)``, for lazy rows. They can be doubted only where they are computed."""
    emit(doubts_about_new_rows(block, sample, ranges, categories))
    return function(block)


def _far_from_centred(values: Array, sample: Sample) -> tuple[Note, ...]:
    """Warn where a model that was given no means meets rows that are far from centred."""
    rows = values[:1000, sample.analysed] / sample.scale[sample.analysed]
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    if not len(rows):
        return ()
    off = np.abs(rows.mean(axis=0)) > 0.5 + 5 / np.sqrt(len(rows))
    off |= np.abs(rows).mean(axis=0) > 2 + 5 / np.sqrt(len(rows))
    if not off.any():
        return ()
    message = (
        "The model was given no means, so it takes rows as centred and on the scale of its "
        f"matrix, and {sample.corr.columns[off]} are not. Give mean and scale with the "
        "matrix, or standardize the rows."
    )
    return (Note("data", message),)
