"""
Factors as the features of a classifier
=======================================

Tell three wine cultivars apart from a few rotated factors of 13 chemical measurements.
"""

import warnings

from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, Rotator
from skfactor.exceptions import HeywoodWarning
from skfactor.plot import SelectionDisplay

wine = load_wine()
X, X_test, y, y_test = train_test_split(
    wine.data, wine.target, stratify=wine.target, random_state=0
)

pipe = make_pipeline(FactorAnalyzer(), Rotator("varimax"), LogisticRegression())
search = GridSearchCV(pipe, {"factoranalyzer__n_factors": [1, 2, 3]})
with warnings.catch_warnings():
    # A Heywood case in a small fold spoils interpretation, and accuracy is the judge here.
    warnings.simplefilter("ignore", HeywoodWarning)
    search.fit(X, y)

analyzer, rotator, classifier = search.best_estimator_
print(f"{analyzer.n_factors_} factors; accuracy on new wines {search.score(X_test, y_test):.1%}")
for name, loadings, slopes in zip(
    rotator.get_feature_names_out(), rotator.loadings_.T, classifier.coef_.T, strict=True
):
    strongest = ", ".join(wine.feature_names[i] for i in (-abs(loadings)).argsort()[:3])
    print(f"{name} ({strongest}): coefficients by cultivar {slopes.round(1)}")

# %%
# The search tried one to three factors.

display = SelectionDisplay.from_estimator(search)
