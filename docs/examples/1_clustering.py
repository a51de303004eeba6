"""
Reduction before clustering
===========================

Cluster wines on their factor scores, and compare the clusters with the known cultivars. Three
factors do about as well as all 13 standardized columns, and can be read.
"""

from sklearn.cluster import KMeans
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfactor import FactorAnalyzer
from skfactor.plot import ScoresDisplay

X, cultivars = load_wine(return_X_y=True)

reductions = {
    "13 raw columns": "passthrough",
    "13 standardized columns": StandardScaler(),
    "3 principal components": make_pipeline(StandardScaler(), PCA(3)),
    "3 factors": FactorAnalyzer(3, rotation="varimax"),
}
for title, reduction in reductions.items():
    pipe = make_pipeline(reduction, KMeans(3, n_init=10, random_state=0))
    agreement = adjusted_rand_score(cultivars, pipe.fit_predict(X))
    print(f"{title:<24} {pipe[-1].n_features_in_:>2} features, adjusted Rand index {agreement:.2f}")

# %%
# The three factors separate the cultivars, and the arrows say which measurements do it.

wine = load_wine(as_frame=True)
analyzer = FactorAnalyzer(3, rotation="varimax").fit(wine.data)
display = ScoresDisplay.from_estimator(analyzer, wine.data, groups=wine.target, biplot=True)
