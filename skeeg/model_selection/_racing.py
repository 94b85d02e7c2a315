"""Racing: dropping candidates that are clearly behind on the folds so far."""

import numpy as np

# A candidate is dropped once it is this many standard errors behind the leader.
_MARGIN = 1.0


def race_step(scores: np.ndarray, n_done: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    r"""Return which candidates stay in the race, and each one's expected mean.

    ``scores`` is ``(n_candidates, n_folds)``, of which each row has its first
    ``n_done``. Folds differ more than candidates do, so each is compared with the
    leader fold by fold. After :math:`j` of :math:`k` folds, its mean difference is
    within about :math:`s \sqrt{1/j - 1/k}` of the final one, where :math:`s` is the
    typical standard deviation of a candidate's differences.
    """
    n_folds = scores.shape[1]
    is_done = np.arange(n_folds) < n_done[:, np.newaxis]
    known = np.where(is_done, scores, 0)
    is_valid = np.isfinite(known).all(axis=1)
    expected = np.full(len(scores), np.nan)
    survives = is_valid & (n_done < n_folds)
    started = np.flatnonzero(is_valid & (n_done > 0))
    if len(started) == 0:
        return survives, expected
    known, is_done, j = known[started], is_done[started], n_done[started]
    means = known.sum(axis=1) / j
    leader = np.where(j == j.max(), means, -np.inf).argmax()
    differences = (known - known[leader]) * is_done
    mean_diffs = differences.sum(axis=1) / j
    expected[started] = np.where(j == n_folds, means, means[leader] + mean_diffs)
    if j.max() < 2:  # no spread is known yet
        return survives, expected
    squares = np.square((differences - mean_diffs[:, np.newaxis]) * is_done).sum(axis=1)
    stds = np.sqrt(squares[j > 1] / (j[j > 1] - 1))
    std = np.median(stds[stds > 0]) if stds.any() else 0.0
    survives[started] &= mean_diffs >= -_MARGIN * std * np.sqrt(1 / j - 1 / n_folds)
    return survives, expected
