"""Detectors of seizures in whole recordings: latency, the curve, and scorers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skeeg._core import merge_spans, seizures_by_row
from skeeg._signals import last_step_and_input, read_recordings, timed_recording
from skeeg.metrics._szcore import AFTER, APART, BEFORE, szcore_scores

_N_THRESHOLDS = 60
_COLUMNS = ["onset", "offset", "score"]


def seizure_latencies(y_true: Any, y_pred: Any) -> np.ndarray:
    """Measure the time from each seizure's onset to its first alarm.

    As in `szcore_scores`, seizures under 90 s apart are one, and an alarm counts from
    30 s before a seizure to 60 s after it. Long seizures are not split.

    Parameters
    ----------
    y_true, y_pred : sequence of n_recordings arrays of shape (n_events, 2)
        Each recording's onsets and offsets in seconds.

    Returns
    -------
    ndarray of shape (n_seizures,)
        Seconds, in the order of recordings and onsets. Negative, down to -30, for an
        alarm before the onset. NaN for a seizure that was missed.

    Examples
    --------
    >>> from skeeg.metrics import seizure_latencies
    >>> seizure_latencies([[(100, 160), (2000, 2050)]], [[(112, 170)]])
    array([12., nan])
    """
    true = seizures_by_row(y_true, "y_true")
    predicted = seizures_by_row(y_pred, "y_pred")
    if len(true) != len(predicted):
        raise ValueError(
            f"y_true has {len(true)} recording(s) and y_pred has {len(predicted)}."
        )
    latencies = []
    for seizures, alarms in zip(true, predicted, strict=True):
        padding = np.array([0, APART - 1e-6])
        for onset, offset in merge_spans(seizures + padding) - padding:
            hits = (alarms[:, 1] > onset - BEFORE) & (alarms[:, 0] < offset + AFTER)
            first = alarms[hits, 0].min() if hits.any() else np.nan
            latencies.append(np.maximum(first - onset, -BEFORE))
    return np.array(latencies, np.float64)


def false_alarm_curve(y_true: Any, scores: Any, thresholds: Any = None) -> pd.DataFrame:
    """Score a detector at many thresholds, by the rules of `szcore_scores`.

    Parameters
    ----------
    y_true : sequence of n_recordings arrays of shape (n_events, 2)
        Each recording's seizures, as onsets and offsets in seconds.
    scores : sequence of n_recordings DataFrames
        From `skeeg.SeizureDetector.score_samples`, on recordings that it has not seen.
    thresholds : array-like of shape (n_thresholds,), optional
        By default up to 60, from the highest score down to the median.

    Returns
    -------
    pandas.DataFrame of shape (n_thresholds, 9)
        ``threshold``, falling; the results of `szcore_scores`, by events and pooled;
        and ``latency``, the median seconds to an alarm. By default it ends where false
        alarms are most frequent: further down they merge, and seem fewer.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skeeg.metrics import false_alarm_curve
    >>> onsets = np.arange(0, 3600, 600)
    >>> table = pd.DataFrame({"onset": onsets, "offset": onsets + 60})
    >>> table["score"] = [0, 2, 0, 0, 1, 0]
    >>> curve = false_alarm_curve([[(590, 650)]], [table], thresholds=[1, 2])
    >>> curve[["threshold", "sensitivity", "n_false_alarms"]]
       threshold  sensitivity  n_false_alarms
    0        2.0          1.0               0
    1        1.0          1.0               1
    """
    true, tables = seizures_by_row(y_true, "y_true"), list(scores)
    is_table = [isinstance(t, pd.DataFrame) and {*_COLUMNS} <= {*t} for t in tables]
    if not (tables and all(is_table)):
        raise ValueError(
            f"scores must be a list with a table of {_COLUMNS} for each recording, as "
            "SeizureDetector.score_samples gives."
        )
    durations = [table["offset"].max() for table in tables]
    levels = _spread_levels(tables) if thresholds is None else thresholds
    levels = np.unique(np.asarray(levels, np.float64))[::-1]
    if not len(levels) or np.isnan(levels).any():
        raise ValueError("There must be scores or thresholds, and no threshold is NaN.")
    rows = [
        {"threshold": level} | _all_scores(true, alarms, durations)
        for level in levels
        for alarms in [[alarms_at(table, level) for table in tables]]
    ]
    curve = pd.DataFrame(rows)
    if thresholds is None:
        return curve.loc[: curve["n_false_alarms"][::-1].idxmax()]
    return curve


def _spread_levels(tables: list[pd.DataFrame]) -> np.ndarray:
    """Pick thresholds: some by rank, densest at the top, and some evenly spaced."""
    scores = np.sort(pd.concat([table["score"] for table in tables]).dropna())[::-1]
    if not len(scores):
        return scores
    ranks = np.geomspace(1, (len(scores) + 1) // 2, _N_THRESHOLDS // 2).astype(int) - 1
    even = np.linspace(scores[0], scores[ranks[-1]], _N_THRESHOLDS // 2)
    return np.r_[scores[ranks], even]


def alarms_at(table: pd.DataFrame, threshold: float, gap: float = 0.0) -> np.ndarray:
    """Return the spans that score at least ``threshold``, merged across short gaps.

    A gap that holds time without a score is never bridged.
    """
    onsets, offsets, scores = (table[name].to_numpy(float) for name in _COLUMNS)
    above = np.flatnonzero(scores >= threshold)
    if not len(above):
        return np.empty((0, 2))
    is_break = onsets[above[1:]] - offsets[above[:-1]] > gap + 1e-9
    is_break |= np.diff(np.isnan(scores).cumsum()[above]) > 0
    return np.c_[
        onsets[above[np.r_[True, is_break]]], offsets[above[np.r_[is_break, True]]]
    ]


def _all_scores(
    true: list[np.ndarray], predicted: Any, durations: list[float]
) -> dict[str, float]:
    """Return SzCORE's scores and the median latency, with early alarms as 0 s."""
    scores = szcore_scores(true, predicted, durations)
    latencies = seizure_latencies(true, predicted)
    latencies = latencies[~np.isnan(latencies)].clip(0)
    median = float(np.median(latencies)) if len(latencies) else np.nan
    return scores | {"latency": median}


@dataclass(frozen=True)
class _Scorer:
    """A scorer that reads the recordings' lengths from X, as ``make_scorer`` cannot."""

    name: str | None  # None for all scores, from one detection

    def __call__(self, estimator: BaseEstimator, X: Any, y: Any) -> Any:
        estimator, X = last_step_and_input(estimator, X)
        sfreq = getattr(estimator, "sfreq", None)
        recordings = [timed_recording(row, sfreq) for row in read_recordings(X)]
        durations = [recording.n_times / recording.rate for recording in recordings]
        results = _all_scores(seizures_by_row(y), estimator.predict(X), durations)
        scores = {
            "f1": 1.0 if np.isnan(results["f1"]) else results["f1"],
            "sensitivity": results["sensitivity"],
            "precision": results["precision"],
            "neg_false_alarms_per_day": -results["false_alarms_per_day"],
            "neg_latency": -results["latency"],
        }
        return scores if self.name is None else scores[self.name]


szcore_scorer = _Scorer(None)
szcore_f1_scorer = _Scorer("f1")
szcore_sensitivity_scorer = _Scorer("sensitivity")
szcore_precision_scorer = _Scorer("precision")
false_alarms_scorer = _Scorer("neg_false_alarms_per_day")
latency_scorer = _Scorer("neg_latency")
