"""Reading events."""

import re
from datetime import datetime, time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from skeeg._core import PathLike, as_path, warn
from skeeg.io._faults import fault, find_file
from skeeg.io.events._event_frame import make_events
from skeeg.io.events._seizure_lists import (
    find_recording,
    is_seizure_list,
    read_seizure_list,
)
from skeeg.io.events._text_events import read_event_table
from skeeg.io.programs._export import Request
from skeeg.io.programs._open_table import read_file
from skeeg.io.recordings._edf_header import is_edf, read_header
from skeeg.io.recordings._edf_notes import read_timeline
from skeeg.io.recordings._start_and_end import (
    check_raw,
    crop_offset,
    end_of,
    is_withheld,
    seconds_to,
    start_of,
)
from skeeg.io.tables._column_names import CLOCK_NAME
from skeeg.io.tables._find_table import Table
from skeeg.io.tables._parse_cell import DAY, UNDATED

if TYPE_CHECKING:
    from mne.io import BaseRaw

_DATED = re.compile(r"\d[ T]\d+:|\d\s?[ap]\.?m\b", re.IGNORECASE)


def read_events(
    path: PathLike, *, recording: PathLike | None = None, raw: "BaseRaw | None" = None
) -> pd.DataFrame:
    """Read marked events, such as seizures or spikes.

    The file may be a BIDS or SzCORE TSV, a table with the columns ``onset`` and
    ``duration`` or ``end`` as text or XLSX, an EDF+ file, a CHB-MIT summary, a Siena
    seizure list, or an export of Luna, DOMINO, Profusion, NSRR or Alice.

    Parameters
    ----------
    path : str or path-like
        The file of events.
    recording : str or path-like, optional
        Of a file that covers several recordings, the one to read, such as
        "chb01_03.edf". By default that of ``raw``, or else all.
    raw : mne.io.Raw, optional
        The recording, which may be cropped. Onsets then count from its first sample;
        events outside it are kept. A table of clock times needs it.

    Returns
    -------
    pandas.DataFrame of shape (n_events, n_columns)
        ``onset`` and ``duration`` in seconds, and ``label``, in the file's order; then
        the file's further columns. A mark without a duration lasts 0 s. CHB-MIT and
        Siena lists add ``recording``, from whose start each onset counts.

    Examples
    --------
    >>> from skeeg.io import read_events
    >>> summary = data_folder / "chbmit_annotations" / "chb01" / "chb01-summary.txt"
    >>> len(read_events(summary))
    7
    >>> read_events(summary, recording="chb01_03")
        onset  duration    label     recording
    0  2996.0      40.0  seizure  chb01_03.edf
    """
    file = find_file(path)
    if raw is not None:
        check_raw(raw)
    name = None if recording is None else str(as_path(recording))
    if is_edf(file):
        events = _select_recording(_read_edf(file, raw), name, raw, file)
    else:
        events = read_file(
            Request(file),
            lambda table: _select_recording(_read_table(table, raw), name, raw, file),
            lambda lines: _read_list(file, lines, name, raw),
        )
    if raw is not None and (cropped := crop_offset(raw)):
        events["onset"] -= cropped
        events.attrs.clear()  # they describe the uncropped recording
    events.attrs["source"] = str(file.resolve())
    return events


def _select_recording(
    events: pd.DataFrame, name: str | None, raw: "BaseRaw | None", path: Path
) -> pd.DataFrame:
    """Keep the events of one recording, if a table has those of several."""
    if "recording" not in events:
        if name:
            raise ValueError(f"{path} names no recordings. Leave recording out.")
        return events
    names = events["recording"].map(str)
    name = name or (_name_of(raw) if names.nunique() > 1 else None)
    if name is None:
        return events
    chosen = find_recording(name, list(names.unique()), path)
    return events[names == chosen].reset_index(drop=True)


def _name_of(raw: "BaseRaw | None") -> str | None:
    if raw is not None and raw.filenames[0] is None:
        raise ValueError(
            "The file lists several recordings, and raw comes from no file. Pass "
            "recording, the name of the one to read."
        )
    return None if raw is None else str(raw.filenames[0])


def _read_edf(path: Path, raw: "BaseRaw | None") -> pd.DataFrame:
    header = read_header(path)
    if not header.annotation_signals:
        raise fault(
            path, None, "plain EDF holds no annotations. Give the file of events."
        )
    start, _, marks = read_timeline(header)
    onsets, durations, labels = ([mark[i] for mark in marks] for i in range(3))
    events = make_events(onsets, durations, labels)
    if any(channels := [mark.channels for mark in marks]):
        events["channel"] = pd.Series([",".join(names) or None for names in channels])
    if start and raw is not None:
        _align_by_clock(events, start, raw, path)
    elif start:
        events.attrs["start"] = start.isoformat()
    return events


def _read_list(
    path: Path, lines: list[str], name: str | None, raw: "BaseRaw | None"
) -> pd.DataFrame | None:
    if not is_seizure_list(lines):
        return None
    recordings = read_seizure_list(path, lines)
    if name := name or _name_of(raw):
        name = find_recording(name, [listed.name for listed in recordings], path)
    clock = None
    if raw is not None and (start := start_of(raw)) and not is_withheld(start):
        clock = (start - datetime.combine(start, time())).total_seconds()
    rows = [
        (onset, offset - onset, "seizure", listed.name)
        for listed in recordings
        if name in (None, listed.name)
        for onset, offset in listed.seizures(clock)
    ]
    onsets, durations, labels, names = ([row[i] for row in rows] for i in range(4))
    events = make_events(
        onsets, durations, labels, {"recording": pd.Series(names, dtype=str)}
    )
    return events


def _read_table(table: Table, raw: "BaseRaw | None") -> pd.DataFrame:
    (events, start), path = read_event_table(table), table.path
    file_onsets = events["onset"].copy()
    if start is None:
        _shift_past_pauses(events, path, raw)
    elif start in (table.start, UNDATED):  # onsets are seconds, even without a clock
        if raw is not None:
            _align_by_clock(events, start, raw, path)
    elif raw is None or not _align_by_clock(events, start, raw, path):
        raise fault(
            path,
            table.rows[0].line,
            "the onsets look like clock times. Pass raw, a recording with a start "
            "time; or, if they count from its start, name the column 'elapsed'.",
        )
    elif isinstance(start, time):
        elapsed = file_onsets + 3600 * start.hour + 60 * start.minute + start.second
        if (elapsed - events["onset"]).abs().max() > 1:
            _warn_if_elapsed_fits(table, elapsed, raw)
    return events


def _shift_past_pauses(events: pd.DataFrame, path: Path, raw: "BaseRaw | None") -> None:
    """Add pauses to onsets. In BIDS they omit pauses if the file format omits them."""
    paused, sfreq = getattr(raw, "_skeeg_pauses", (None, 1))
    if paused is None or "recording_duration" in events.attrs:
        return
    samples = events["onset"].to_numpy() * sfreq
    if not (samples >= paused.at[0]).any():
        return
    stated = pd.to_numeric(events.get("sample", np.nan), errors="coerce")
    if np.allclose(samples, stated, rtol=0, atol=1.5):
        events["onset"] = paused.true_index(samples) / sfreq
    elif path.stem.endswith("_events"):
        warn(
            f"{path}: the recording has pauses, and the onsets are taken to include "
            "them. If they count only stored samples, add BIDS's column 'sample'."
        )


def _warn_if_elapsed_fits(table: Table, elapsed: pd.Series, raw: "BaseRaw") -> None:
    """Warn if times such as 01:10:00 fit both as clock times and as elapsed ones."""
    row = table.rows[0]
    if any(map(CLOCK_NAME.search, table.names)) or any(map(_DATED.search, row.cells)):
        return
    if 0 <= elapsed.min() <= elapsed.max() < end_of(raw):
        problem = (
            "the onsets are taken for clock times, but would also fit as times since "
            "the start. Name the column 'clock time' or 'elapsed'."
        )
        warn(str(fault(table.path, row.line, problem)))


def _align_by_clock(
    events: pd.DataFrame, start: datetime | time, raw: "BaseRaw", path: Path
) -> bool:
    """Count onsets from the uncropped recording's start, if the clocks allow it."""
    if events.empty:
        return True
    first, last = events["onset"].min(), (events["onset"] + events["duration"]).max()
    shift = seconds_to(start, raw, (first + last) / 2)
    if shift is None:
        return False
    shift = round(shift + crop_offset(raw), 6)
    total = end_of(raw)
    if isinstance(start, time) and total < DAY:
        # Rows may be sorted by type, so their order does not tell the day.
        events["onset"] -= DAY * ((events["onset"] + shift - total / 2) / DAY).round()
    onsets = events["onset"] + shift
    if shift and not ((onsets + events["duration"] >= 0) & (onsets <= total)).any():
        raise ValueError(
            f"{path} starts at {start.isoformat()}, and none of its events lies in the "
            f"{total:g} s recorded from {start_of(raw)}. Are they of one recording?"
        )
    events["onset"] = onsets
    return True
