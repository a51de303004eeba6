"""Containers, untidy frames, saved files and typed matrices."""

import copy
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from helpers import battery, blanked, close, harman, named
from scipy import sparse

from skfactor import FactorAnalyzer
from skfactor.exceptions import DataWarning, HeywoodWarning

WHOLE = np.column_stack([np.round(2 * battery()[:, :8]), battery()[:, 8] > 0])
GAPPED = blanked(WHOLE, 0.03)


def scores(X):
    return np.asarray(FactorAnalyzer(3, rotation="promax").fit_transform(X))


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


CONTAINERS = {
    "list": lambda X: [[None if np.isnan(x) else x for x in row] for row in X],
    "float32": lambda X: X.astype("float32"),
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "masked": lambda X: np.ma.array(np.nan_to_num(X, nan=99), mask=np.isnan(X)),
    "sparse": sparse.coo_array,
    "unnamed frame": pd.DataFrame,
    "nullable": lambda X: named(X).astype("Int64").astype({"v8": "boolean", "v0": "Float32"}),
    "arrow": lambda X: named(X).convert_dtypes(dtype_backend="pyarrow"),
    "object": lambda X: named(X).astype("Int64").astype(object),
    "decimal": lambda X: named(X).map(lambda x: None if np.isnan(x) else Decimal(x)),
    "categorical": lambda X: named(X).astype("category"),
    "polars": lambda X: pl.from_pandas(named(X)).cast({"v0": pl.Int8, "v8": pl.Boolean}),
}


@pytest.mark.parametrize("values", [WHOLE, GAPPED], ids=["whole", "gapped"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_and_is_not_modified(container, values):
    X = CONTAINERS[container](values)
    before = repr(copy.deepcopy(X))
    close(scores(X), scores(values))
    assert repr(X) == before


def test_integers_and_memory_maps(tmp_path):
    np.save(tmp_path / "x.npy", WHOLE.astype("int8"))
    close(scores(np.load(tmp_path / "x.npy", mmap_mode="r")), scores(WHOLE))


def test_files_of_other_programs(tmp_path):
    frame = named(GAPPED)
    labels = {"v8": {0: "no", 1: "yes"}}
    frame.to_excel(tmp_path / "x.xlsx", index=False)
    frame.to_stata(tmp_path / "x.dta", write_index=False, value_labels=labels)
    pyreadstat.write_sav(frame, str(tmp_path / "x.sav"), variable_value_labels=labels)
    for read in (
        pd.read_excel(tmp_path / "x.xlsx"),
        pd.read_stata(tmp_path / "x.dta"),
        pd.read_spss(tmp_path / "x.sav", convert_categoricals=False),
    ):
        close(scores(read), scores(GAPPED))
    # pandas sorts SPSS's labels alphabetically, which loses their order.
    with pytest.raises(ValueError, match="'v8'.*convert_categoricals=False"):
        scores(pd.read_spss(tmp_path / "x.sav"))


FRAME = named(battery().round(3))
CSV = FRAME.to_csv(index=False, lineterminator="\n")


def read(text, **options):
    return pd.read_csv(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + CSV,
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\n\n"),
        CSV + ",,,,,,,,\n" * 3,
        CSV.replace(",", ", "),
    ],
    ids=["byte-order mark", "windows", "blank lines", "empty rows", "spaces"],
)
def test_saved_files_that_read_cleanly(text):
    close(scores(read(text))[:500], scores(FRAME))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (CSV.replace(",", ";"), {}, "sep=';'"),
        (CSV.replace(",", "\t"), {}, r"sep='\\t'"),
        (CSV.replace(",", " "), {}, "sep=' '"),
        (CSV.replace(",", ";").replace(".", ","), {}, "sep=';'.*decimal"),
        (CSV.replace(",", ";").replace(".", ","), {"sep": ";"}, "'v0'.*decimal commas"),
        ("Survey results 2024\n" + CSV, {}, "title row"),
        ("Survey results,,,,,,,,\n" + CSV, {}, "'Survey results'.*title row"),
        ("sep=;\n" + CSV.replace(",", ";"), {}, "title row"),
        (CSV + "Total,1,2,3,4,5,6,7,8\n", {}, "'v0'.*'Total'.*footer"),
        (CSV + ".,1,2,3,4,5,6,7,8\n", {}, "'v0'.*na_values"),
    ],
    ids=lambda value: "" if len(str(value)) > 40 else None,
)
def test_saved_files_that_pandas_misreads(text, options, cause):
    with pytest.raises(ValueError, match=cause):
        scores(read(text, **options))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FRAME.to_csv(), "index_col=0"),
        (CSV.split("\n", 1)[1], "header=None"),
        (CSV.replace("\n", ",\n"), "'Unnamed: 9'"),
    ],
    ids=["index", "no header", "trailing comma"],
)
def test_saved_files_that_gain_a_column_or_lose_a_row(text, cause):
    with pytest.warns(DataWarning, match=cause):
        scores(read(text))


@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize(
    ("column", "remedy"),
    [
        ([f"P{i}" for i in range(500)], "identifier"),
        ([f"{i:04}" for i in range(500)], "to_numeric"),
        (pd.date_range("2020", periods=500), "dates"),
        (pd.date_range("2020", periods=500, tz="UTC"), "dates"),
        (pd.to_timedelta(range(500), "D"), "dates"),
        (pd.Categorical(["a", "b"] * 250), "ordered categorical"),
        ([np.inf] + [0.5] * 499, "NaN"),
        (np.arange(500) * 1e200, "power of ten"),
    ],
)
def test_a_bad_column_is_named_with_the_remedy(library, column, remedy):
    with pytest.raises(ValueError, match=f"'odd'.*{remedy}"):
        scores(library(FRAME.assign(odd=column)))


def test_a_repeated_name_and_an_infinity_in_new_rows():
    with pytest.raises(ValueError, match="'v0' is repeated"):
        scores(FRAME.rename(columns={"v1": "v0"}))
    fa = FactorAnalyzer(3).fit(FRAME)
    for method in (fa.transform, fa.score):
        with pytest.raises(ValueError, match="infinity in 'v3'"):
            method(FRAME.assign(v3=-np.inf))


@pytest.mark.parametrize(
    "weights", [-np.ones(500), np.ones(3), np.full(500, 1 / 500), np.full(500, np.nan)]
)
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weight"):
        FactorAnalyzer(3).fit(FRAME, sample_weight=weights)


def test_a_failed_refit_leaves_the_old_model():
    fa = FactorAnalyzer(3, rotation="promax").fit(FRAME)
    before = fa.transform(FRAME)
    with pytest.raises(ValueError, match="infinity"):
        fa.fit(np.full((20, 4), np.inf))
    with pytest.raises(HeywoodWarning):  # Warnings are errors here, and come after the work.
        fa.set_params(n_factors=1).fit_covariance([[1], [0.8, 1], [0.8, 0.5, 1]])
    close(fa.transform(FRAME), before, 0)
    assert list(fa.feature_names_in_) == list(FRAME)


def test_matrices_as_users_type_them():
    corr = harman()
    expected = FactorAnalyzer(4).fit_covariance(corr).loadings_
    frame = named(corr).set_axis(named(corr).columns)
    for matrix in (
        np.tril(corr),
        np.triu(corr),
        np.where(np.tri(24), corr, np.nan),
        [list(row[: i + 1]) for i, row in enumerate(corr)],
        [row[i:] for i, row in enumerate(corr)],
        pl.from_pandas(frame),
        frame.iloc[::-1],
    ):
        fa = FactorAnalyzer(4).fit_covariance(matrix)
        close(fa.loadings_, expected)
    means = pd.Series(np.arange(24.0), frame.columns)
    close(fa.fit_covariance(frame, mean=means[::-1]).mean_, means)
    assert list(fa.feature_names_in_) == list(frame)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0.5, 0.2], [0.5, 1, 0.1]], "square"),
        ([[1, 0.5, 0.2], [0.4, 1, 0.1], [0.2, 0.1, 1]], "not symmetric.*x0.*x1"),
        ([[1], [1.5, 1], [0.2, 0.1, 1]], "beyond 1"),
        ([[0], [0.5, 0], [0.2, 0.1, 0]], "diagonal"),
        ([[-1], [0.5, 1], [0.2, 0.1, 1]], "negative variance"),
        ([[1], [np.nan, 1], [0.2, 0.1, 1]], "missing"),
        (pd.DataFrame({"name": ["a", "b"], "a": [1, 0.5], "b": [0.5, 1]}), "index_col=0"),
        (pd.DataFrame([[1, 0.5], [0.5, 1]], ["a", "c"], ["a", "b"]), "'b' has no row"),
    ],
)
def test_implausible_matrices_are_explained(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        FactorAnalyzer(1).fit_covariance(matrix)


def test_raw_rows_after_a_matrix_without_means_warn():
    fa = FactorAnalyzer(3).fit_covariance(FRAME.corr(), 500)
    assert fa.transform(FRAME).shape == (500, 3)
    with pytest.warns(DataWarning, match="given no means"):
        fa.transform(FRAME + 4)


def test_gaps_saved_as_spaces():
    text = named(blanked(battery(), 0.05)).to_csv(index=False, na_rep=" ")
    with pytest.raises(ValueError, match="'v0'.*skipinitialspace=True"):
        FactorAnalyzer(3).fit(pd.read_csv(io.StringIO(text)))
    fa = FactorAnalyzer(3).fit(pd.read_csv(io.StringIO(text), skipinitialspace=True))
    close(fa.loadings_, FactorAnalyzer(3).fit(blanked(battery(), 0.05)).loadings_)
