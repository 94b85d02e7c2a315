"""The leads of a file, and the minutes of them that follow a seizure."""

from contextlib import suppress
from dataclasses import replace
from datetime import time
from typing import Any

import numpy as np

from skeeg._core import (
    Message,
    PathLike,
    check_real,
    collect_warnings,
    guess_types,
    warn,
)
from skeeg._signals import ArrayRecording, Recording, Signals, judge, open_recording
from skeeg.io import open_raw, seconds_to, start_of
from skeeg.preprocessing import Resampler, to_longitudinal
from skeeg.workflows._channel_choice import read_brain

_FEW_LEADS = 8


def open_leads(file: PathLike, names: list[str] | None) -> Recording:
    """Open the named channels, or else the bipolar montage that 10 µV refers to."""
    raw = read_brain(file, names)
    leads = open_recording(raw, str(file))
    leads = judge(leads if names else to_longitudinal(leads))
    if leads.n_channels < _FEW_LEADS:
        warn(
            f"Only {leads.n_channels} channel(s) of {file} are used, too few to show "
            "that suppression is generalised."
        )
    return leads


def open_ecg(file: PathLike, leads: Recording) -> Recording | None:
    """Open a file's good ECG at the leads' rate; apart, as it could raise that."""
    with collect_warnings(), suppress(ValueError):  # the detectors can do without it
        raw = open_raw(file)
        kinds = guess_types(raw.ch_names, raw.get_channel_types())
        unfit = *raw.info["bads"], *(leads.ch_names or ())
        pairs = zip(raw.ch_names, kinds, strict=True)
        if names := [
            name for name, kind in pairs if kind == "ecg" and name not in unfit
        ]:
            ecg = open_recording(open_raw(file, names), str(file))
            return Resampler(leads.rate).fit_transform([ecg])[0]
    return None


def read_ends(given: Any, leads: Recording) -> np.ndarray:
    """Return the ends of seizures, each once and in order, in seconds."""
    items = np.ravel(np.array(given, dtype=object)).tolist()
    if not items:
        raise ValueError(
            Message("`seizure_end` is empty. Give the end of each seizure.")
        )
    return np.unique([_read_end(item, leads) for item in items])


def _read_end(given: Any, leads: Recording) -> float:
    try:
        if isinstance(given, str) and given.count(":") == 2:
            return _by_clock(time.fromisoformat(given.strip().zfill(8)), leads)
        seconds = float(given) if isinstance(given, str) else given
    except ValueError as error:
        template = (
            "`seizure_end` must be seconds or a clock time such as 23:14:05: {error}"
        )
        raise ValueError(Message(template, error=error)) from None
    return check_real(Message("`seizure_end`, in seconds,"), seconds, 0)


def _by_clock(clock: time, leads: Recording) -> float:
    seconds = seconds_to(clock.replace(tzinfo=None), leads.raw, 0)
    if seconds is None:
        raise ValueError(f"{leads.name} has no start time. Give seconds.")
    whole = leads.n_times / leads.rate
    if not 0 <= seconds < whole:
        raise ValueError(
            f"{clock} is not in the {whole:g} s from {start_of(leads.raw):%H:%M:%S}."
        )
    elapsed = 3600 * clock.hour + 60 * clock.minute + clock.second
    if elapsed < whole and abs(elapsed - seconds) > 1:
        warn(
            f"{clock} is taken for a clock time, which is {seconds:g} s into the "
            f"recording. If it counts from the start, give {elapsed}."
        )
    return seconds


def crop_after(
    leads: Recording,
    ecg: Recording | None,
    end: float,
    length: float,
    others: np.ndarray,
) -> Recording:
    """Read ``length`` seconds from a seizure's end, or up to the next of ``others``."""
    whole = leads.n_times / leads.rate
    stop = min(end + length, whole, *others[others > end])
    first, last = round(end * leads.rate), round(stop * leads.rate)
    if end < 0 or last - first < round(leads.rate):
        raise ValueError(
            f"A seizure ends at {end:g} s, but {leads.name} holds no second of EEG "
            f"from there to the next seizure, or to its end at {whole:g} s. Times are "
            "seconds from its first sample."
        )
    signals = leads.read_finite(first, last, range(leads.n_channels))
    if ecg is not None:
        with suppress(ValueError):  # it holds NaN, or stops sooner
            signals = _add_ecg(signals, ecg.read(first, last, range(ecg.n_channels)))
    return ArrayRecording(replace(signals, name=f"{leads.name} from {end:g} s"))


def _add_ecg(leads: Signals, ecg: Signals) -> Signals:
    """Put the ECG after the leads, where the detectors look for it."""
    facts, n = leads.facts, ecg.n_channels
    facts = replace(
        facts,
        ch_names=(*(leads.ch_names or ()), *(ecg.ch_names or ())),
        ch_types=(*(facts.ch_types or ()), *["ecg"] * n),
        bads=None if facts.bads is None else np.pad(facts.bads, ((0, 0), (0, n))),
    )
    return Signals(np.concatenate([leads.rows(), ecg.rows()], axis=1), facts)
