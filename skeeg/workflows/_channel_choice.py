"""Which channels of a file a task uses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from skeeg._core import (
    BIOPOTENTIALS,
    INTRACRANIAL,
    Message,
    PathLike,
    as_path,
    brain_channels,
    collect_warnings,
    guess_types,
    spare_inputs,
)
from skeeg._signals import Recording, check_voltages, open_recording
from skeeg.io import (
    describe_channels,
    is_edf,
    misc_voltages,
    open_raw,
    read_header,
    remember_sensors,
)
from skeeg.preprocessing import longitudinal_chains, source_channels

if TYPE_CHECKING:
    from mne.io import BaseRaw

LOWEST_RATE = 50  # Hz, of a channel that is chosen unasked
_REASONS = {"misc": "other", "eeg": "not in the montage"}


def usable_channels(file: PathLike) -> dict[str, list[str]]:
    """Return the names of the EEG, EOG and EMG that may be chosen unasked."""
    table = _voltages(file).query("fault == ''")
    return {k: list(table.channel[table.type == k]) for k in ("eeg", "eog", "emg")}


def list_voltages(file: PathLike) -> list[str]:
    """Return the names of the channels from which a lead can be derived."""
    return list(_voltages(file).channel)


def choose_eeg(file: PathLike) -> list[str]:
    """Return the names of all usable EEG."""
    if not (names := usable_channels(file)["eeg"]):
        raise ValueError(
            Message(
                "No channel of {file} looks like EEG of {rate} Hz or more. See them "
                "with skeeg info, and name one with `channels`.",
                file=file,
                rate=LOWEST_RATE,
            )
        )
    return names


def choose_montage_eeg(file: PathLike) -> list[str]:
    """Return the usable EEG that the longitudinal montage needs; all if it has none."""
    names = choose_eeg(file)
    with collect_warnings():  # they come again when the chosen channels are read
        recording = open_recording(open_raw(file, names), str(file))
    chains = longitudinal_chains(recording.with_facts(is_chosen=False).facts)
    used = {channel for chain in chains.values() for channel, _ in chain}
    return [name for i, name in enumerate(names) if i in used or not chains]


def tabulate_channels(file: PathLike, raw: "BaseRaw") -> pd.DataFrame:
    """Tabulate the channels of a Raw, each with the rate and the unit of its file."""
    path, kinds = as_path(file), raw.get_channel_types()
    if is_edf(path):
        header = read_header(path)
        signals = {c.name: c.signal for c in describe_channels(header)}
        rates = [signals[n].n_samples / header.record_length for n in raw.ch_names]
        units = [signals[name].unit or None for name in raw.ch_names]
    else:
        rates, units = raw.info["sfreq"], [None] * len(kinds)
    columns = {"channel": raw.ch_names, "type": kinds, "sfreq": rates, "unit": units}
    return pd.DataFrame(columns)


def read_voltages(file: PathLike, names: Sequence[str]) -> "BaseRaw":
    """Open these channels, and refuse any that the estimators would pass over."""
    raw = open_raw(file, names)
    check_voltages(raw, file)
    return raw


def read_brain(file: PathLike, names: list[str] | None) -> "BaseRaw":
    """Open all EEG; or the named channels, which then count as the brain's."""
    raw = read_voltages(file, names or choose_eeg(file))
    brain = brain_channels(raw.ch_names, raw.get_channel_types())
    # The gate would drop a channel whose name suggests another sensor, even if it is
    # typed "eeg". It never overrules "ecog", so that type keeps it in use.
    others = {name: "ecog" for i, name in enumerate(raw.ch_names) if i not in brain}
    raw.info["bads"] = []
    if not names:
        remember_sensors(raw, [], is_named=False)
    return raw.set_channel_types(others, on_unit_change="ignore", verbose="error")


def find_left_out(file: PathLike, used: list[str], named: object) -> dict[str, str]:
    """Return the voltage channels that were passed over, and why; none if ``named``."""
    if named:
        return {}
    return {
        row.channel: row.fault or _REASONS.get(row.type, row.type.upper())
        for row in _voltages(file).itertuples()
        if row.channel not in used
    }


def channels_in(leads: Recording) -> list[str]:
    """Name the file's channels that go into the leads."""
    return source_channels(leads.ch_names or (), leads.raw.ch_names)


def _voltages(file: PathLike) -> pd.DataFrame:
    """Tabulate a file's voltage channels, with the reason if one is unusable."""
    with collect_warnings():  # they come again when the chosen channels are read
        raw = open_raw(file)
    table, (sensors, _) = tabulate_channels(file, raw), misc_voltages(raw)
    is_voltage = table.type.isin(BIOPOTENTIALS) | table.channel.isin(sensors)
    table["type"] = guess_types(raw.ch_names, list(table.type))
    table["fault"] = ""
    spare = spare_inputs(tuple(raw.ch_names), tuple(raw.get_channel_types()))
    table.loc[sorted(spare), "fault"] = "no known place"
    table.loc[table.sfreq < LOWEST_RATE, "fault"] = f"under {LOWEST_RATE} Hz"
    table.loc[table.channel.isin(raw.info["bads"]), "fault"] = "marked bad"
    return table[is_voltage].replace({"type": list(INTRACRANIAL)}, "eeg")
