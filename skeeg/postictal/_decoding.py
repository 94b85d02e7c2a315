"""From a judgement of each second to the end of suppression."""

import warnings
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skeeg._core import check_positive
from skeeg.metrics import tolerance_accuracy_score

# Slow waves return in bursts, and this share of the seconds between them can be quiet.
# So a quiet second speaks only weakly against recovery.
_QUIET = 0.7


def change_point(recovered: np.ndarray) -> np.ndarray:
    """Return each row's likeliest end, from log-odds that each second is recovered."""
    evidence = np.maximum(recovered, np.log(_QUIET))
    after = np.cumsum(evidence[:, ::-1], axis=1)[:, ::-1]
    # Of equals the first wins, so seconds with no evidence are not suppression.
    return np.pad(after, ((0, 0), (0, 1))).argmax(axis=1).astype(np.float64)


def first_run(recovered: np.ndarray, seconds: Any) -> np.ndarray:
    """Return where each row is first recovered for so many seconds, or to its end."""
    n = max(1, round(check_positive("confirmation", seconds, "seconds")))
    n = min(n, recovered.shape[1])
    padded = np.pad(recovered, ((0, 0), (0, n)), constant_values=True)
    return (
        sliding_window_view(padded, n, axis=1)
        .all(axis=2)
        .argmax(axis=1)
        .astype(np.float64)
    )


def back_over_dead(ends: np.ndarray, live: np.ndarray) -> np.ndarray:
    """End suppression with the last second that shows it; warn of what was not seen."""
    seen = live & (np.arange(live.shape[1]) < ends[:, np.newaxis])
    last = np.where(seen.any(axis=1), live.shape[1] - seen[:, ::-1].argmax(axis=1), 0)
    is_blind = ~np.pad(live, ((0, 0), (0, 1)), constant_values=True)[
        np.arange(len(last)), last
    ]
    if is_blind.any():
        warnings.warn(
            f"In recording(s) {np.flatnonzero(is_blind).tolist()[:10]}, every lead is "
            "dead or clipped where suppression is said to end. It may have gone on.",
            stacklevel=3,
        )
    return last.astype(np.float64)


def check_ends(y: Any, n_recordings: int, n_seconds: int) -> np.ndarray:
    """Return ``y`` in seconds; what has not ended, infinity too, is the length."""
    rule = (
        f"y must give each of the {n_recordings} recording(s) the second at which its "
        f"suppression ends: 0 for none, and {n_seconds} or more if it has not ended"
    )
    try:
        ends = np.asarray(y, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{rule}; {error}.") from None
    if ends.shape != (n_recordings,) or not (ends >= 0).all():
        raise ValueError(f"{rule}; got {np.array2string(ends, threshold=8)}.")
    if (finite := ends[np.isfinite(ends) & (ends > 0)]).size and np.median(
        finite
    ) > max(1000, n_seconds):
        raise ValueError(f"{rule}; got up to {finite.max():g}. Are these time points?")
    return np.minimum(ends, n_seconds)


class EndsMixin:
    """What follows from the ends that `_ends` finds."""

    def _ends(self, X: Any) -> tuple[np.ndarray, int]:
        """Return the ends, and the recordings' length in whole seconds."""
        raise NotImplementedError

    def predict(self, X: Any) -> np.ndarray:
        """Find the second at which suppression ends.

        Parameters
        ----------
        X : array-like of length n_recordings
            As in ``fit``, of any number of seconds.

        Returns
        -------
        ndarray of shape (n_recordings,)
            0 for no suppression; the recording's length if it has not ended.
        """
        return self._ends(X)[0]

    def is_prolonged(self, X: Any, limit: float = 50.0) -> np.ndarray:
        """Flag suppression that lasts longer than ``limit``.

        Parameters
        ----------
        X : array-like of length n_recordings
            As in `predict`, and longer than ``limit``.
        limit : float, default=50.0
            Seconds.

        Returns
        -------
        ndarray of bool of shape (n_recordings,)
        """
        limit = check_positive("limit", limit, "seconds")
        ends, n_seconds = self._ends(X)
        if n_seconds <= limit and (ends == n_seconds).any():
            raise ValueError(
                f"Recording {ends.argmax()} is still suppressed when it stops at "
                f"{n_seconds} s, so it may or may not pass {limit:g} s. Give more."
            )
        return ends > limit

    def score(self, X: Any, y: Any) -> float:
        """Compute the share of recordings whose end is found within 10 s.

        Parameters
        ----------
        X, y
            As in ``fit``.

        Returns
        -------
        float
        """
        ends, n_seconds = self._ends(X)
        return tolerance_accuracy_score(check_ends(y, len(ends), n_seconds), ends)
