"""Ranks and ordinal items."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import (
    TRUE_LOADINGS,
    aligned,
    battery,
    blanked,
    close,
    from_r,
    holzinger,
    named,
    real_data,
    simulated,
)
from scipy.stats import spearmanr

from skfactor import FactorAnalyzer, parallel_analysis
from skfactor.exceptions import DataWarning

LABELS = ["never", "rarely", "often", "always"]
ITEMS = np.digitize(battery(1500), [-0.5, 0.4, 1.2])


def polychoric(X, count=3, **fit_params):
    return FactorAnalyzer(count, correlation="polychoric", rotation="oblimin").fit(X, **fit_params)


@pytest.mark.parametrize("key", ["bfi_polychoric", "ability_tetrachoric"])
def test_agrees_with_lavcor(key):
    data = real_data(key.split("_")[0]).dropna()
    close(polychoric(data, 1).corr_, from_r()["lavaan"][key], 2e-4)


def test_mixed_columns_agree_with_lavcor():
    X = holzinger()
    for j, cuts in {0: [4, 5, 6], 3: [3.5], 6: [3, 4.5]}.items():
        X[:, j] = np.digitize(X[:, j], cuts)
    fa = polychoric(X)
    assert np.flatnonzero(fa.ordinal_).tolist() == [0, 3, 6]
    close(fa.corr_, from_r()["lavaan"]["mixed"], 2e-4)


def test_true_loadings_come_back_through_gaps():
    fa = polychoric(blanked(np.digitize(battery(20_000), [-0.5, 0.4, 1.2]), 0.2))
    close(aligned(fa.loadings_, TRUE_LOADINGS), TRUE_LOADINGS, 0.03)


def test_codes_and_labels_do_not_matter():
    expected = polychoric(ITEMS).transform(ITEMS)
    text = named(np.array(LABELS)[ITEMS])
    with_unused = pd.CategoricalDtype(["unused", *LABELS], ordered=True)
    for X in (ITEMS**3 - 5.5, text.astype(with_unused), pl.from_pandas(text).cast(pl.Enum(LABELS))):
        close(polychoric(X).transform(X), expected)
    fa = polychoric(text.astype(with_unused))
    close(fa.transform(text), expected)  # New rows are matched by label.
    with pytest.raises(ValueError, match=r"'v2' holds 'daily'"):
        fa.transform(text.assign(v2="daily"))


def test_scores_are_calibrated_estimates_of_the_factor():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(40_000, 1))
    X = np.digitize(0.7 * factor + np.sqrt(0.51) * rng.normal(size=(40_000, 6)), [0, 1])
    regression = FactorAnalyzer(1, correlation="polychoric").fit(X)
    scores = regression.transform(X)[:, 0]
    close(np.corrcoef(scores, factor[:, 0])[0, 1], regression.determinacy_[0], 0.01)
    bartlett = FactorAnalyzer(1, correlation="polychoric", score_method="bartlett").fit_transform(X)
    close(np.polyfit(factor[:, 0], bartlett[:, 0], 1), [1, 0], 0.02)
    close(np.corrcoef(regression.sample(40_000).T), np.corrcoef(X.T), 0.02)
    close(regression.transform([[7] * 6]), regression.transform([[2] * 6]))


def test_held_out_score_prefers_the_true_count_and_bic_is_refused():
    test = np.digitize(battery(5000, seed=1), [-0.5, 0.4, 1.2])
    assert np.argmax([polychoric(ITEMS, k).score(test) for k in (1, 2, 3)]) == 2
    with pytest.raises(ValueError, match="normal theory"):
        polychoric(ITEMS, "bic")
    with pytest.raises(ValueError, match="normal theory"):
        polychoric(ITEMS).bic(ITEMS)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.HeywoodWarning")
def test_empty_cells():
    z = battery(400)
    nested = np.column_stack([z[:, 3] + 0.8 * z[:, 0] > -0.5, z[:, 3] > 1.5, z[:, 8] > 0])
    assert not (nested[:, 1] & ~nested[:, 0]).any()
    assert 0.3 < polychoric(nested, 1).corr_[0, 1] < 0.95
    with pytest.warns(DataWarning, match="x0 .*x3 .* at its limit"):
        polychoric(ITEMS[:, [0, 1, 2, 0]], 1)


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.DataWarning")
@pytest.mark.parametrize(("n", "cut"), [(1000, 1), (200, 0.5)])
def test_parallel_analysis_uses_the_null_of_polychoric_correlations(n, cut):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(200, n, 8)) > cut
    spectra = [
        parallel_analysis(X, correlation="polychoric", n_draws=1).eigenvalue for X in samples
    ]
    found = parallel_analysis(samples[0], correlation="polychoric", n_draws=1000).threshold
    close(found[:3], np.quantile(spectra, 0.95, axis=0)[:3], 0.06)
    assert found[0] > parallel_analysis(samples[0]).threshold[0] + 0.1


@pytest.mark.filterwarnings("ignore::skfactor.exceptions.DataWarning")
def test_a_few_rare_answers_do_not_hide_the_factors():
    rare = np.eye(2000, 6)  # Each is answered once.
    X = np.column_stack([simulated(2000, 18, 3) > 0, rare])
    assert parallel_analysis(X, correlation="polychoric").n_factors >= 3


def test_spearman():
    X = holzinger()
    fa = FactorAnalyzer(3, correlation="spearman").fit(X)
    close(fa.corr_, spearmanr(X).statistic)
    close(fa.transform(X), FactorAnalyzer(3).fit_transform(named(X).rank()))
    close(fa.transform(X), FactorAnalyzer(3, correlation="spearman").fit_transform(np.exp(X)))
    gaps = named(blanked(X, 0.03))
    listwise = FactorAnalyzer(3, correlation="spearman", missing="listwise").fit(gaps)
    close(listwise.corr_, gaps.dropna().corr("spearman"))


def test_many_ranks_are_kept_as_a_summary():
    X = battery(5000)
    fa = FactorAnalyzer(3, correlation="spearman").fit(X)
    close(fa.transform(X), FactorAnalyzer(3).fit_transform(named(X).rank()), 0.01)


def test_continuous_columns_and_too_many_levels():
    with pytest.warns(DataWarning, match="every correlation is Pearson's"):
        close(polychoric(battery()).corr_, np.corrcoef(battery().T))
    frame = named(ITEMS).assign(v0=pd.Categorical(np.arange(1500) % 60, ordered=True))
    with pytest.raises(ValueError, match="50 levels, and 'v0'"):
        polychoric(frame)
