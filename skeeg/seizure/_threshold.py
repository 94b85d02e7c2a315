"""The threshold for a rate of false alarms, from recordings held out of training."""

from bisect import bisect_left
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from skeeg._core import merge_spans, overlap, warn
from skeeg.metrics import AFTER, BEFORE, alarms_at, szcore_scores
from skeeg.seizure._analysis import SeizureAnalysis
from skeeg.seizure._scan import decision_scores
from skeeg.seizure._training import Cohort, Sample

_N_FOLDS = 5
_MIN_ALARMS = 3  # expected in the held-out time; fewer cannot estimate a rate
_DAY = 86_400


def assign_folds(groups: np.ndarray, sample: Sample) -> np.ndarray:
    """Return each recording's fold.

    Groups are assigned round-robin, by their number of seizure rows, to balance them.
    """
    ictal = np.bincount(groups[sample.recordings], sample.y, groups.max() + 1)
    return (np.argsort(np.argsort(-ictal, kind="stable")) % _N_FOLDS)[groups]


def score_held_out(
    cohort: Cohort,
    sample: Sample,
    folds: np.ndarray,
    features: Pipeline | None,
    classifier: BaseEstimator,
    usual_score: float | None,
) -> dict[int, pd.DataFrame]:
    """Score each recording by a classifier that saw nothing of its fold.

    A fold is skipped if the others lack seizures, or EEG without one.
    """
    has_seizures = np.array([len(events) > 0 for events in cohort.events])
    classifiers = {}
    for fold in np.unique(folds).tolist():
        train = folds[sample.recordings] != fold
        if len(np.unique(sample.y[train])) == 2 and has_seizures[folds != fold].any():
            classifiers[fold] = clone(classifier).fit(
                sample.rows[train], sample.y[train]
            )
    tables = {}

    def work(i: int) -> None:
        if folds[i] in classifiers:
            score_rows = partial(decision_scores, classifiers[folds[i]])
            found = cohort.scan.score(cohort.recordings[i], features, score_rows)
            tables[i] = SeizureAnalysis(found, usual_score).scores

    cohort.for_each(work, len(folds), "threshold")
    return dict(sorted(tables.items()))


def choose_threshold(
    tables: list[pd.DataFrame], events: list[np.ndarray], per_day: float
) -> tuple[float | None, float]:
    """Return the threshold, and the seizure-free seconds that it was chosen on.

    The threshold is None if there are too few of them.
    """
    seconds, seizure_free = 0.0, []
    for table, seizures in zip(tables, events, strict=True):
        # Near a seizure, SzCORE counts no alarm as false.
        near = merge_spans(seizures + np.array([-BEFORE, AFTER]))
        scores = table["score"].where(overlap(_spans(table), near) == 0)
        seconds += np.diff(_spans(table)[scores.notna()]).sum()
        seizure_free.append(table.assign(score=scores))
    expected = per_day * seconds / _DAY
    if expected < _MIN_ALARMS:
        return None, seconds
    # A threshold with k alarms here gives, on average, k + 1 in new EEG.
    return _lowest_threshold(seizure_free, int(expected) - 1), seconds


def _lowest_threshold(tables: list[pd.DataFrame], max_alarms: int) -> float:
    """Lower the threshold until just before it gives over ``max_alarms`` alarms."""
    levels = np.unique(pd.concat(tables)["score"].dropna())[::-1]
    no_events = [np.empty((0, 2))] * len(tables)
    durations = [max(1, t["offset"].max()) for t in tables]

    def is_too_low(rank: int) -> bool:
        alarms = [alarms_at(table, levels[rank]) for table in tables]
        return (
            szcore_scores(no_events, alarms, durations)["n_false_alarms"] > max_alarms
        )

    # At low thresholds alarms merge, and their number falls again. So search down from
    # the top, and stop before half of the time is an alarm.
    low, high, last = 0, 0, len(levels) // 2
    while high < last and not is_too_low(high):
        low, high = high + 1, min(2 * high + 1, last)
    level = levels[bisect_left(range(high), True, low, key=is_too_low)]
    return float(level + 1e-6 * max(1, abs(level)))


def default_threshold(
    tables: list[pd.DataFrame], events: list[np.ndarray], training_scores: np.ndarray
) -> float:
    """Go halfway from the classifier's own boundary to the typical seizure's peak.

    Where no seizure was held out, the scores of the training rows are used.
    """
    peaks = [
        table["score"][overlap(_spans(table), seizure[np.newaxis]) > 0].max()
        for table, seizures in zip(tables, events, strict=True)
        for seizure in seizures
    ]
    known = [peak for peak in peaks if not np.isnan(peak)]
    typical = float(np.median(known or training_scores))
    return min(typical, typical / 2)


def warn_default_threshold(per_day: float, seconds: float) -> None:
    """Warn that the threshold could not be chosen."""
    warn(
        f"Choosing a threshold for {per_day:g} false alarms a day takes "
        f"{24 * _MIN_ALARMS / per_day:.3g} h of seizure-free EEG that can be held "
        f"out of training, and there are {seconds / 3600:.2g} h. A default is used, "
        "whose rate of false alarms is unknown. Add recordings without seizures."
    )


def _spans(table: pd.DataFrame) -> np.ndarray:
    return table[["onset", "offset"]].to_numpy()
