"""The features of each recording, as `PostictalFeatures` gives them to a detector."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from sklearn.utils import check_array

from skeeg._signals import is_opened_lazily
from skeeg.postictal._families import QUANTILES

# Every result starts with these features, which is how a detector finds them.
LEADING_FEATURES = ("live_share", *(f"q{q}_artifact" for q in QUANTILES))
_NOT_FEATURES = (
    f"not what PostictalFeatures gives: (n_features, n_seconds) for each recording, "
    f"with its first {len(LEADING_FEATURES)} features unchanged. Transform the "
    "signals with it first."
)


def is_ragged(X: Any) -> bool:
    """Whether ``X`` holds a separate array for each recording."""
    if isinstance(X, list | tuple):
        return any(map(is_opened_lazily, X)) or len({np.shape(row) for row in X}) > 1
    return isinstance(X, np.ndarray | pd.Series) and X.ndim == 1 and X.dtype == object


def check_features(X: Any) -> list[np.ndarray]:
    """Return each recording's ``(n_features, n_seconds)``."""
    options = {"ensure_2d": False, "allow_nd": True, "input_name": "X"}
    if any(map(is_opened_lazily, X if is_ragged(X) else [X])):
        raise ValueError(f"X holds recordings, and is {_NOT_FEATURES}")
    if is_ragged(X):
        rows = [check_array(row, dtype=np.float32, **options) for row in X]
    else:
        rows = list(check_array(X, dtype=np.float32, **options))
    for P in rows:
        n = len(LEADING_FEATURES)
        is_shaped = P.ndim == 2 and n < len(P) == len(rows[0]) and P.size
        if not (is_shaped and P[:n].min() >= 0 and P[0].max() <= 1):
            raise ValueError(f"X, with a row of shape {P.shape}, is {_NOT_FEATURES}")
    if not rows:
        raise ValueError("X is empty. Give at least one recording.")
    return rows


def find_pooled_amplitudes(rows: list[np.ndarray]) -> np.ndarray:
    """Return the index of the first feature in each set of amplitude quantiles."""
    n = len(QUANTILES)
    starts = np.arange(1, len(rows[0]) - n + 1, n)
    for P in rows:
        runs = P[starts[:, np.newaxis] + np.arange(n)]
        starts = starts[(np.diff(runs, axis=1, prepend=0) >= 0).all(axis=(1, 2))]
    return starts


def design_matrix(P: np.ndarray, starts: np.ndarray, seconds: int | None) -> np.ndarray:
    """Return the classifier's input, with a row for each second.

    Beside the features it has the log ratio of the high-amplitude channels to the low
    ones, as a running median. A tree cannot form ratios, and would otherwise take
    activity in a quarter of the channels for an artifact.
    """
    parts = [P[len(LEADING_FEATURES) :]]
    for upper in (3, 4) if seconds else ():
        high, low = (np.abs(P[starts + q]) + np.float32(1e-6) for q in (upper, 1))
        parts.append(median_filter(np.log(high / low), (1, seconds), mode="reflect"))
    return np.concatenate(parts).T
