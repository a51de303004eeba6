"""Store small models in the current format. Run it once per format, and keep what it writes."""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse

sys.path.insert(0, str(Path(__file__).parent.parent))
from helpers import battery, blanked, simulated

from skfactor import FactorAnalyzer, FactorImputer, Inference, Rotator, ScaleScorer
from skfactor._estimators.storage import FORMAT
from skfactor.selection import InformationCriterion


def models():
    """Each kind of stored state, with rows to try it on."""
    X, wide = battery(200), simulated(8, 205, 2).clip(0)
    gaps = blanked(X, 0.05)
    rotation = Rotator("promax", prerotation=Rotator("quartimax"))
    analyzer = FactorAnalyzer(3, score_method="ten_berge")
    scores = analyzer.fit_transform(X)
    return {
        "rotated": (FactorAnalyzer(InformationCriterion(), rotation=rotation).fit(X), gaps),
        "gaps": (FactorAnalyzer(2, partial=[8]).fit(gaps), gaps),
        "ordinal": (FactorAnalyzer(3, correlation="polychoric").fit(X.round()), X.round()),
        "robust": (
            FactorAnalyzer(
                3,
                method="dwls",
                correlation="polychoric",
                score_method="ebm",
                inference=Inference("survey"),
            ).fit(X.round(), clusters=np.arange(200) // 4),
            X.round(),
        ),
        "named": (FactorAnalyzer(3, factor_names={"first": 4}, min_observed=3).fit(X), gaps),
        "scales": (ScaleScorer({"sum": [0, 1]}, method="sum").fit(X), gaps),
        "imputer": (FactorImputer(3).fit(gaps), gaps),
        "wide": (FactorAnalyzer(2).fit(wide), wide),
        "sparse": (FactorAnalyzer(2).fit(sparse.csr_array(wide)), wide),
        "stream": (FactorAnalyzer(3, missing="pairwise").partial_fit(gaps), gaps),
        "given": (FactorAnalyzer.from_loadings(analyzer.loadings_, mean=np.zeros(9)), X),
        "rotator": (Rotator("oblimin").fit(scores), np.asarray(scores)),
    }


def behaviour(model, rows):
    """What a stored model must still give."""
    names = [name for name in dir(model) if name.endswith("_") and not name.startswith("_")]
    values = {name: getattr(model, name, None) for name in names}
    kept = {
        k: v for k, v in values.items() if isinstance(v, np.ndarray | float) and np.size(v) < 100
    }
    return {**kept, "transform": model.transform(rows)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = {
        name: (pickle.dumps(model, protocol=4), rows[:4], behaviour(model, rows[:4]))
        for name, (model, rows) in models().items()
    }
    with (Path(__file__).parent / f"format{FORMAT}.pickle").open("xb") as file:
        pickle.dump(stored, file, protocol=4)
