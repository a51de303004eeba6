"""Ordered labels whose order is none of meaning, or that include "Don't know"."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._base.typing import Array
from skfactor._input.cells import NUMBER
from skfactor._input.doubts.codes import CODES
from skfactor._input.doubts.subsample import RowSubsample
from skfactor._input.frames import Categories

_NO_ANSWER = re.compile(
    r"\b(do(n['’`´]?t| not) (know|wish)|dk|refus\w*|declined? to|no (answer|idea|opinion|response)"
    r"|not? applic\w*"
    r"|inapplicable|does ?n['’o]?t apply|not (answered|asked|stated)|n/a|missing|skipped|unknown"
    r"|(prefer|rather) not|can(['’]?t|not) (choose|say)|wei(ß|ss) nicht|keine angabe|ne sai[st] pas"
    r"|no sabe|no contesta)\b|^\W*(n\.?a|nan|iap|none given|not sure|unsure|)\W*$",
    re.IGNORECASE,
)
_FIRST_NUMBER = re.compile(r"-?(\d+\.?\d*|inf\b)")

_LADDERS = (
    ("never", "rarely", "seldom", "sometimes", "usually", "very often"),
    ("low", "medium", "moderate", "very high"),
    ("absent", "mild", "moderate", "severe", "very severe"),
    ("disagree", "neither", "neutral", "somewhat agree", "strongly agree"),
    ("agree", "disagree", "strongly disagree"),
    ("bad", "fair", "good", "great", "very good"),
    ("no", "sometimes", "somewhat", "yes"),
    ("never", "once", "twice"),
    ("bachelor", "master", "phd"),
    ("large", "medium", "small"),
)
"""Scales whose order of meaning is also the alphabet's."""


def doubts_about_labels(
    categories: Categories, subsample: RowSubsample, columns: Columns
) -> Iterator[str]:
    """One message for each kind of doubt, whatever the number of columns."""
    texts = {int(j): each for j, each in categories.items() if each and isinstance(each[0], str)}
    if by_alphabet := [j for j, labels in texts.items() if _sorted_as_text(labels)]:
        yield (
            f"The labels of {columns[by_alphabet]} are ordered by the alphabet, as in "
            f"{' < '.join(map(repr, texts[by_alphabet[0]][:12]))}. If that is not the order of "
            "their meaning, give it: astype(pandas.CategoricalDtype([...], ordered=True)). If it "
            "is, pass their codes to silence this warning."
        )
    yield from no_answer_levels(categories, subsample.rows, columns)


def no_answer_levels(categories: Categories, rows: Array, columns: Columns) -> Iterator[str]:
    """The message about levels that are no answer, if any of the ``rows`` has one."""
    found = [
        (int(j), labels[code])
        for j, labels in categories.items()
        for code in _strays(tuple(labels))
        if (rows[:, int(j)] == code).any()
    ]
    if found:
        places, strays = (list(dict.fromkeys(each)) for each in zip(*found, strict=True))
        yield (
            f"{columns[places]} has the level {', '.join(map(repr, strays))}, which is no point of "
            "a scale but is taken as one. Make it missing, as cat.remove_categories does."
        )


@lru_cache(maxsize=64)
def _strays(labels: tuple[Any, ...]) -> list[int]:
    """The places of labels that say "no answer", and of unlabelled codes beyond the labels."""
    if not labels or not isinstance(labels[0], str):
        return []
    found = [
        code
        for code, label in enumerate(labels)
        if _NO_ANSWER.search(label.replace("_", " "))
        # In the middle of a scale, not knowing is the neutral answer.
        and (2 * code != len(labels) - 1 or "refus" in label.lower())
    ]
    words = [code for code, label in enumerate(labels) if not NUMBER.fullmatch(label)]
    for run in (range(words[0]), range(words[-1] + 1, len(labels))) if words else ():
        found += run if all(float(labels[code]) in CODES for code in run) else []
    return sorted(found)


def _sorted_as_text(labels: list[Any]) -> bool:
    folded = [label.strip().casefold() for label in labels]
    if len(labels) < 3 or (labels != sorted(labels) and folded != sorted(folded)):
        return False
    numbers = [_FIRST_NUMBER.search(label) for label in labels]
    if all(numbers):
        return bool((np.diff([float(number[0]) for number in numbers if number]) < 0).any())
    lettered = all(re.search(r"^[a-z]([-+]?$|[.):] )|[ _][a-z]$", label) for label in folded)
    return not lettered and not any(set(folded) <= set(ladder) for ladder in _LADDERS)
