"""For each way in which a code stands apart, a column that has one and a column that has none."""

import numpy as np
import pytest

from skfactor._input.doubts.codes import find_codes
from skfactor._input.doubts.subsample import subsample_of

SCALE = np.repeat([1, 2, 3, 4, 5], 40)
THIN_TAIL = np.repeat([0, 1, 2, 3, 4], [140, 40, 14, 4, 2])
AGES = np.arange(18, 80)


def codes_in(values, added):
    column = np.append(values, added).astype(float)
    return find_codes(subsample_of(column[:, None], None))[0].get(0, [])


@pytest.mark.parametrize(
    ("with_code", "without"),
    [
        pytest.param((SCALE, [90]), (THIN_TAIL, [90]), id="large beside a scale"),
        pytest.param((SCALE, [-1]), (SCALE - 1, [-2]), id="negative below a scale"),
        pytest.param((SCALE, [9]), (THIN_TAIL, [9]), id="skipped scale points"),
        pytest.param((AGES, [-9]), (AGES, [-3]), id="lone negative value"),
        pytest.param((AGES, [999]), (AGES, [99]), id="far from measurements"),
    ],
)
def test_a_code_stands_apart_and_a_tail_does_not(with_code, without):
    assert codes_in(*with_code) == with_code[1]
    assert codes_in(*without) == []
