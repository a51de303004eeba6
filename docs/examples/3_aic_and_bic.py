"""
AIC and BIC as scorers
======================

Choose the number of factors of a personality questionnaire in a ``GridSearchCV``. The criteria
already charge for parameters, so ``InSample`` fits and scores each model on all rows.
"""

from sklearn.model_selection import GridSearchCV

from skfactor import FactorAnalyzer, InSample, aic_scorer, bic_scorer
from skfactor.datasets import load_bfi
from skfactor.plot import SelectionDisplay

X = load_bfi(as_frame=True).data.dropna()
search = GridSearchCV(
    FactorAnalyzer(heywood="ignore"),
    {"n_factors": range(3, 11)},
    scoring={"AIC": aic_scorer, "BIC": bic_scorer},
    refit="BIC",
    cv=InSample(),
).fit(X)

results = search.cv_results_
print("factors       AIC       BIC")
for row in zip(
    results["param_n_factors"], -results["mean_test_AIC"], -results["mean_test_BIC"], strict=True
):
    print("{:7}{:10.0f}{:10.0f}".format(*row))
print(search.best_params_)

# %%
# With no other parameter to search, ``n_factors="bic"`` does the same from one reading of the rows.
# In so large a sample both criteria count minor factors, beyond the five that were intended.

display = SelectionDisplay.from_estimator(FactorAnalyzer("bic").fit(X))
