"""Sensitivity and specificity."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import make_scorer, multilabel_confusion_matrix
from sklearn.utils.multiclass import unique_labels
from sklearn.utils.validation import column_or_1d

from skeeg._core import warn


def specificity_score(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    pos_label: Any = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Compute the share of negatives that are predicted negative, TN / (TN + FP).

    ``specificity_scorer`` is this function as a scorer.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        The true and the predicted labels.
    pos_label : label, optional
        The positive class; all others are negative. It is needed unless the labels are
        0 and 1, -1 and 1, or booleans.
    sample_weight : array-like of shape (n_samples,), optional
        The weight of each sample.

    Returns
    -------
    float
        From 0 to 1. NaN, with a warning, if ``y_true`` has no negatives.

    Examples
    --------
    >>> from skeeg.metrics import specificity_score
    >>> specificity_score([0, 0, 0, 0, 1], [0, 0, 0, 1, 1])
    0.75
    """
    return _share_right(False, y_true, y_pred, pos_label, sample_weight)


def sensitivity_score(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    pos_label: Any = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Compute the share of positives that are predicted positive, TP / (TP + FN).

    This is recall, except that a recording with no seizure scores NaN and not 0, which
    would drag down a mean over folds. ``sensitivity_scorer`` is its scorer.

    Parameters
    ----------
    y_true, y_pred, pos_label, sample_weight
        As in `specificity_score`.

    Returns
    -------
    float
        From 0 to 1. NaN, with a warning, if ``y_true`` has no positives.

    Examples
    --------
    >>> from skeeg.metrics import sensitivity_score
    >>> sensitivity_score([0, 0, 0, 1, 1], [0, 0, 0, 0, 1])
    0.5
    """
    return _share_right(True, y_true, y_pred, pos_label, sample_weight)


def _share_right(
    positive: bool, y_true: Any, y_pred: Any, pos_label: Any, sample_weight: Any
) -> float:
    """Return the recall of the positive class, or of the negative class."""
    name, kind = (
        ("sensitivity", "positives") if positive else ("specificity", "negatives")
    )
    y_true, y_pred = column_or_1d(y_true), column_or_1d(y_pred)
    labels = unique_labels(y_true, y_pred).tolist()
    if pos_label is None:
        if not (set(labels) <= {0, 1} or set(labels) <= {-1, 1}):
            raise ValueError(
                f"Which of the labels {labels} is positive? Give pos_label; for a "
                f"scorer, make_scorer({name}_score, pos_label=...)."
            )
        pos_label = 1
    elif pos_label not in labels and len(labels) > 1:
        # With a single label, this is just a fold that has no positives.
        raise ValueError(f"pos_label={pos_label!r} is not among the labels {labels}.")
    counts = multilabel_confusion_matrix(
        y_true == pos_label,
        y_pred == pos_label,
        sample_weight=sample_weight,
        labels=[1],
    )[0, int(positive)]
    if counts.sum() == 0:
        warn(
            f"{name.title()} is undefined, and set to NaN: y_true has no {kind}.",
            UndefinedMetricWarning,
        )
        return np.nan
    return float(counts[int(positive)] / counts.sum())


sensitivity_scorer = make_scorer(sensitivity_score)
specificity_scorer = make_scorer(specificity_score)
