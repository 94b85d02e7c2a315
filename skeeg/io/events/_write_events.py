"""Writing events."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skeeg._core import PathLike, as_path, check_flag, check_real, quote
from skeeg.io.events._event_frame import (
    BACKGROUND,
    DEFAULT_LABEL,
    as_events,
    check_one_recording,
)
from skeeg.io.events._seizure_types import event_type
from skeeg.io.recordings._start_and_end import (
    check_raw,
    crop_offset,
    end_of,
    parse_start,
    start_of,
)
from skeeg.io.tables._decode_text import CONTROL
from skeeg.io.tables._format_version import VERSION, VERSION_COLUMN
from skeeg.io.tables._write_table import write_table

if TYPE_CHECKING:
    from mne.io import BaseRaw

_SZCORE_COLUMNS = (
    "onset duration eventType confidence channels dateTime recordingDuration"
)


def write_events(
    events: Any,
    path: PathLike,
    *,
    label: str | None = None,
    raw: "BaseRaw | None" = None,
    recording_duration: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write events as SzCORE TSV or as CSV, which `read_events` reads back the same.

    The file appears whole or not at all. Text that a spreadsheet would take for a
    formula or a number is written after an apostrophe. In SzCORE, ``channel`` is
    written as ``channels``, and a list in it is joined by commas. A known label of a
    seizure, such as "fnsz", becomes SzCORE's ``eventType`` for it, and is kept in the
    column ``label``; other labels stay as they are. CSV has the format's version in the
    column ``skeeg_format``.

    Parameters
    ----------
    events : array-like of shape (n_events, 2) or pandas.DataFrame
        Onsets and offsets in seconds from the first sample; or a table with the columns
        ``onset`` and ``duration`` or ``offset``. Further columns are written too.
    path : str or path-like
        Ends in ``.tsv`` for SzCORE, or in ``.csv``.
    label : str, optional
        The label of all events. By default the column ``label`` or ``kind``; failing
        those, "sz" in SzCORE and "event" in CSV.
    raw : mne.io.Raw, optional
        The recording in which the events were found. If it is cropped, the file's
        onsets count from the start of the uncropped recording. It also gives SzCORE's
        ``dateTime`` and ``recordingDuration``.
    recording_duration : float, optional
        SzCORE's ``recordingDuration`` in seconds, where there is no ``raw``. Its
        evaluator cannot score a file that has events but lacks this.
    overwrite : bool, default=False
        Replace an existing file. The files that ``events`` and ``raw`` were read from
        are never replaced.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skeeg.io import read_events, write_events
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sub-01_events.tsv")
    ...     write_events([(12.5, 40.0)], path)
    ...     read_events(path)
       onset  duration label
    0   12.5      27.5    sz
    """
    check_flag("overwrite", overwrite)
    suffix = as_path(path).suffix.lower()
    if suffix not in (".tsv", ".csv"):
        raise ValueError(f"path must end in .tsv, for SzCORE, or in .csv; got {path}.")
    table = as_events(events, label, "sz" if suffix == ".tsv" else DEFAULT_LABEL)
    _check_text(table)
    inputs = [table.attrs.get("source")]
    start, duration = map(table.attrs.get, ("start", "recording_duration"))
    if raw is not None:
        check_raw(raw)
        check_one_recording(table)
        table["onset"] += crop_offset(raw)
        inputs += raw.filenames
        start = (clock := start_of(raw)) and clock.isoformat()
        duration = end_of(raw)
    if recording_duration is not None:
        duration = check_real("recording_duration", recording_duration, 1)
    if suffix == ".tsv":
        table = _to_szcore(table, start, duration)
    else:
        table[VERSION_COLUMN] = VERSION
    write_table(table, path, inputs=inputs, overwrite=overwrite)


def _check_text(events: pd.DataFrame) -> None:
    """Refuse what `read_events` would take for a damaged file."""
    for name, column in events.select_dtypes(exclude="number").items():
        for text in set(map(str, column)):
            if CONTROL.search(text) or len(text) > 1000 or len(text.splitlines()) > 10:
                raise ValueError(
                    f"The column {name!r} holds {quote(text)}. A text may have 1,000 "
                    "characters and 10 lines, and no control characters."
                )


def _to_szcore(
    events: pd.DataFrame, start: str | None, duration: float | None
) -> pd.DataFrame:
    check_one_recording(events)
    if (events["label"].str.lower() == BACKGROUND).any():
        raise ValueError(
            f"In SzCORE, {BACKGROUND!r} marks a recording without events. Leave those "
            "rows out, or write CSV."
        )
    # The evaluator rounds down, and scores nothing if a recording is a second short.
    if duration and round(duration, 6) == round(duration):
        duration = float(round(duration))
    if events.empty and duration:
        row = {"onset": [0.0], "duration": [duration], "label": [BACKGROUND]}
        events = pd.DataFrame(row).reindex(columns=events.columns)
    table = events.rename(
        columns={} if "channels" in events else {"channel": "channels"}
    )
    if "channels" in table:
        table["channels"] = table["channels"].astype(object).map(_join_channels)
    # If SzCORE's word for a seizure differs from a label, the label column is kept.
    table["eventType"] = list(map(event_type, table["label"]))
    if list(table["eventType"]) == list(table["label"]):
        table = table.drop(columns="label")
    clock = start and parse_start(start)  # which may be a time of day without a date
    is_dated = isinstance(clock, datetime)
    table["dateTime"] = f"{clock:%Y-%m-%d %H:%M:%S}" if is_dated else None
    table["recordingDuration"] = duration or np.nan
    fixed = _SZCORE_COLUMNS.split()
    return table.reindex(
        columns=[*fixed, *(name for name in table if name not in fixed)]
    )


def _join_channels(cell: object) -> object:
    """Return names as SzCORE lists them. With none, the cell is missing."""
    if isinstance(cell, list | tuple | np.ndarray):
        cell = ",".join(map(str, cell))
    return None if isinstance(cell, str) and not cell else cell
