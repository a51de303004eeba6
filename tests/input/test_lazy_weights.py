"""Weights stay with their rows under Dask."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import battery, blanked, close, named

from skfactor import FactorAnalyzer

X = named(battery())
FRAME = X.assign(w=1.0 + 4 * (X["v0"] > 0), key=np.arange(500) % 7)
EXPECTED = FactorAnalyzer(3).fit(X, sample_weight=FRAME["w"])


def lazy(parts=5):
    return dd.from_pandas(FRAME, npartitions=parts)


def check(rows, weights):
    fa = FactorAnalyzer(3).fit(rows, sample_weight=weights)
    close(fa.loadings_, EXPECTED.loadings_, 1e-7)
    close(fa.score(rows, sample_weight=weights), EXPECTED.score(X, sample_weight=FRAME["w"]), 1e-7)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.shuffle("key"),
        lambda frame: frame.shuffle("key", shuffle_method="tasks", ignore_index=True),
        lambda frame: frame.set_index("key"),
        lambda frame: frame.sort_values("v3"),
        lambda frame: frame.repartition(npartitions=2),
        lambda frame: frame.merge(dd.from_pandas(pd.DataFrame({"key": range(7)}), 5), on="key"),
    ],
)
def test_a_column_of_the_same_frame(change):
    frame = change(lazy())
    check(frame[list(X)], frame["w"])


def test_weights_from_elsewhere():
    check(lazy()[list(X)], lazy(2)["w"].repartition(npartitions=5))
    check(lazy()[list(X)].to_dask_array(), lazy(3)["w"])
    shuffled = lazy().shuffle("key")
    check(shuffled[list(X)], lazy()["w"])
    check(shuffled[list(X)], FRAME["w"])
    check(lazy()[list(X)], shuffled["w"])
    for rows, weights in [
        (shuffled[list(X)], FRAME["w"].to_numpy()),
        (shuffled[list(X)].to_dask_array(), shuffled["w"].to_dask_array()),
    ]:
        with pytest.raises(ValueError, match="no fixed order"):
            FactorAnalyzer(3).fit(rows, sample_weight=weights)


def test_masked_cells_are_gaps():
    gaps = blanked(battery(), 0.05)
    masked = da.ma.masked_equal(da.from_array(np.nan_to_num(gaps, nan=3), chunks=(200, 4)), 3)
    fa = FactorAnalyzer(3).fit(masked)
    close(fa.transform(masked).compute(), FactorAnalyzer(3).fit_transform(gaps), 1e-6)


def test_labels_pair_what_positions_cannot():
    check(lazy().shuffle("key").persist()[list(X)], lazy()["w"])
    check(lazy().sample(frac=1, random_state=0)[list(X)], FRAME["w"])
    check(lazy()[list(X)], FRAME["w"][::-1])


def test_positions_pair_what_labels_cannot():
    check(lazy().reset_index(drop=True)[list(X)], lazy()["w"])
    order = np.random.default_rng(0).permutation(500)
    check(da.from_array(X.to_numpy(), chunks=(100, 9))[order], FRAME["w"].to_numpy()[order])
    with pytest.raises(ValueError, match="Filter the rows and their weights alike"):
        check(lazy()[list(X)], lazy()[lazy()["v0"] > 0]["w"])
