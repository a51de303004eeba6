"""Ordered labels whose order is none of meaning, or that include "Don't know"."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from skfactor._base.columns import Columns
from skfactor._input.doubts.glimpse import Glimpse
from skfactor._input.frames import Categories

_NO_ANSWER = re.compile(
    r"\b(do(n['’`]?t| not) know|dk|refus\w*|declined?|no (answer|opinion|response)|not? applic\w*"
    r"|inapplicable|does ?n['’o]?t apply|not (answered|asked|stated)|n/a|missing|skipped|unknown"
    r"|(prefer|rather) not|can(['’]?t|not) (choose|say)|wei(ß|ss) nicht|keine angabe|ne sai[st] pas"
    r"|no sabe|no contesta)\b|^\W*(na|nan|none given|not sure|unsure|)\W*$",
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
    ("large", "medium", "small"),
)
"""Scales whose order of meaning is also the alphabet's."""


def doubts_about_labels(
    categories: Categories, glimpse: Glimpse, columns: Columns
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
    strays = {
        j: label
        for j, labels in texts.items()
        for code, label in enumerate(labels)
        if 2 * code != len(labels) - 1  # In the middle of a scale it is the neutral answer.
        and _NO_ANSWER.search(label)
        and (glimpse.rows[:, j] == code).any()
    }
    if strays:
        label = next(iter(strays.values()))
        yield (
            f"{columns[list(strays)]} has the level {label!r}, which is no point of a scale but is "
            f"taken as one. Make it missing, as cat.remove_categories([{label!r}]) does."
        )


def _sorted_as_text(labels: list[Any]) -> bool:
    folded = [label.strip().casefold() for label in labels]
    if len(labels) < 3 or (labels != sorted(labels) and folded != sorted(folded)):
        return False
    numbers = [_FIRST_NUMBER.search(label) for label in labels]
    if all(numbers):
        return bool((np.diff([float(number[0]) for number in numbers if number]) < 0).any())
    lettered = all(re.search(r"^[a-z]([-+]?$|[.):] )|[ _][a-z]$", label) for label in folded)
    return not lettered and not any(set(folded) <= set(ladder) for ladder in _LADDERS)
