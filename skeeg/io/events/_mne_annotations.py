"""Events to and from mne.Annotations."""

import inspect
from typing import TYPE_CHECKING, Any

import pandas as pd

from skeeg._core import import_extra, is_raw
from skeeg.io.events._event_frame import (
    CORE,
    as_events,
    check_one_recording,
    make_events,
)
from skeeg.io.recordings._start_and_end import check_raw

if TYPE_CHECKING:
    from mne import Annotations
    from mne.io import BaseRaw

_RESERVED = ("onset", "duration", "description", "ch_names")  # MNE refuses such extras


def to_annotations(
    events: Any, raw: "BaseRaw | None" = None, *, label: str | None = None
) -> "Annotations":
    """Convert events to annotations, ready for ``raw.set_annotations``.

    Needs the ``io`` extra.

    Parameters
    ----------
    events : array-like of shape (n_events, 2) or pandas.DataFrame
        Onsets and offsets in seconds from the first sample; or a table with the columns
        ``onset`` and ``duration`` or ``offset``. Further columns become the
        annotations' ``extras``, if MNE is recent enough to have them.
    raw : mne.io.Raw, optional
        The recording in which the events were found, which may be cropped. With it,
        the annotations are on its clock if it has a start time, so that they can also
        be added to its own; and a ``channel`` that it has is set as ``ch_names``.
    label : str, optional
        The description of all events. By default the column ``label`` or ``kind``;
        failing those, "event".

    Returns
    -------
    mne.Annotations
        In order of onset.

    Examples
    --------
    >>> from skeeg.io import read_recording, to_annotations
    >>> raw = read_recording(data_folder / "formats" / "edf" / "short_psg.edf").crop(60)
    >>> raw = raw.set_annotations(to_annotations([(5, 7)], raw, label="spike"))
    >>> raw.annotations.onset  # MNE counts from the start of the file
    array([65.])
    """
    mne = import_extra("mne", "io")
    table = as_events(events, label)
    check_one_recording(table)
    options: dict[str, Any] = {}
    if raw is not None:
        check_raw(raw)
        # If the Raw has no start time, set_annotations counts from its first sample.
        if raw.info["meas_date"] is not None:
            table["onset"] += raw.first_time
            options["orig_time"] = raw.info["meas_date"]
        if "channel" in table:
            names = [
                [] if pd.isna(c) else _split_channels(c, raw.ch_names)
                for c in table["channel"]
            ]
            if all(name in raw.ch_names for row in names for name in row):
                options["ch_names"] = names
                del table["channel"]
    extras = table.drop(columns=[name for name in table if name in (*CORE, *_RESERVED)])
    if extras.size and "extras" in inspect.signature(mne.Annotations).parameters:
        options["extras"] = [
            {
                k: v if isinstance(v, int | float | None) else str(v)
                for k, v in row.items()
            }
            for row in extras.to_dict("records")
        ]
    return mne.Annotations(*(table[name].tolist() for name in CORE), **options)


def from_annotations(source: "BaseRaw | Annotations") -> pd.DataFrame:
    """Convert annotations to a table of events. Needs the ``io`` extra.

    Parameters
    ----------
    source : mne.io.Raw or mne.Annotations
        Of a Raw, which may be cropped, onsets count from its first sample. Annotations
        alone do not know of a crop, and keep their onsets.

    Returns
    -------
    pandas.DataFrame of shape (n_events, n_columns)
        ``onset`` and ``duration`` in seconds, and ``label``; then ``channel`` and the
        ``extras``, if the annotations have any.

    Examples
    --------
    >>> from skeeg.io import from_annotations, to_annotations
    >>> from_annotations(to_annotations([(5, 7)], label="spike"))
       onset  duration  label
    0    5.0       2.0  spike
    """
    mne = import_extra("mne", "io")
    marks, origin = (
        (source.annotations, source.first_time) if is_raw(source) else (source, 0)
    )
    if not isinstance(marks, mne.Annotations):
        raise ValueError(
            f"source must be an mne Raw or Annotations; got {type(source).__name__}."
        )
    columns = {}
    if any(map(len, marks.ch_names)):
        columns["channel"] = pd.Series(
            [",".join(chs) or None for chs in marks.ch_names]
        )
    extras = pd.DataFrame([dict(row or {}) for row in getattr(marks, "extras", ())])
    columns |= {
        str(name): column for name, column in extras.items() if name not in CORE
    }
    labels = map(str, marks.description)
    return make_events(marks.onset - origin, marks.duration, labels, columns)


def _split_channels(channel: Any, names: list[str]) -> list[Any]:
    """Split a comma-separated list of channels, which is how SzCORE writes them."""
    return (
        channel.split(",")
        if isinstance(channel, str) and channel not in names
        else [channel]
    )
