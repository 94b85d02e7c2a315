"""Scores of one time per recording, such as the end of suppression."""

from typing import Any

import numpy as np
from sklearn.metrics import make_scorer

from skeeg._core import check_real


def mean_time_distance(y_true: Any, y_pred: Any) -> float:
    """Compute how far the predicted times are from the true ones, on average.

    ``time_distance_scorer`` gives its negative, so that higher is better.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_recordings,)
        Seconds. What has not ended is the recording's length.

    Returns
    -------
    float
        Seconds.

    Examples
    --------
    >>> from skeeg.metrics import mean_time_distance
    >>> mean_time_distance([0, 40], [2, 30])
    6.0
    """
    return float(_distances(y_true, y_pred).mean())


def tolerance_accuracy_score(
    y_true: Any, y_pred: Any, tolerance: float = 10.0
) -> float:
    """Compute the share of recordings whose time is right to within a tolerance.

    ``tolerance_accuracy_scorer`` is its scorer at 10 s. For 5 s, use
    ``make_scorer(tolerance_accuracy_score, tolerance=5)``.

    Parameters
    ----------
    y_true, y_pred
        As in `mean_time_distance`.
    tolerance : float, default=10.0
        Seconds; a distance of just so much is right.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> from skeeg.metrics import tolerance_accuracy_score
    >>> tolerance_accuracy_score([0, 40], [2, 30], tolerance=5)
    0.5
    """
    limit = check_real("tolerance", tolerance, 0) + 1e-9
    return float((_distances(y_true, y_pred) <= limit).mean())


def _distances(y_true: Any, y_pred: Any) -> np.ndarray:
    true, predicted = (np.asarray(y, dtype=np.float64) for y in (y_true, y_pred))
    if not (true.ndim == 1 and true.size and true.shape == predicted.shape):
        raise ValueError(
            "y_true and y_pred must hold one time for each recording; got shapes "
            f"{true.shape} and {predicted.shape}."
        )
    if not (np.isfinite(true).all() and np.isfinite(predicted).all()):
        raise ValueError(
            "The times must be finite. For what has not ended, give the recording's "
            "length; for no suppression, 0."
        )
    return np.abs(true - predicted)


time_distance_scorer = make_scorer(mean_time_distance, greater_is_better=False)
tolerance_accuracy_scorer = make_scorer(tolerance_accuracy_score)
