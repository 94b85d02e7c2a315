"""Choosing the epochs that a person should score."""

from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.utils import check_array

from skeeg._core import check_int, check_seed, fit_k_means
from skeeg.sleep._night import add_context


def suggest_epochs(
    X: Any, size: float = 0.05, *, run_length: int = 2, random_state: Any = None
) -> np.ndarray:
    """Choose epochs to score: short runs that cover the night's kinds of sleep.

    The epochs are clustered by k-means, one cluster a run, and each run lies where
    its cluster is most typical. A rare stage thus gets a run that chance would miss.

    Parameters
    ----------
    X : array-like of shape (n_epochs, n_features)
        One night in order, as from `SleepParameters`.
    size : float or int, default=0.05
        The share of the night (rounded, and at least four epochs), or a number.
    run_length : int, default=2
        The epochs in a run. Longer runs are easier to score, and cover less.
    random_state : int or numpy generator, optional
        Fixes the choice.

    Returns
    -------
    ndarray of int
        The epochs' numbers, from 0 and in order.

    Examples
    --------
    >>> from skeeg import SleepParameters
    >>> from skeeg.datasets import make_polysomnography
    >>> from skeeg.sleep import suggest_epochs
    >>> night = make_polysomnography(n_epochs=200, sfreq=100, random_state=1)
    >>> F = SleepParameters(100, eeg=0).fit_transform(night.data)
    >>> len(suggest_epochs(F, random_state=0))
    10
    """
    night = check_array(X, dtype=np.float64, input_name="X")
    n_epochs, run_length = len(night), check_int("run_length", run_length, 1)
    if isinstance(size, float | np.floating) and 0 < size < 1:
        size = min(n_epochs, max(4, round(size * n_epochs)))
    size = check_int("size, unless it is a share under 1,", size, 1, n_epochs)
    # Ranks, or the wide spread of wake would take most clusters. With the time as one
    # more column, a stage is also sampled early and late.
    table = np.c_[rankdata(add_context(night, 60, 30), axis=0), np.arange(n_epochs)]
    table /= n_epochs
    runs = [len(run) for run in np.array_split(range(size), -(-size // run_length))]
    seed = int(check_seed(random_state).integers(2**32))
    distances = fit_k_means(table, len(runs), seed).transform(table)
    chosen = np.zeros(n_epochs, dtype=bool)
    for k, length in enumerate(runs):
        cost = distances[:, k % distances.shape[1]] + 1e6 * chosen
        start = np.convolve(cost, np.ones(length), "valid").argmin()
        chosen[start : start + length] = True
    # Where nearly all is chosen, a run may have found no room of its own.
    chosen[np.flatnonzero(~chosen)[: size - chosen.sum()]] = True
    return np.flatnonzero(chosen)
