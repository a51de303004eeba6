"""Warnings about new rows, from what the model knows of its training rows."""

from collections.abc import Callable

import numpy as np

from skfactor._base.notes import Note, emit
from skfactor._base.typing import Array, TableLike
from skfactor._input.doubts.codes import codes_beyond, codes_message
from skfactor._input.doubts.labels import no_answer_levels
from skfactor._input.frames import Categories
from skfactor._moments.blocks.rows import block_slices
from skfactor._moments.sample import Sample

_ASSUMED_RANGE = 3
"""Without training rows, their range is taken as this many standard deviations about the mean."""

_N_ROWS_CHECKED = 1000
"""The rows that the check of centring reads, which fix a mean to 0.03 standard deviations."""

# Standardized values have a mean of 0 and a mean absolute value of at most 1. The limits leave
# room for rows from another population, and the standard errors for the chance of a few rows.
_MAX_MEAN = 0.5
_MAX_MEAN_ABSOLUTE = 2
_N_STANDARD_ERRORS = 5


def doubts_about_new_rows(
    values: TableLike, sample: Sample, ranges: Array | None, categories: Categories
) -> tuple[Note, ...]:
    """Notes on new rows that hold codes for no answer, such as -99, or are on the wrong scale.

    ``ranges``, (2, n_columns), holds the training rows' minima and maxima, if the model saw any.
    Only arrays in memory are checked.
    """
    if not isinstance(values, np.ndarray):
        return ()
    if not sample.has_mean:
        return _doubts_about_centring(values, sample)
    if ranges is None:
        ranges = sample.raw_mean + np.outer([-_ASSUMED_RANGE, _ASSUMED_RANGE], sample.raw_scale)
    codes = _suspect_codes(values, sample, ranges)
    messages = []
    if codes:
        messages.append(codes_message(codes, sample.columns))
    messages += no_answer_levels(categories, values, sample.columns)
    return tuple(Note("data", message) for message in messages)


def apply_with_code_check(
    function: Callable[[Array], Array],
    sample: Sample,
    ranges: Array | None,
    categories: Categories,
    block: Array,
) -> Array:
    """Check a block of lazy rows as it is computed, and return ``function(block)``."""
    emit(doubts_about_new_rows(block, sample, ranges, categories))
    return function(block)


def _suspect_codes(values: Array, sample: Sample, ranges: Array) -> dict[int, list[float]]:
    """The values that look like codes for no answer, for each column that enters the scores."""
    codes: dict[int, list[float]] = {}
    for rows in block_slices(values.shape):
        codes.update(codes_beyond(values[rows], ranges, sample.raw_mean, sample.raw_scale))
    if not codes:
        return codes
    used = {*sample.analysed.tolist(), *sample.corr_options.partial.tolist()}
    return {column: codes[column] for column in sorted(codes) if column in used}


def _doubts_about_centring(values: Array, sample: Sample) -> tuple[Note, ...]:
    """A note where a model that was given no means meets rows that are far from standardized."""
    rows = values[:_N_ROWS_CHECKED, sample.analysed] / sample.scale[sample.analysed]
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    if not len(rows):
        return ()
    by_chance = _N_STANDARD_ERRORS / np.sqrt(len(rows))
    off_centre = np.abs(rows.mean(axis=0)) > _MAX_MEAN + by_chance
    too_wide = np.abs(rows).mean(axis=0) > _MAX_MEAN_ABSOLUTE + by_chance
    suspect = off_centre | too_wide
    if not suspect.any():
        return ()
    message = (
        "The model was given no means, so it expects rows that are centred and on the scale of "
        f"its matrix. The values of {sample.corr.columns[suspect]} are far from that. Give mean "
        "and scale with the matrix, or standardize the rows."
    )
    return (Note("data", message),)
