"""Scores of detected events, matched one to one with the true ones."""

from typing import Any

import numpy as np
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import make_scorer

from skeeg._core import check_real, flatten_events, kernel, warn

_FlatEvents = tuple[np.ndarray, np.ndarray]  # each event's row, and its span


def match_events(true: Any, predicted: Any, *, iou: float = 0.4) -> np.ndarray:
    """Pair the true and the detected events of one row, one to one.

    Two events can pair if their intersection over their union is at least ``iou``. As
    many pairs are made as is possible.

    Parameters
    ----------
    true, predicted : array-like of shape (n_events, 2)
        Onsets and offsets in seconds, in any order. On each side, events that overlap
        or nest count as one. Events that touch, to within 20 ms, stay apart.
    iou : float, default=0.4
        From 0, for any overlap, to 1.

    Returns
    -------
    ndarray of shape (n_pairs, 2, 2)
        Each pair's true event, then its detection.

    Examples
    --------
    >>> from skeeg.metrics import match_events
    >>> match_events([(0, 1), (5, 6)], [(0.2, 1.2), (5.8, 7)]).tolist()
    [[[0.0, 1.0], [0.2, 1.2]]]
    """
    a, b = flatten_events([true], "true"), flatten_events([predicted], "predicted")
    pairs = _pair(*a, *b, check_real("iou", iou, 0, 1))
    return np.stack([a[1][pairs[:, 0]], b[1][pairs[:, 1]]], axis=1)


def event_f1_score(y_true: Any, y_pred: Any, iou: float = 0.4) -> float:
    """Compute the F1 of events: twice the pairs, over true plus detected events.

    Counts are added up over the rows. ``event_f1_scorer`` is this function as a scorer.

    Parameters
    ----------
    y_true, y_pred : sequence of n_samples arrays of shape (n_events, 2)
        Each row's onsets and offsets in seconds, paired as in `match_events`.
    iou : float, default=0.4
        The intersection over union that a pair needs.

    Returns
    -------
    float
        From 0 to 1. It is 1 if there is nothing to find and nothing is found.

    Examples
    --------
    >>> from skeeg.metrics import event_f1_score
    >>> event_f1_score([[(0, 1), (5, 6)], []], [[(0.2, 1.2)], [(3, 4)]])
    0.5
    """
    pairs, n_true, n_predicted = _count(y_true, y_pred, iou)
    return 2 * pairs / (n_true + n_predicted) if n_true + n_predicted else 1.0


def event_precision_score(y_true: Any, y_pred: Any, iou: float = 0.4) -> float:
    """Compute the share of the detections that pair with a true event.

    ``event_precision_scorer`` is its scorer.

    Parameters
    ----------
    y_true, y_pred, iou
        As in `event_f1_score`.

    Returns
    -------
    float
        From 0 to 1. NaN, with a warning, if nothing is detected.

    Examples
    --------
    >>> from skeeg.metrics import event_precision_score
    >>> event_precision_score([[(0, 1), (5, 6)]], [[(0.2, 1.2)]])
    1.0
    """
    pairs, _, n_predicted = _count(y_true, y_pred, iou)
    return _share(pairs, n_predicted, "y_pred")


def event_sensitivity_score(y_true: Any, y_pred: Any, iou: float = 0.4) -> float:
    """Compute the share of the true events that pair with a detection.

    ``event_sensitivity_scorer`` is its scorer.

    Parameters
    ----------
    y_true, y_pred, iou
        As in `event_f1_score`.

    Returns
    -------
    float
        From 0 to 1. NaN, with a warning, if there are no true events.

    Examples
    --------
    >>> from skeeg.metrics import event_sensitivity_score
    >>> event_sensitivity_score([[(0, 1), (5, 6)]], [[(0.2, 1.2)]])
    0.5
    """
    pairs, n_true, _ = _count(y_true, y_pred, iou)
    return _share(pairs, n_true, "y_true")


def event_false_discovery_rate(y_true: Any, y_pred: Any, iou: float = 0.4) -> float:
    """Compute the share of the detections that pair with no true event.

    ``event_false_discovery_scorer`` gives its negative, so that higher is better.

    Parameters
    ----------
    y_true, y_pred, iou
        As in `event_f1_score`.

    Returns
    -------
    float
        From 0 to 1. NaN, with a warning, if nothing is detected.

    Examples
    --------
    >>> from skeeg.metrics import event_false_discovery_rate
    >>> event_false_discovery_rate([[(0, 1)]], [[(0.2, 1.2), (3, 4)]])
    0.5
    """
    pairs, _, n_predicted = _count(y_true, y_pred, iou)
    return _share(n_predicted - pairs, n_predicted, "y_pred")


def flatten_both(y_true: Any, y_pred: Any) -> tuple[_FlatEvents, _FlatEvents]:
    """Flatten two sets of events that must cover the same rows."""
    true, predicted = flatten_events(y_true, "y_true"), flatten_events(y_pred, "y_pred")
    if len(y_true) != len(y_pred):
        raise ValueError(
            f"y_true has events for {len(y_true)} row(s) and y_pred for {len(y_pred)}. "
            "Give a row with no events an empty list."
        )
    return true, predicted


def _count(y_true: Any, y_pred: Any, iou: float) -> tuple[int, int, int]:
    """Count the matched pairs, the true events and the predicted events."""
    (true_rows, true), (pred_rows, predicted) = flatten_both(y_true, y_pred)
    pairs = _pair(true_rows, true, pred_rows, predicted, check_real("iou", iou, 0, 1))
    return len(pairs), len(true), len(predicted)


def _share(numerator: int, denominator: int, name: str) -> float:
    """Divide two counts; warn and return NaN if the denominator is zero."""
    if denominator:
        return numerator / denominator
    message = f"The score is undefined, and set to NaN: {name} has no events."
    warn(message, UndefinedMetricWarning)
    return np.nan


def _pair(
    rows_a: np.ndarray, a: np.ndarray, rows_b: np.ndarray, b: np.ndarray, iou: float
) -> np.ndarray:
    """Pair greedily in order of time, which is optimal as pairs cannot cross."""
    pairs = np.empty((min(len(a), len(b)), 2), np.int64)
    return pairs[: _find_pairs(rows_a, a, rows_b, b, iou, pairs)]


@kernel
def _find_pairs(
    rows_a: np.ndarray,
    a: np.ndarray,
    rows_b: np.ndarray,
    b: np.ndarray,
    iou: float,
    pairs: np.ndarray,
) -> int:
    i = j = count = 0
    while i < len(a) and j < len(b):
        intersection = min(a[i, 1], b[j, 1]) - max(a[i, 0], b[j, 0])
        union = max(a[i, 1], b[j, 1]) - min(a[i, 0], b[j, 0])
        # The tolerance accepts a ratio that equals iou but for floating-point error.
        if (
            rows_a[i] == rows_b[j]
            and intersection > 0
            and intersection >= iou * union - 1e-9
        ):
            pairs[count, 0], pairs[count, 1] = i, j
            i, j, count = i + 1, j + 1, count + 1
        elif rows_a[i] < rows_b[j] or (rows_a[i] == rows_b[j] and a[i, 1] < b[j, 1]):
            i += 1
        else:
            j += 1
    return count


event_f1_scorer = make_scorer(event_f1_score)
event_precision_scorer = make_scorer(event_precision_score)
event_sensitivity_scorer = make_scorer(event_sensitivity_score)
event_false_discovery_scorer = make_scorer(
    event_false_discovery_rate, greater_is_better=False
)
