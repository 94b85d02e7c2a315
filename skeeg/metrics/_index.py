"""The error of the spike-wave index, and scorers that take it into account."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._core import check_positive, check_real
from skeeg._signals import analyse, last_step_and_input
from skeeg.metrics._events import event_f1_score, flatten_both


def index_error(y_true: Any, y_pred: Any, *, length: float) -> float:
    """Compute how far the detected spike-wave index, by duration, is from the true.

    ``index_error_scorer`` gives the negative of this for skeeg's detectors, also in a
    Pipeline or a search. It leaves the time that they reject out of both indices.

    Parameters
    ----------
    y_true, y_pred : sequence of n_samples arrays of shape (n_events, 2)
        Each row's onsets and offsets in seconds.
    length : float
        The length of one row, in seconds.

    Returns
    -------
    float
        The absolute difference over all rows together, in percentage points.

    Examples
    --------
    >>> from skeeg.metrics import index_error
    >>> index_error([[(0, 4)], [(1, 2)]], [[(0, 3)], []], length=10)
    10.0
    """
    length = check_positive("length", length, "seconds")
    true, predicted = (
        _index(spans, len(y_true), length) for _, spans in flatten_both(y_true, y_pred)
    )
    return abs(predicted - true)


def make_spike_wave_scorer(index_weight: float = 0.02) -> Any:
    """Make a scorer of the event F1, less a penalty for the error of the index.

    Tuning for F1 alone lets complexes shrink or grow, which worsens the index.
    ``spike_wave_scorer`` has the default weight.

    Parameters
    ----------
    index_weight : float, default=0.02
        The F1 that one percentage point of index error costs.

    Returns
    -------
    callable
        A scorer for skeeg's spike-wave detectors. Its best value is 1.

    Examples
    --------
    >>> from skeeg import MorphologySWIDetector
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.metrics import make_spike_wave_scorer
    >>> eeg = make_spike_waves(1, 3, random_state=0)
    >>> detector = MorphologySWIDetector(eeg.sfreq).fit(eeg.data)
    >>> scorer = make_spike_wave_scorer(index_weight=0.05)
    >>> scorer(detector, eeg.data, eeg.target) < detector.score(eeg.data, eeg.target)
    True
    """
    return _IndexScorer(1.0, check_real("index_weight", index_weight, 0))


def _index(spans: np.ndarray, n_rows: int, length: float) -> float:
    if n_rows == 0 or (spans[:, 0] >= length).any():
        raise ValueError(
            f"There must be rows, and events must start within their {length:g} s. "
            "Events are in seconds from the start of their own row."
        )
    return float(100 * np.diff(spans.clip(0, length)).sum() / (n_rows * length))


@dataclass(frozen=True)
class _IndexScorer:
    """A scorer that runs the detector once for both the F1 and the index error."""

    f1_weight: float
    index_weight: float

    def __call__(self, estimator: BaseEstimator, X: Any, y: Any) -> float:
        estimator, X = last_step_and_input(estimator, X)
        if not hasattr(estimator, "spike_wave_index"):
            raise TypeError(
                f"This scorer needs a spike-wave detector of skeeg's, not a "
                f"{type(estimator).__name__}. For others, use make_scorer("
                "index_error, length=..., greater_is_better=False)."
            )
        analysis = analyse(estimator, X)
        events = analysis.events()
        (rows, true), _ = flatten_both(y, events)
        error = analysis.index_error(rows, true)
        f1 = self.f1_weight and event_f1_score(y, events)
        return self.f1_weight * f1 - self.index_weight * error


index_error_scorer = _IndexScorer(0.0, 1.0)
spike_wave_scorer = make_spike_wave_scorer()
