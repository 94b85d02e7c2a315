"""Aligning a hypnogram to a recording."""

import math
from collections.abc import Hashable
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skeeg._core import UNSCORED, Argument, Message, check_real, check_stages
from skeeg.io.hypnograms._read_hypnogram import as_hypnogram
from skeeg.io.recordings._start_and_end import (
    check_raw,
    crop_offset,
    duration_of,
    end_of,
    parse_start,
    seconds_to,
    start_of,
    uncropped_duration,
)
from skeeg.io.tables._parse_cell import UNDATED
from skeeg.io.tables._time_columns import time_of_day

if TYPE_CHECKING:
    from mne.io import BaseRaw


def align_hypnogram(
    hypnogram: pd.Series, raw: "BaseRaw", *, offset: float | None = None
) -> pd.Series:
    """Time a hypnogram's epochs from the first sample of a recording.

    They are placed by ``offset`` if it is given, or else by the clock if both have
    one. Failing that, onsets count from the start of the uncropped recording, and the
    two must end within an epoch of each other, unless the first onset is above 0.

    Without both dates, the time of day decides, if it fits only one day. The dates that
    anonymisers write (1 January 1970, 1985 or 2000) count as none.

    Parameters
    ----------
    hypnogram : pandas.Series of shape (n_epochs,)
        Stages indexed by onset in seconds, as `read_hypnogram` gives them.
    raw : mne.io.Raw
        The recording, which may be cropped.
    offset : float, optional
        Seconds from the first sample of ``raw`` to the hypnogram's onset 0; negative
        if the hypnogram starts first.

    Returns
    -------
    pandas.Series
        The stage of every whole epoch of the scorer's grid that lies in ``raw``, "?"
        where none was scored, indexed by onset in seconds from the first sample. The
        first onset is 0 only if the grid starts there.

    Raises
    ------
    ValueError
        If nothing places the hypnogram; the message gives both durations.

    Examples
    --------
    >>> from skeeg.io import align_hypnogram, read_hypnogram, read_recording
    >>> folder = data_folder / "formats"
    >>> raw = read_recording(folder / "edf" / "short_psg.edf", "Fpz-Cz").crop(200)
    >>> night = read_hypnogram(folder / "hypnograms" / "SC4001EC-Hypnogram.edf")
    >>> align_hypnogram(night, raw).to_dict()
    {10.0: 'W', 40.0: 'W', 70.0: 'W'}
    """
    check_raw(raw)
    onsets, length = _check_grid(hypnogram)
    stages = check_stages(hypnogram, "hypnogram")
    duration, end = duration_of(raw), onsets[-1] + length
    span = end - onsets[0]
    sizes = f"The hypnogram lasts {span:g} s and the recording {duration:g} s"
    start = hypnogram.attrs.get("start")
    if offset is not None:
        shift: float | None = check_real("offset", offset, -1e10, 1e10)
    else:
        shift = _shift_by_clock(hypnogram.attrs, raw, onsets[0], end) if start else None
    clocks = ""
    if offset is None and shift is not None and (origin := start_of(raw)):
        origin += timedelta(seconds=crop_offset(raw))
        clocks = f" (they start at {start} and {origin.isoformat()})"
    if shift is None:
        scored_end = onsets[stages != UNSCORED].max(initial=onsets[0]) + length
        if not _ends_agree(raw, onsets[0], scored_end, end, length):
            raise ValueError(
                Message(
                    "{sizes}, and no clock aligns them. Pass `offset`, the seconds "
                    "from the first sample to the hypnogram's start (0 if they start "
                    "together){hint}.",
                    sizes=sizes,
                    hint=_rate_hint(len(onsets), duration),
                )
            )
        shift = -crop_offset(raw)

    tolerance = 0.5 / raw.info["sfreq"]
    first = math.ceil((-tolerance - shift - onsets[0]) / length)
    count = math.floor((duration + tolerance - shift - onsets[0]) / length) - first
    indices = np.rint((onsets - onsets[0]) / length).astype(np.int64) - first
    inside = (indices >= 0) & (indices < count)
    if not inside.any():
        raise ValueError(
            Message(
                "{sizes}, and they share no whole epoch{clocks}. Check that they "
                "belong together, or pass the right `offset` in seconds.",
                sizes=sizes,
                clocks=clocks,
            )
        )
    aligned = np.full(count, UNSCORED, dtype="U2")
    aligned[indices[inside]] = stages[inside]
    result = as_hypnogram(aligned, max(onsets[0] + shift + first * length, 0), length)
    result.attrs["is_aligned"] = True  # so that NightStager does not move it again
    return result


def _shift_by_clock(
    attrs: dict[Hashable, Any], raw: "BaseRaw", first: float, end: float
) -> float | None:
    """Return the seconds from the first sample to the hypnogram's onset 0."""
    start = parse_start(attrs["start"], attrs.get("utc_offset"))
    if start == UNDATED and first >= end_of(raw):  # an anonymiser's date, not MNE's
        shift = seconds_to(time_of_day(first), raw, (end - first) / 2)
        return None if shift is None else shift - first
    return seconds_to(start, raw, end / 2)


def _check_grid(hypnogram: Any) -> tuple[np.ndarray, float]:
    """Return a hypnogram's onsets and its epoch length."""
    problem = (
        "hypnogram must be a Series of stages, indexed by rising onsets in seconds on "
        "one grid of epochs, as read_hypnogram gives."
    )
    if not (isinstance(hypnogram, pd.Series) and hypnogram.index.dtype.kind in "iuf"):
        raise ValueError(problem)
    onsets = hypnogram.index.to_numpy(float)
    steps = np.diff(onsets)
    if not (len(onsets) and np.isfinite(onsets).all() and (steps >= 1e-3 - 1e-6).all()):
        raise ValueError(problem)
    length = hypnogram.attrs.get("epoch_length")
    if length is None:
        length = float(steps.min()) if len(steps) else 30.0
        if length == 1 and hypnogram.index.dtype.kind != "f":  # a default index
            raise ValueError(problem)
    elif len(steps) > 1 and np.ptp(steps) < 1e-5 and length < 20 <= steps[0] <= 30:
        length = float(steps[0])  # the user kept every 30th of 1 s labels
    if not np.allclose(steps / length, np.rint(steps / length), rtol=0, atol=1e-3):
        raise ValueError(problem)
    return onsets, length


def _ends_agree(
    raw: "BaseRaw", first: float, scored_end: float, end: float, length: float
) -> bool:
    """Whether onsets can be taken to count from the uncropped recording's start."""
    stop, uncropped = crop_offset(raw) + duration_of(raw), uncropped_duration(raw)
    for limit in {stop, uncropped or stop}:
        if scored_end < limit + length and (end > limit - length or first > 0):
            return True
    # If read_recording did not open a cropped Raw, its original end is unknown.
    return uncropped is None and crop_offset(raw) > 0 and end > stop - length


def _rate_hint(count: int, duration: float) -> str:
    for length in (1, 2, 4, 5, 10, 15, 20, 30, 60):
        if abs(count * length - duration) <= max(length, 0.01 * duration):
            return Message(
                ", or read it with {setting}, at which it would fit",
                setting=Argument("epoch_length", length),
            )
    return ""
