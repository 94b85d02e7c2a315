"""Setting channel types, by the same rule for every format."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from skeeg._core import INTRACRANIAL, OTHER_SENSORS, guess_types, warn
from skeeg.io.recordings._channel_list import volts_per
from skeeg.io.recordings._start_and_end import is_fif
from skeeg.io.tables._decode_text import read_lines

if TYPE_CHECKING:
    from mne.io import BaseRaw

_MISC_ATTR, _IS_NAMED_ATTR = "_skeeg_sensors", "_skeeg_is_named"
# These BIDS channel types have another name in MNE.
_BIDS_TO_MNE = {"heog": "eog", "veog": "eog"} | dict.fromkeys(
    "misc resp temp trig audio gsr ppg eyegaze pupil sysclock adc dac other".split(),
    "misc",
)
_MNE_TYPES = (*INTRACRANIAL, *OTHER_SENSORS)


def find_channel_table(path: Path) -> Path | None:
    """Return the ``_channels.tsv`` that BIDS puts beside a recording, if it exists."""
    name, count = re.subn(r"_i?eeg\.\w+$", "_channels.tsv", path.name)
    return path.with_name(name) if count and path.with_name(name).is_file() else None


def stated_types(path: Path) -> dict[str, str]:
    """Return the channels' types that a BIDS dataset states for a recording."""
    if (table := find_channel_table(path)) is None:
        return {}
    try:
        head, *rows = (line.split("\t") for line in read_lines(table))
    except ValueError as error:
        warn(f"{error} The types of the channels are guessed without it.")
        return {}
    entries = [dict(zip(head, map(str.strip, cells), strict=False)) for cells in rows]
    kinds = {row.get("name", ""): row.get("type", "").lower() for row in entries}
    return {
        name: _BIDS_TO_MNE.get(kind, kind)
        for name, kind in kinds.items()
        if kind in (*_BIDS_TO_MNE, *_MNE_TYPES)
    }


def set_types(raw: "BaseRaw", path: Path) -> list[str]:
    """Set the channel types of a Raw that MNE has read; return its misc voltages.

    Most of MNE's readers call every voltage EEG. A FIF file states its types.
    """
    if is_fif(path):
        return []
    stated, units = stated_types(path), getattr(raw, "_orig_units", None) or {}
    given = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    # BrainVision's channels without coordinates come as misc.
    names = [
        name
        for name, kind in given.items()
        if kind == "eeg" or (kind == "misc" and volts_per(units.get(name, "")))
    ]
    kinds = guess_types(names, [stated.get(name) for name in names])
    changes = {
        name: kind
        for name, kind in zip(names, kinds, strict=True)
        if kind not in (given[name], "eeg")
    }
    raw.set_channel_types(changes, on_unit_change="ignore", verbose="error")
    return [name for name in names if changes.get(name, given[name]) == "misc"]


def remember_sensors(raw: "BaseRaw", names: list[str], is_named: bool) -> None:
    """Note the misc channels that hold volts, and whether the user asked for them."""
    setattr(raw, _MISC_ATTR, [name for name in names if "$" not in name])
    setattr(raw, _IS_NAMED_ATTR, is_named)


def misc_voltages(raw: "BaseRaw") -> tuple[list[str], bool]:
    """Return what `remember_sensors` noted, of the channels that are still misc."""
    names = [name for name in getattr(raw, _MISC_ATTR, ()) if name in raw.ch_names]
    misc = [name for name in names if raw.get_channel_types([name]) == ["misc"]]
    return misc, getattr(raw, _IS_NAMED_ATTR, False)
