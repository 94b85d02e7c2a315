"""Seizures scored by the rules of SzCORE."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import (
    check_choice,
    check_real,
    describe_outside,
    keep_seizures,
    merge_spans,
    overlap,
    warn,
)
from skeeg.metrics._events import flatten_both

BEFORE, AFTER = 30, 60  # seconds around a seizure, in which an alarm is a hit
APART = 90  # seconds; events that are closer are one
_RATE = 10  # timescoring's own grid, in hertz
_MAX_SECONDS = 366 * 86_400
# Without this slack, an event that rounds to just over 300 s would be split in two.
_SLACK = 1e-6


def szcore_scores(
    y_true: Any,
    y_pred: Any,
    duration: Any,
    *,
    labels: Any = None,
    by: str = "events",
    average: str = "pooled",
    groups: Any = None,
) -> dict[str, float]:
    """Score detected seizures by the rules of SzCORE.

    On both sides, events under 90 s apart are merged and those over 300 s are split. A
    true event is hit by any detection from 30 s before it to 60 s after it. Other
    detections are false alarms. timescoring does the counting, on a grid of 0.1 s.
    An event wholly outside its recording is an error, and one partly outside is cut.

    With ``average="subjects"`` or ``by="samples"``, the scores are those of SzCORE's
    evaluator, which first rounds all times down to whole seconds.

    ``szcore_scorer`` gives a detector's "f1", "sensitivity", "precision",
    "neg_false_alarms_per_day" and "neg_latency", the median seconds to an alarm. Alone,
    they are ``szcore_f1_scorer``, ``szcore_sensitivity_scorer``,
    ``szcore_precision_scorer``, ``false_alarms_scorer`` and ``latency_scorer``. Their
    F1 is 1 if there is nothing to find and nothing is found. All are of events, pooled.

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
    by : {"events", "samples"}, default="events"
        What is counted. A sample is one second, with no merging and no tolerance, so
        the counts are then seconds, and false alarms are seconds a day.
    average : {"pooled", "subjects"}, default="pooled"
        "pooled" adds up the counts and durations of all recordings. "subjects" does so
        for each subject, and takes the mean of each score over the subjects for whom it
        is defined.
    groups : array-like of shape (n_recordings,), optional
        The subject of each recording, which ``average="subjects"`` needs.

    Returns
    -------
    dict
        "sensitivity", "precision" and "f1", each NaN where it is undefined;
        "false_alarms_per_day"; and the counts "n_seizures", "n_hits" and
        "n_false_alarms", after merging and splitting. The counts are totals over all
        recordings. With ``average="subjects"``, each of the four scores also has its
        standard deviation over subjects, as in "f1_std".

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

    A second subject, whose one seizure is found, weighs as much as the first:

    >>> cohort = [true, [(500, 560)]], [found, [(510, 560)]], 3600
    >>> szcore_scores(*cohort, average="subjects", groups=["a", "b"])["sensitivity"]
    0.75
    """
    check_choice("by", by, ("events", "samples"))
    is_pooled = check_choice("average", average, ("pooled", "subjects")) == "pooled"
    y_true = keep_seizures(y_true, "y_true", labels, is_strict=False)
    y_pred = keep_seizures(y_pred, "y_pred", is_strict=False)
    is_masked = by == "samples" or not is_pooled
    counts = szcore_counts(y_true, y_pred, duration, by, is_masked=is_masked)
    if groups is not None or not is_pooled:
        _check_groups(groups, len(counts))
    return scores_of_counts(counts, None if is_pooled else groups)


def szcore_counts(
    y_true: Any, y_pred: Any, duration: Any, by: str, *, is_masked: bool
) -> np.ndarray:
    """Return each recording's seizures, hits, false alarms and seconds, as columns.

    ``is_masked`` rounds times down to seconds, as the evaluator's masks of 1 Hz do.
    """
    sides = dict(zip(("y_true", "y_pred"), flatten_both(y_true, y_pred), strict=True))
    place = _on_mask if is_masked else _on_grid
    count = _count_samples if by == "samples" else _count_events
    counts = []
    for i, seconds in enumerate(_check_durations(duration, len(y_true))):
        for name, (rows, spans) in sides.items():
            _check_inside(spans[rows == i], seconds, f"{name}[{i}]")
        length = int(seconds + _SLACK) if is_masked else seconds
        true, found = (
            place(spans[rows == i], length) for rows, spans in sides.values()
        )
        counts.append([*count(true, found, length), length])
    return np.array(counts, np.float64)


def scores_of_counts(counts: np.ndarray, groups: Any = None) -> dict[str, float]:
    """Pool the rows of `szcore_counts`; or with ``groups``, average over those."""
    totals = counts.sum(axis=0).tolist()
    scores = _ratios(*totals)
    if groups is not None:
        sums = pd.DataFrame(counts).groupby(np.array(list(groups), object), sort=False)
        table = pd.DataFrame([_ratios(*row) for row in sums.sum().to_numpy()])
        # pandas leaves out NaN, as the evaluator does.
        summary = pd.concat([table.mean(), table.std(ddof=0).add_suffix("_std")])
        scores = {str(name): float(value) for name, value in summary.items()}
    names = "n_seizures", "n_hits", "n_false_alarms"
    return scores | dict(zip(names, map(int, totals[:3]), strict=True))


def _ratios(
    seizures: float, hits: float, alarms: float, seconds: float
) -> dict[str, float]:
    return {
        "sensitivity": hits / seizures if seizures else np.nan,
        "precision": hits / (hits + alarms) if hits + alarms else np.nan,
        "f1": 2 * hits / (seizures + hits + alarms) if seizures + alarms else np.nan,
        "false_alarms_per_day": alarms * 86_400 / seconds,
    }


def _count_events(true: np.ndarray, found: np.ndarray, seconds: float) -> list[float]:
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    rules = EventScoring.Parameters(
        toleranceStart=BEFORE,
        toleranceEnd=AFTER,
        minOverlap=0,
        maxEventDuration=300 + _SLACK,
        minDurationBetweenEvents=APART - _SLACK,
    )
    annotations = (
        Annotation(list(map(tuple, spans.tolist())), _RATE, round(seconds * _RATE))
        for spans in (true, found)
    )
    counts = EventScoring(*annotations, rules)
    return [counts.refTrue, counts.tp, counts.fp]


def _count_samples(true: np.ndarray, found: np.ndarray, seconds: float) -> list[float]:
    hits = overlap(true, found).sum().round()
    return [np.diff(true).sum(), hits, np.diff(found).sum() - hits]


def _check_groups(groups: Any, count: int) -> None:
    if np.ndim(groups) != 1 or len(groups) != count or any(pd.isna(list(groups))):
        raise ValueError(
            f"groups must name the subject of each of the {count} recording(s), and "
            "average='subjects' needs it."
        )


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


def _check_inside(spans: np.ndarray, seconds: float, name: str) -> None:
    if problem := describe_outside(spans, seconds, f"the recording of {name}"):
        raise ValueError(f"{problem} After a crop, leave out those beyond it.")
    if (spans < -1).any() or (spans > seconds + 1).any():
        warn(
            f"An event of {name} reaches beyond the {seconds:g} s of its recording. "
            "Only the part inside is scored."
        )


def _on_mask(spans: np.ndarray, seconds: float) -> np.ndarray:
    """Return the runs of a mask of 1 Hz. An event within one second leaves none."""
    spans = np.floor(spans).clip(0, seconds)
    return merge_spans(spans[spans[:, 1] > spans[:, 0]])


def _on_grid(spans: np.ndarray, seconds: float) -> np.ndarray:
    """Return events as timescoring needs them: sorted, disjoint, in range, nonempty."""
    last = round(seconds * _RATE)
    onsets = np.clip(np.rint(spans[:, 0] * _RATE), 0, last - 1)
    offsets = np.clip(np.rint(spans[:, 1] * _RATE), onsets + 1, last)
    return merge_spans(np.column_stack([onsets, offsets])) / _RATE
