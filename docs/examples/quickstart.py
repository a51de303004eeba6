"""
Quick start, with no other package
==================================

Choose the number of factors by BIC, rotate them, and cluster pupils on their scores.
"""

# sphinx_gallery_thumbnail_path = "images/paths.png"
import warnings

import numpy as np
from sklearn.cluster import KMeans
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfactor import FactorAnalyzer, InSample, Rotator, bic_scorer
from skfactor.datasets import load_holzinger_swineford
from skfactor.exceptions import HeywoodWarning

tests = load_holzinger_swineford()
pipe = make_pipeline(FactorAnalyzer(), Rotator("promax"), KMeans(3, n_init=10, random_state=0))
grid = {"factoranalyzer__n_factors": range(1, 6)}

with warnings.catch_warnings():
    # Four and five factors are too many for nine tests, and each would warn of a Heywood case.
    warnings.simplefilter("ignore", HeywoodWarning)
    search = GridSearchCV(pipe, grid, scoring=bic_scorer, cv=InSample()).fit(tests.data)
analyzer, rotator, kmeans = search.best_estimator_

print("BIC by number of factors")
for count, score in zip(range(1, 6), search.cv_results_["mean_test_score"], strict=True):
    print(f"{count:>3}{-score:10.1f}", "<- chosen" * (count == analyzer.n_factors_))

header = "".join(f"{name:>9}" for name in rotator.get_feature_names_out())
print(f"\n{'Loadings':<14}{header}")
for name, loadings in zip(tests.feature_names, rotator.loadings_, strict=True):
    print(f"{name:<14}" + "".join(f"{value:9.2f}" for value in loadings))

print(f"\n{'Clusters':<14}{header}   pupils   in grade 8")
for cluster, centre in enumerate(kmeans.cluster_centers_):
    members = kmeans.labels_ == cluster
    profile = "".join(f"{value:9.2f}" for value in centre)
    print(
        f"cluster {cluster:<6}{profile}{members.sum():9}{np.mean(tests.grade[members] == 8):13.0%}"
    )
