"""One night, from a path, a Raw or an array: its epochs, parameters and scoring."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skeeg._core import (
    UNSCORED,
    Message,
    check_int,
    check_stages,
    is_timed,
    time_stages,
    warn,
)
from skeeg._signals import (
    CHANNEL,
    EVERY_CHANNEL,
    ROW,
    START,
    STOP,
    ArrayRecording,
    LabelledArray,
    Recording,
    Signals,
    check_values,
    facts_of,
    find_dead,
    is_epochs,
    is_marked,
    read_recordings,
    read_signals,
    read_windows,
    timed_recording,
    with_file_channels,
)
from skeeg.io import align_hypnogram, read_scored_stages
from skeeg.sleep._parameters import SleepParameters
from skeeg.sleep._roles import choose_roles, is_envelope

_MIN_EPOCHS = 4  # epochs in an array; with fewer, it is probably not a whole night


@dataclass(frozen=True)
class Night:
    """A night's grid of epochs. The signals and the table hold only the good ones."""

    name: str
    onsets: np.ndarray  # seconds
    given: np.ndarray  # each epoch's scored stage, or "?"
    good: np.ndarray  # the indices of the epochs that can be staged
    epochs: LabelledArray
    roles: dict[str, list[int]]  # the indices of the EEG, EOG and EMG in ``epochs``
    table: np.ndarray


def list_nights(X: Any) -> list[Any]:
    """Return the rows of ``X``. A night that was cut into epochs is joined later."""
    if is_epochs(X):
        return [X]
    if isinstance(X, list | tuple | pd.Series) and any(map(_is_epoched, X)):
        return list(X)
    return read_recordings(X)


def _is_epoched(item: Any) -> bool:
    return is_epochs(item) or (isinstance(item, np.ndarray) and item.ndim == 3)


def open_night(
    item: Any, number: int, stager: BaseEstimator
) -> tuple[Recording, dict[str, list[int]]]:
    """Return just the channels that are needed, and their indices by role."""
    if _is_epoched(item):
        item = join_epochs(item, f"recording {number}")
    recording = timed_recording(read_recordings([item])[0], stager.sfreq)
    roles = choose_roles(recording, stager.eeg, stager.eog, stager.emg)
    order = [i for chs in roles.values() for i in chs]
    names = recording.ch_names and tuple(recording.ch_names[i] for i in order)
    # Reopen a file with just these channels, as faster ones would set its rate.
    picked = with_file_channels(recording, names) if names else recording
    picked = recording.pick(order) if picked is recording else picked
    min_epochs = _MIN_EPOCHS if picked.raw is None else 1
    if picked.n_times + 0.5 < min_epochs * stager.epoch_length * picked.rate:
        raise ValueError(
            f"{picked.name} lasts {picked.n_times / picked.rate:g} s, and a night "
            f"needs {min_epochs} epoch(s). A row of X is a whole night: for one that "
            "is cut into epochs, pass [epochs]."
        )
    indices = iter(range(len(order)))
    return picked, {role: [next(indices) for _ in chs] for role, chs in roles.items()}


def join_epochs(X: Any, name: str) -> Recording:
    """Concatenate epochs into one recording."""
    epochs = read_signals(X)
    lost = epochs.facts.lost.copy()
    bads: Any = epochs.facts.bads
    lost[:, [START, STOP]] += lost[:, [ROW]] * epochs.n_times
    lost[:, ROW] = 0
    bads = None if bads is None else bads.all(axis=0, keepdims=True)
    facts = replace(epochs.facts, index=None, lost=lost, bads=bads)
    return ArrayRecording(
        Signals(np.concatenate(epochs.rows(), axis=1)[np.newaxis], facts, name=name)
    )


def read_night(item: Any, number: int, scoring: Any, stager: BaseEstimator) -> Night:
    """Cut a night on its scorer's grid, and compute its good epochs' parameters."""
    recording, roles = open_night(item, number, stager)
    onsets, given = _align_scoring(scoring, recording, stager.epoch_length)
    starts = np.rint(onsets * recording.rate).astype(np.int64)
    n_times = round(stager.epoch_length * recording.rate)
    # Rounding may push the last epoch past the end.
    starts = np.minimum(starts, recording.n_times - n_times)
    good = np.flatnonzero(~is_marked(recording, starts, n_times))
    if not len(good):
        raise ValueError(
            f"Every epoch of {recording.name} reaches into a gap, or is marked bad."
        )
    check_values(recording.pick(roles["eeg"]), needs_microvolts=True, uses_bads=False)
    epochs = read_windows(recording, starts[good], n_times)
    is_live, roles = _drop_dead_channels(epochs, roles, recording.name)
    if not is_live.all():
        epochs, good = epochs[is_live], good[is_live]
    is_found = stager.emg is None and roles["emg"]
    if is_found and is_envelope(read_signals(epochs).pick(roles["emg"])):
        roles["emg"] = []
    picks: dict[str, Any] = {role: chs or None for role, chs in roles.items()}
    parameters = SleepParameters(**picks)
    table = np.asarray(parameters.transform(epochs))
    return Night(recording.name, onsets, given, good, epochs, roles, table)


def _drop_dead_channels(
    epochs: LabelledArray, roles: dict[str, list[int]], name: str
) -> tuple[np.ndarray, dict[str, list[int]]]:
    """Drop channels that are mostly dead, and mark the epochs whose EEG is live."""
    is_dead = np.zeros(epochs.shape[:2], bool)
    for lost in (facts_of(epochs).lost, find_dead(np.asarray(epochs), epochs.sfreq)):
        lost, counts = lost[lost[:, CHANNEL] != EVERY_CHANNEL], np.zeros(is_dead.shape)
        np.add.at(
            counts, (lost[:, ROW], lost[:, CHANNEL]), lost[:, STOP] - lost[:, START]
        )
        is_dead |= counts > epochs.shape[2] / 2
    fractions = is_dead.mean(axis=0)
    best = min(roles["eeg"], key=fractions.__getitem__)
    if fractions[best] == 1:
        raise ValueError(
            Message(
                "The EEG of {name} is flat or clipped. Choose another channel, with "
                "`eeg`.",
                name=name,
            )
        )
    if dropped := [i for i in np.flatnonzero(fractions > 0.5).tolist() if i != best]:
        names = facts_of(epochs).ch_names
        warn(
            f"Channels {[names[i] if names else i for i in dropped]} of {name} are "
            "flat or clipped for most of the night, and are left out."
        )
    roles = {k: [i for i in chs if i not in dropped] for k, chs in roles.items()}
    is_lost: Any = is_dead[:, roles["eeg"]].any(axis=1)
    if is_lost.all():
        raise ValueError(
            Message(
                "No epoch of {name} is live in all its EEG. Choose one channel, with "
                "`eeg`.",
                name=name,
            )
        )
    if is_lost.any():
        warn(
            f"The EEG of {is_lost.sum()} epoch(s) of {name} is flat or clipped. They "
            "are not staged, and stay '?' unless they are scored."
        )
    return ~is_lost, roles


def _align_scoring(
    scoring: Any, recording: Recording, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onset of each epoch, and its stage or ``?``."""
    duration = (recording.n_times + 0.5) / recording.rate
    if isinstance(scoring, str | os.PathLike):
        scoring = read_scored_stages(scoring, epoch_length=length)
    if is_timed(scoring):
        if recording.raw is not None and not scoring.attrs.get("is_aligned"):
            scoring = align_hypnogram(scoring, recording.raw)
        stages, times, step = time_stages(scoring, length)
        first = times[0] % length
        indices = (times - first) / length
        if abs(step - length) > 1e-3 and not np.allclose(indices, indices.round()):
            raise ValueError(
                Message(
                    "The scoring of {name} has epochs of {step:g} s, and "
                    "`epoch_length` is {length:g}. Make them agree.",
                    name=recording.name,
                    step=step,
                    length=length,
                )
            )
        count = int((duration - first) / length)
        scoring = dict(zip(indices.round().astype(int).tolist(), stages, strict=True))
        scoring.pop(count, None)  # a last partial epoch
    else:
        first, count = 0.0, int(duration / length)
    given = np.full(count, UNSCORED, "U2")
    if isinstance(scoring, Mapping):
        name = f"The number of a scored epoch of {recording.name}"
        indices = np.array([check_int(name, k, 0, count - 1) for k in scoring], int)
        given[indices] = check_stages(list(scoring.values()), "The scoring")
    elif scoring is not None:
        stages = check_stages(scoring, f"The scoring of {recording.name}")
        if (
            not count
            <= len(stages)
            <= np.ceil(recording.n_times / recording.rate / length)
        ):
            raise ValueError(
                f"{recording.name} has {count} epochs of {length:g} s, and its scoring "
                f"{len(stages)}. Give each epoch a stage or '?', or pass a Series by "
                "onset."
            )
        given[:] = stages[:count]
    return first + length * np.arange(count), given
