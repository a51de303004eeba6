"""The numbers that data files conventionally use for "no answer", such as -99, 999 or 9."""

MAX_SCALE_POINTS = 11
"""The longest rating scale in common use runs from 0 to 10."""


def _repeated_digit_codes() -> set[float]:
    """Codes of 2 to 9 digits of the forms 777, 998 and 999.9, with either sign."""
    spellings = []
    for n_digits in range(2, 10):
        spellings += [digit * n_digits for digit in "6789"]
        spellings += ["9" * (n_digits - 1) + last for last in "5678"]
        spellings += ["9" * n_digits + decimals for decimals in (".9", ".99", ".999")]
    positive = {float(spelling) for spelling in spellings}
    return positive | {-code for code in positive}


SCALE_ONLY_CODES = {66.0, 90.0, 95.0, 96.0, 255.0, -100.0}
"""Numbers so common as real values that they pass for codes only beside a rating scale."""

LARGE_CODES = _repeated_digit_codes() - SCALE_ONLY_CODES
"""Numbers that pass for codes in any column whose other values lie far from them."""

NEGATIVE_DIGIT_CODES = {float(code) for code in range(-9, 0)}

CODES = LARGE_CODES | SCALE_ONLY_CODES | NEGATIVE_DIGIT_CODES | {7.0, 8.0, 9.0}
"""Every number that may be a code."""
