"""
Data larger than memory
=======================

A fit needs only the means and cross-products of the rows, so it can read them a file at a time.
Eight small files of real answers stand in here for any number of large ones.
"""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import pandas as pd

from skfactor import FactorAnalyzer
from skfactor.datasets import load_bfi
from skfactor.plot import ScreeDisplay

answers, folder = load_bfi(as_frame=True).data, tempfile.TemporaryDirectory()
for part in range(8):
    answers[part::8].to_csv(Path(folder.name) / f"part{part}.csv", index=False)

# %%
# ``partial_fit`` takes one chunk at a time, and gives the model of one fit to all rows.

streamed = FactorAnalyzer(5, missing="pairwise", rotation="varimax")
for path in sorted(Path(folder.name).glob("*.csv")):
    streamed.partial_fit(pd.read_csv(path))
whole = FactorAnalyzer(5, missing="pairwise", rotation="varimax").fit(answers)
print(streamed.n_samples_, "rows")
print(streamed.explained_variance_.round(4), whole.explained_variance_.round(4), sep="\n")

# %%
# Dask can read the files several times, on many workers, so it also takes full-information
# likelihood, ordinal items and robust tests. The scores stay lazy until you compute or store them.

lazy = dd.read_csv(Path(folder.name) / "*.csv")
fa = FactorAnalyzer(rotation="varimax").fit(lazy)
print(fa.transform(lazy).head(3).round(2))
display = ScreeDisplay.from_estimator(fa)
folder.cleanup()
