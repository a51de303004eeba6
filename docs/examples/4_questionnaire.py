"""
A questionnaire from start to end
=================================

From 2,800 people's raw answers to named factors, reliabilities, scale scores and a table for a
paper.
"""

from skfactor import FactorAnalyzer, ScaleScorer, compare_counts, reliability
from skfactor.datasets import load_bfi
from skfactor.plot import LoadingsDisplay

answers = load_bfi(as_frame=True).data
print(compare_counts(answers, rules=["parallel", "ekc", "nest", "hull", "map"], max_factors=6))

# %%
# The questionnaire was written for five traits. A marker item names each factor.

markers = {"agreeable": "A3", "diligent": "C2", "outgoing": "E4", "anxious": "N1", "open": "O3"}
fa = FactorAnalyzer(
    5, method="dwls", correlation="polychoric", rotation="oblimin", factor_names=markers
)
display = LoadingsDisplay.from_estimator(fa.fit(answers))

# %%
# Each factor's items make a scale, with the reversed ones turned.

print(reliability(fa, answers))
print(ScaleScorer(fa).set_output(transform="pandas").fit_transform(answers).head(3))

# %%
# ``to_markdown`` and ``to_excel`` take the same options.

print(fa.summary().to_latex(sort=True, threshold=0.3, decimals=2))
