"""Seizures scored as events, by the rules of SzCORE."""

from typing import Any

import numpy as np

from skeeg._core import check_real, describe_outside, keep_seizures, merge_spans, warn
from skeeg.metrics._events import flatten_both

BEFORE, AFTER = 30, 60  # seconds around a seizure, in which an alarm is a hit
APART = 90  # seconds; events that are closer are one
_RATE = 10  # timescoring's own grid, in hertz
_MAX_SECONDS = 366 * 86_400
# Without this slack, an event that rounds to just over 300 s would be split in two.
_SLACK = 1e-6


def szcore_scores(
    y_true: Any, y_pred: Any, duration: Any, *, labels: Any = None
) -> dict[str, float]:
    """Score detected seizures as events, by the rules of SzCORE.

    On both sides, events under 90 s apart are merged and those over 300 s are split. A
    true event is hit by any detection from 30 s before it to 60 s after it. Other
    detections are false alarms. timescoring does the counting, on a grid of 0.1 s.
    An event wholly outside its recording is an error, and one partly outside is cut.

    ``szcore_scorer`` gives a detector's "f1", "sensitivity", "precision",
    "neg_false_alarms_per_day" and "neg_latency", the median seconds to an alarm. Alone,
    they are ``szcore_f1_scorer``, ``szcore_sensitivity_scorer``,
    ``szcore_precision_scorer``, ``false_alarms_scorer`` and ``latency_scorer``. Their
    F1 is 1 if there is nothing to find and nothing is found.

    Parameters
    ----------
    y_true, y_pred : sequence of n_recordings arrays of shape (n_events, 2)
        Each recording's onsets and offsets in seconds from its first sample, in any
        order; or its table from `skeeg.io.read_events`.
    duration : float or array-like of shape (n_recordings,)
        The length of each recording in seconds, gaps included.
    labels : str or list of str, optional
        Which rows of the tables in ``y_true`` are seizures. By default those that
        SzCORE's and Temple's words show to be. Where that is unclear, a warning lists
        the labels.

    Returns
    -------
    dict
        "sensitivity", "precision" and "f1", each NaN where it is undefined;
        "false_alarms_per_day"; and the counts "n_seizures", "n_hits" and
        "n_false_alarms", after merging and splitting. Counts and durations are added
        up over the recordings.

    References
    ----------
    J. Dan et al., SzCORE: Seizure Community Open-Source Research Evaluation framework,
    Epilepsia (2024).

    Examples
    --------
    >>> from skeeg.metrics import szcore_scores
    >>> true, found = [(100, 160), (2000, 2050)], [(80, 95), (3000, 3010)]
    >>> scores = szcore_scores([true], [found], duration=3600)
    >>> scores["sensitivity"], scores["false_alarms_per_day"]
    (0.5, 24.0)
    """
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    y_true = keep_seizures(y_true, "y_true", labels, is_strict=False)
    y_pred = keep_seizures(y_pred, "y_pred", is_strict=False)
    sides = dict(zip(("y_true", "y_pred"), flatten_both(y_true, y_pred), strict=True))
    durations = _check_durations(duration, len(y_true))
    rules = EventScoring.Parameters(
        toleranceStart=BEFORE,
        toleranceEnd=AFTER,
        minOverlap=0,
        maxEventDuration=300 + _SLACK,
        minDurationBetweenEvents=APART - _SLACK,
    )
    seizures = hits = alarms = 0
    for i, seconds in enumerate(durations):
        annotations = []
        for name, (rows, spans) in sides.items():
            events = _on_grid(spans[rows == i], seconds, f"{name}[{i}]")
            annotations.append(Annotation(events, _RATE, round(seconds * _RATE)))
        counts = EventScoring(*annotations, rules)
        seizures += counts.refTrue
        hits += counts.tp
        alarms += counts.fp
    return {
        "sensitivity": hits / seizures if seizures else np.nan,
        "precision": hits / (hits + alarms) if hits + alarms else np.nan,
        "f1": 2 * hits / (seizures + hits + alarms) if seizures + alarms else np.nan,
        "false_alarms_per_day": alarms * 86_400 / sum(durations),
        "n_seizures": seizures,
        "n_hits": hits,
        "n_false_alarms": alarms,
    }


def _check_durations(duration: Any, count: int) -> list[float]:
    if count == 0:
        raise ValueError(
            "y_true and y_pred hold no recording. For one without events, pass [[]]."
        )
    values = list(duration) if np.ndim(duration) else [duration] * count
    if len(values) != count:
        raise ValueError(
            f"duration needs one entry for each of the {count} recording(s); "
            f"got {len(values)}."
        )
    return [check_real("duration, in seconds,", x, 1, _MAX_SECONDS) for x in values]


def _on_grid(spans: np.ndarray, seconds: float, name: str) -> list[tuple[float, ...]]:
    """Return events as timescoring needs them: sorted, disjoint, in range, nonempty."""
    if problem := describe_outside(spans, seconds, f"the recording of {name}"):
        raise ValueError(f"{problem} After a crop, leave out those beyond it.")
    if (spans < -1).any() or (spans > seconds + 1).any():
        warn(
            f"An event of {name} reaches beyond the {seconds:g} s of its recording. "
            "Only the part inside is scored."
        )
    last = round(seconds * _RATE)
    onsets = np.clip(np.rint(spans[:, 0] * _RATE), 0, last - 1)
    offsets = np.clip(np.rint(spans[:, 1] * _RATE), onsets + 1, last)
    joined = merge_spans(np.column_stack([onsets, offsets])) / _RATE
    return list(map(tuple, joined.tolist()))
