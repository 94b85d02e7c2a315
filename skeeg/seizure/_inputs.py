"""The recordings, channels and seizures that `SeizureDetector` is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import describe_outside, merge_spans, seizures_by_row, warn
from skeeg._signals import (
    Recording,
    check_count,
    check_values,
    judge,
    pick_named,
    read_recordings,
    resolve_sfreq,
    shared_eeg,
    timed_recording,
    warn_of_spare_inputs,
)
from skeeg.preprocessing import check_montage, to_longitudinal


def open_cohort(
    X: Any, sfreq: float | None, *, is_training: bool = False
) -> list[Recording]:
    """Open recordings at their own rates, and plain arrays at ``sfreq``."""
    recordings = read_recordings(X)
    if is_training and all(recording.sfreq for recording in recordings):
        # No recording is a plain array, so sfreq must match their own rate.
        return [resolve_sfreq(sfreq, recording) for recording in recordings]
    return [timed_recording(recording, sfreq) for recording in recordings]


def check_seizures(y: Any, recordings: list[Recording]) -> list[np.ndarray]:
    """Return each recording's seizures sorted, merged, and clipped to its duration."""
    if y is None:
        raise ValueError(
            "SeizureDetector requires y to be passed, but the target y is None. Give "
            "each recording's seizures, as onsets and offsets in seconds."
        )
    events = seizures_by_row(y)
    if len(events) != len(recordings):
        raise ValueError(
            f"y needs the seizures of each of the {len(recordings)} recording(s), and "
            f"has {len(events)} entries. For one recording, pass [array] and [events]."
        )
    for i, (spans, recording) in enumerate(zip(events, recordings, strict=True)):
        duration = recording.n_times / recording.rate
        if problem := describe_outside(spans, duration, recording.name):
            raise ValueError(problem)
        events[i] = merge_spans(spans.clip(0, duration))
    return events


def split_by_row(table: pd.DataFrame, n_recordings: int) -> list[pd.DataFrame]:
    """Split what `SeizureDetector.event_table` gives into each recording's events."""
    if not table["row"].isin(range(n_recordings)).all():
        raise ValueError(
            f"The column 'row' of y must count the {n_recordings} recording(s) of X, "
            "from 0. Give the recordings that the table was made from."
        )
    return [table[table["row"] == i] for i in range(n_recordings)]


def shared_channels(recordings: list[Recording]) -> list[Any]:
    """Return the names, or else indices, of the EEG channels in every recording."""
    picks, names = shared_eeg(recordings, "SeizureDetector"), recordings[0].ch_names
    return [names[i] for i in picks] if names else picks


def choose_eeg(
    recording: Recording,
    channels: Sequence[Any] | None,
    rate: float,
    montage: str | None,
) -> Recording:
    """Keep ``channels``, or else all good EEG in its montage, and check them."""
    if channels is None:
        if not (picks := recording.facts.good_brain(recording.n_channels)):
            raise ValueError(
                f"None of the channels {list(recording.ch_names or ())} of "
                f"{recording.name} is good EEG. If they are, correct their names, "
                "types and marks as bad."
            )
        warn_of_spare_inputs(recording)
        recording = recording.pick(picks)
    elif isinstance(channels[0], str) and recording.ch_names:
        recording = pick_named(recording, channels).with_facts(ch_names=tuple(channels))
    else:
        check_count(recording, len(channels), "SeizureDetector(per_channel=False)")
    check_values(recording, needs_microvolts=True)
    if recording.rate < 0.9 * rate:
        warn(
            f"{recording.name} is sampled at {recording.rate:g} Hz, and lacks the "
            f"highest frequencies of a detector that works at {rate:g} Hz. Train one "
            f"with rate={recording.rate:g}."
        )
    is_bipolar = channels is None and check_montage(montage)
    return judge(to_longitudinal(recording) if is_bipolar else recording)
