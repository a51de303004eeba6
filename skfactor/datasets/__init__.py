"""Small classic data sets, which ship with the package."""

import csv
from importlib.resources import files

import numpy as np
from sklearn.utils import Bunch

from skfactor._base.typing import Array, TableLike

__all__ = ["load_bfi", "load_harman74", "load_holzinger_swineford"]

_HOLZINGER_SWINEFORD = """\
Nine mental test scores of 301 seventh- and eighth-grade pupils of two Chicago-area schools,
from Holzinger, K. J. and Swineford, F. (1939), A study in factor analysis: the stability of a
bi-factor solution, Supplementary Educational Monographs 48, University of Chicago. Exported from
the data set HolzingerSwineford1939 of the R package lavaan, where the tests are x1 to x9.
"""

_BFI = """\
Answers of 2,800 people to 25 personality items of the International Personality Item Pool
(ipip.ori.org), from 1, very inaccurate, to 6, very accurate. They were collected by William
Revelle's Synthetic Aperture Personality Assessment project; see Revelle, W., Wilt, J. and
Rosenthal, A. (2010), Individual differences in cognition, in Handbook of Individual Differences in
Cognition, Springer. Exported from the data set bfi of the R package psychTools.
"""

_BFI_N_ITEMS = 25
"""The items come first in the file, and the demographic columns after them."""

_BFI_KEYS = {
    "agreeableness": "-A1 A2 A3 A4 A5",
    "conscientiousness": "C1 C2 C3 -C4 -C5",
    "extraversion": "-E1 -E2 E3 E4 E5",
    "neuroticism": "N1 N2 N3 N4 N5",
    "openness": "O1 -O2 O3 O4 -O5",
}

_HARMAN74 = """\
Correlations of 24 psychological tests given to 145 seventh- and eighth-grade pupils by Holzinger
and Swineford, from Harman, H. H. (1976), Modern Factor Analysis, third edition, table 7.4,
University of Chicago Press. Exported from the data set Harman74.cor of R's datasets package.
"""


def _read_csv(name: str) -> tuple[list[str], Array]:
    """The header of a bundled CSV file, and its cells as text."""
    text = (files(__name__) / "data" / name).read_text(encoding="utf-8")
    header, *rows = csv.reader(text.splitlines())
    return header, np.array(rows, dtype=object)


def _as_frame(values: Array, columns: list[str], index: list[str] | None = None) -> TableLike:
    """A pandas DataFrame of the values. pandas is optional, so it is imported on demand."""
    import pandas as pd

    return pd.DataFrame(values, index=index, columns=columns)


def load_holzinger_swineford(*, as_frame: bool = False) -> Bunch:
    """Holzinger and Swineford's (1939) visual, verbal and speed tests, three of each.

    Parameters
    ----------
    as_frame : bool, default=False
        Return ``data`` as a pandas DataFrame.

    Returns
    -------
    dataset : Bunch
        ``data`` of shape (301, 9), ``feature_names``, each pupil's ``school`` and ``grade``
        (one grade is NaN), and ``DESCR`` with the source.

    Examples
    --------
    >>> from skfactor.datasets import load_holzinger_swineford
    >>> load_holzinger_swineford().feature_names[:3]
    ['visual', 'cubes', 'lozenges']
    """
    header, rows = _read_csv("holzinger_swineford.csv")
    data = rows[:, 2:].astype(float)
    if as_frame:
        data = _as_frame(data, header[2:])
    return Bunch(
        data=data,
        feature_names=header[2:],
        school=rows[:, 0].astype(str),
        grade=rows[:, 1].astype(float),
        DESCR=_HOLZINGER_SWINEFORD,
    )


def load_bfi(*, as_frame: bool = False) -> Bunch:
    """A Big Five questionnaire of 25 six-point items, with missing values and reversed items.

    Parameters
    ----------
    as_frame : bool, default=False
        Return ``data`` as a pandas DataFrame.

    Returns
    -------
    dataset : Bunch
        ``data`` of shape (2800, 25), ``feature_names``, the scales' ``keys_by_scale`` for
        :class:`skfactor.ScaleScorer`, each person's ``gender`` (1 male, 2 female), ``education``
        (1 to 5, or NaN) and ``age``, and ``DESCR`` with the source.

    Examples
    --------
    >>> from skfactor.datasets import load_bfi
    >>> load_bfi().keys_by_scale["openness"]
    ['O1', '-O2', 'O3', 'O4', '-O5']
    """
    header, rows = _read_csv("bfi.csv")
    data = rows[:, :_BFI_N_ITEMS].astype(float)
    if as_frame:
        data = _as_frame(data, header[:_BFI_N_ITEMS])
    demographics = dict(
        zip(header[_BFI_N_ITEMS:], rows[:, _BFI_N_ITEMS:].T.astype(float), strict=True)
    )
    return Bunch(
        data=data,
        feature_names=header[:_BFI_N_ITEMS],
        keys_by_scale={name: items.split() for name, items in _BFI_KEYS.items()},
        DESCR=_BFI,
        **demographics,
    )


def load_harman74(*, as_frame: bool = False) -> Bunch:
    """Harman's correlations of 24 psychological tests, for ``fit_covariance``.

    Parameters
    ----------
    as_frame : bool, default=False
        Return ``corr`` as a labelled pandas DataFrame.

    Returns
    -------
    dataset : Bunch
        ``corr`` of shape (24, 24), ``n_samples`` (145), ``feature_names``, and ``DESCR`` with
        the source.

    Examples
    --------
    >>> from skfactor.datasets import load_harman74
    >>> load_harman74().corr.shape
    (24, 24)
    """
    header, rows = _read_csv("harman74.csv")
    corr = rows.astype(float)
    if as_frame:
        corr = _as_frame(corr, header, index=header)
    return Bunch(corr=corr, n_samples=145, feature_names=header, DESCR=_HARMAN74)
