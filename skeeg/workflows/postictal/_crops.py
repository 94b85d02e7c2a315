"""The leads of a file, and the minutes of them that follow a seizure."""

from dataclasses import replace
from datetime import time
from typing import Any

import numpy as np

from skeeg._core import Message, PathLike, check_real, parse_lead, warn
from skeeg._signals import ArrayRecording, Recording, open_recording
from skeeg.io import seconds_to, start_of
from skeeg.preprocessing import to_longitudinal
from skeeg.workflows._channel_choice import read_brain

_FEW_LEADS = 8


def open_leads(file: PathLike, names: list[str] | None) -> Recording:
    """Open the named channels, or else the bipolar montage that 10 µV refers to."""
    raw = read_brain(file, names)
    leads = open_recording(raw, str(file))
    if not names:
        leads = to_longitudinal(leads)
    if leads.n_channels < _FEW_LEADS:
        warn(
            f"Only {leads.n_channels} channel(s) of {file} are used, too few to show "
            "that suppression is generalised."
        )
    return leads


def channels_in(leads: Recording) -> list[str]:
    """Name the file's channels that go into the leads."""
    used = {part for name in leads.ch_names or () for part in parse_lead(name) or ()}
    return [
        name
        for name in leads.raw.ch_names
        if name in (leads.ch_names or ()) or (parse_lead(name) or "?")[0] in used
    ]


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
    leads: Recording, end: float, length: float, others: np.ndarray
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
    return ArrayRecording(replace(signals, name=f"{leads.name} from {end:g} s"))
