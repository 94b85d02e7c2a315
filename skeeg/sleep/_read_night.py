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
    merge_spans,
    time_stages,
    warn,
)
from skeeg._signals import (
    CHANNEL,
    DETACHED,
    FAULTS,
    KIND,
    NO_EEG,
    POPPING,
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
    judge,
    read_recordings,
    read_signals,
    read_windows,
    timed_recording,
)
from skeeg.io import align_hypnogram, read_scored_stages
from skeeg.sleep._parameters import SleepParameters
from skeeg.sleep._roles import choose_roles, is_envelope, pick_roles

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
    picked, roles = pick_roles(recording, roles)
    min_epochs = _MIN_EPOCHS if picked.raw is None else 1
    if picked.n_times + 0.5 < min_epochs * stager.epoch_length * picked.rate:
        raise ValueError(
            f"{picked.name} lasts {picked.n_times / picked.rate:g} s, and a night "
            f"needs {min_epochs} epoch(s). A row of X is a whole night: for one that "
            "is cut into epochs, pass [epochs]."
        )
    return picked, roles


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
    epochs = read_windows(judge(recording), starts[good], n_times)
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
    """Drop channels that are mostly dead, and mark the epochs that have live EEG.

    Where one EEG channel is dead, a live one takes its place in ``epochs``.
    """
    is_dead, reasons = _find_dead_epochs(epochs, roles["eeg"])
    fractions = is_dead.mean(axis=0)
    best = min(roles["eeg"], key=fractions.__getitem__)
    if fractions[best] == 1:
        raise ValueError(
            Message(
                "The EEG of {name} is {reasons}. Choose another channel, with `eeg`.",
                name=name,
                reasons=reasons,
            )
        )
    eeg = roles["eeg"]
    is_lost: Any = is_dead[:, eeg].all(axis=1)
    values, stand_ins = np.asarray(epochs), np.take(eeg, is_dead[:, eeg].argmin(axis=1))
    for channel in eeg:
        rows = np.flatnonzero(is_dead[:, channel] & ~is_lost)
        values[rows, channel] = values[rows, stand_ins[rows]]
    names = facts_of(epochs).ch_names or range(epochs.shape[1])
    if dropped := [i for i in np.flatnonzero(fractions > 0.5).tolist() if i != best]:
        warn(
            f"Channels {[names[i] for i in dropped]} of {name} are {reasons} for most "
            "of the night, and are left out."
        )
    roles = {k: [i for i in chs if i not in dropped] for k, chs in roles.items()}
    if n_mended := (is_dead[:, roles["eeg"]].any(axis=1) & ~is_lost).sum():
        warn(
            f"In {n_mended} epoch(s) of {name}, an EEG channel is {reasons}. They are "
            "staged on the rest."
        )
    if is_lost.any():
        warn(
            f"The EEG of {is_lost.sum()} epoch(s) of {name} is {reasons}. They are not "
            "staged, and stay '?' unless they are scored."
        )
    return ~is_lost, roles


def _find_dead_epochs(epochs: LabelledArray, eeg: list[int]) -> tuple[np.ndarray, str]:
    """Mark the epochs and channels that are mostly without a signal, and say why."""
    facts = facts_of(epochs).with_lost([find_dead(np.asarray(epochs), epochs.sfreq)])
    lost = facts.lost[np.isin(facts.lost[:, KIND], NO_EEG)]
    # An unnamed EMG has been judged as EEG, and normally looks like a detached lead.
    is_for_eeg = np.isin(lost[:, KIND], (DETACHED, POPPING))
    lost = lost[~is_for_eeg | np.isin(lost[:, CHANNEL], eeg)]
    n_rows, n_channels, n_times = epochs.shape
    # Lay the traces end to end with a gap, so that a time point counts once.
    traces = lost[:, ROW] * n_channels + lost[:, CHANNEL]
    spans = merge_spans(lost[:, [START, STOP]] + traces[:, np.newaxis] * (n_times + 1))
    counts = np.bincount(
        spans[:, 0].astype(np.int64) // (n_times + 1),
        spans[:, 1] - spans[:, 0],
        n_rows * n_channels,
    )
    is_dead = counts > n_times / 2
    kinds = set(lost[is_dead[traces], KIND].tolist())
    reasons = [FAULTS[kind] for kind in (DETACHED, POPPING) if kind in kinds]
    if kinds - {DETACHED, POPPING}:
        reasons.append("flat or clipped")
    return is_dead.reshape(n_rows, n_channels), " or ".join(reasons)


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
