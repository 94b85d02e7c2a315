"""A user's marked complexes, and the stretches of EEG that they speak for."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import (
    Argument,
    Message,
    check_events,
    describe_outside,
    flatten_events,
    merge_spans,
    overlap,
    quote_all,
    subtract_spans,
    warn,
)
from skeeg._signals import Recording
from skeeg.io import read_events
from skeeg.workflows._outputs import Names, is_path

_REVIEWED = "reviewed"
_PAUSE = 5.0  # seconds; marks this close were on the screen together
_FEW_MARKS = 20
_LITTLE_BACKGROUND = 5.0  # seconds


def read_marks(
    marked: Any, recording: Recording, labels: Names
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return complexes and stretches in seconds, and whether those were stated."""
    path: Any = marked
    labels = [labels] if isinstance(labels, str) else labels
    if is_path(marked):
        table = read_events(marked, raw=recording.raw)
        spans = np.column_stack([table["onset"], table["onset"] + table["duration"]])
    else:
        path, spans = Argument("marked"), check_events(marked)
        table = pd.DataFrame(marked)
    names = pd.Series(table.get("label", ["complex"] * len(spans)), dtype=object)
    names = names.astype(str).str.strip().str.casefold()
    offered = sorted(set(names) - {_REVIEWED})
    wanted = [label.strip().casefold() for label in labels] if labels else offered
    if not offered and _REVIEWED not in set(names):
        raise ValueError(Message("{path} marks no complexes.", path=path))
    if offered and (set(wanted) - set(offered) or (len(offered) > 1 and not labels)):
        raise ValueError(
            Message(
                "{path} has the labels {labels}. Say which of them mark complexes, "
                "with `labels`.",
                path=path,
                labels=quote_all(offered),
            )
        )
    is_mark, is_stretch = names.isin(wanted).to_numpy(), (names == _REVIEWED).to_numpy()
    used, end = spans[is_mark | is_stretch], recording.n_times / recording.rate
    if (brief := ~(used[:, 1] > used[:, 0])).any():
        raise ValueError(
            Message(
                "{path}: the mark at {onset:g} s has no duration. Mark each "
                "complex from the start of its spike to the end of its wave.",
                path=path,
                onset=used[brief][0, 0],
            )
        )
    if problem := describe_outside(used, end, "the recording"):
        raise ValueError(Message("{path}: {problem}", path=path, problem=problem))
    marks = flatten_events([spans[is_mark]])[1]
    if is_stated := bool(is_stretch.any()):
        stretches = merge_spans(spans[is_stretch])
        # A complex across the edge of a stretch is taken whole.
        stretches = merge_spans(np.r_[stretches, marks[overlap(marks, stretches) > 0]])
    else:
        reach = np.array([-_PAUSE, _PAUSE]) / 2
        stretches = merge_spans(marks + reach) - reach
    stretches = subtract_spans(
        stretches.clip(0, end), merge_spans(recording.marked / recording.rate)
    )
    inside = overlap(marks, stretches) > 0.5 * (marks[:, 1] - marks[:, 0])
    if len(stretches) == 0 and not offered:
        template = "All that {path} marks as reviewed is annotated as bad."
        raise ValueError(Message(template, path=path))
    if offered and not inside.any():
        template = "No complex of {path} lies in good, reviewed time."
        raise ValueError(Message(template, path=path))
    _warn_of_doubts(path, marks[inside], stretches, int((~inside).sum()))
    return marks[inside], stretches, is_stated


def _warn_of_doubts(
    path: object, marks: np.ndarray, stretches: np.ndarray, n_lost: int
) -> None:
    background = np.diff(stretches).sum() - overlap(marks, stretches).sum()
    if n_lost:
        template = (
            "{count} complexes of {path} are left out: they lie outside the reviewed "
            "stretches, or in time that is annotated as bad."
        )
        warn(Message(template, count=n_lost, path=path))
    if 0 < len(marks) < _FEW_MARKS:
        warn(
            f"Only {len(marks)} complexes are marked. Tuning on fewer than "
            f"{_FEW_MARKS} may do worse than the defaults."
        )
    if len(marks) and background < _LITTLE_BACKGROUND:
        warn(
            f"Only {abs(background):.1f} s are known to be free of complexes, so the "
            "thresholds may be too low. Add a row with the label 'reviewed' for each "
            "stretch in which you marked them all."
        )
