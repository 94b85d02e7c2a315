"""The feature distribution evaluation function (Tang et al. 2023, eq. 12)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.utils import check_X_y
from sklearn.utils.multiclass import check_classification_targets

from skeeg._core import check_real

_LARGEST_RATIO = 1e12  # for a row that lies on the centre of another class


def fdef(X: ArrayLike, y: ArrayLike, *, punishment: float = 1.0) -> float:
    r"""Measure how well features separate classes, with no classifier. Lower is better.

    .. math:: \mathrm{mean}\,[\,r + \alpha \max(r - 1, 0)\,], \qquad r = d_+ / d_-

    where :math:`d_+` is a row's Euclidean distance to the centre of its own class, and
    :math:`d_-` that to the nearest other centre. The paper sums; the mean does not grow
    with the number of rows.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The features, scaled as a classifier would see them.
    y : array-like of shape (n_samples,)
        The labels, of two or more classes.
    punishment : float, default=1.0
        The weight :math:`\alpha` on rows that are nearer to another class.

    Returns
    -------
    float
        0 if each class is one point, and about 1 or more if the classes coincide.

    Examples
    --------
    The centres are 1 and 11, so the ratios are 1/11, 1/9, 1/9 and 1/11.

    >>> from skeeg.metrics import fdef
    >>> round(fdef([[0], [2], [10], [12]], ["a", "a", "b", "b"]), 3)
    0.101
    """
    punishment = check_real("punishment", punishment, 0)
    features, labels = check_X_y(X, y, dtype=np.float64)
    check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("y has only one class, and fdef compares two or more.")
    centres = [features[codes == code].mean(axis=0) for code in range(len(classes))]
    distances = cdist(features, centres)
    rows = np.arange(len(codes))
    d_plus = distances[rows, codes]
    distances[rows, codes] = np.inf
    d_minus = np.maximum(distances.min(axis=1), d_plus / _LARGEST_RATIO)
    ratio = np.divide(d_plus, d_minus, out=np.ones(len(d_plus)), where=d_minus > 0)
    return float(np.mean(ratio + punishment * np.maximum(ratio - 1, 0)))
