"""Real tables of the kind that goes into a Pipeline, from SKFACTOR_REFERENCE_DIR."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import datasets


def folder() -> Path:
    """Where the data are."""
    if "SKFACTOR_REFERENCE_DIR" not in os.environ:
        raise SystemExit("Set SKFACTOR_REFERENCE_DIR to the folder that holds data/tables.")
    return Path(os.environ["SKFACTOR_REFERENCE_DIR"]) / "data"


def problems() -> list[Any]:
    """Each table's name, size, number of factors and lowest known discrepancy."""
    return list(pd.read_csv(folder() / "tables" / "problems.csv").itertuples())


def load_table(name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """The complete rows of the columns that vary, and their classes if they have any."""
    if hasattr(datasets, f"load_{name}"):
        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
        y = None if name == "diabetes" else y
    else:
        path = folder() / "tables" / f"{name}.csv.gz"
        frame = pd.read_csv(path if path.exists() else folder() / f"{name}.csv").dropna()
        y = pd.factorize(frame.pop("class"))[0] if "class" in frame else None
        frame = frame.filter(regex=r"^x\d$") if name == "holzinger_swineford" else frame
        X = frame.to_numpy(float)
    return np.ascontiguousarray(X[:, np.ptp(X, axis=0) > 0]), y
