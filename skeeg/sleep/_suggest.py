"""Choosing the epochs that a person should score."""

from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.utils import check_array

from skeeg._core import check_choice, check_int, check_seed, fit_k_means
from skeeg.sleep._night import add_context


def suggest_epochs(
    X: Any,
    size: float = 0.05,
    *,
    by: str = "coverage",
    run_length: int = 1,
    random_state: Any = None,
) -> np.ndarray:
    """Choose epochs to score: those that cover the night, or the most doubtful.

    For coverage the epochs are clustered by k-means, and each cluster gives its most
    typical. A rare stage thus gets an epoch that chance would miss.

    Parameters
    ----------
    X : array-like of shape (n_epochs, n_features)
        One night in order: as from `SleepParameters`; or, by doubt, its probabilities
        from `NightStager.predict_proba`.
    size : float or int, default=0.05
        The share of the night (rounded, and at least four epochs), or a number.
    by : {"coverage", "doubt"}, default="coverage"
        "doubt" takes the epochs whose likeliest stage is least likely, and spreads them
        out. It takes none that is scored or not staged, so it may give fewer.
    run_length : int, default=1
        For coverage, the epochs in a run. Longer runs are easier to score, and cover
        less.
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
    is_by_doubt = check_choice("by", by, ("coverage", "doubt")) == "doubt"
    finite = "allow-nan" if is_by_doubt else True
    night = check_array(X, dtype=np.float64, ensure_all_finite=finite, input_name="X")
    n_epochs, run_length = len(night), check_int("run_length", run_length, 1)
    if isinstance(size, float | np.floating) and 0 < size < 1:
        size = min(n_epochs, max(4, round(size * n_epochs)))
    size = check_int("size, unless it is a share under 1,", size, 1, n_epochs)
    if is_by_doubt:
        return _least_confident(night, size)
    # Cluster ranks, or the wide spread of wake would take most clusters. Time is one
    # more column, so that a stage is sampled both early and late.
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
    # If nearly all epochs are chosen, runs may overlap, so make up the number.
    chosen[np.flatnonzero(~chosen)[: size - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def _least_confident(proba: np.ndarray, size: int) -> np.ndarray:
    known = proba[~np.isnan(proba).any(axis=1)]
    if not ((known >= 0).all() and np.allclose(known.sum(axis=1), 1, atol=0.05)):
        raise ValueError(
            "With by='doubt', X must be a night's probabilities, which add up to 1 in "
            "each epoch, as NightStager.predict_proba gives them."
        )
    uncertainty, chosen = np.nan_to_num(1 - proba.max(axis=1)), list[int]()
    while len(chosen) < size and uncertainty.max() > 0:
        chosen.append(epoch := int(uncertainty.argmax()))
        # Scoring one epoch removes much of the uncertainty about its neighbours.
        uncertainty *= 1 - 0.5 ** (np.abs(np.arange(len(uncertainty)) - epoch) / 2)
    return np.sort(np.array(chosen, np.int64))
