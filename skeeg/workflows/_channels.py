"""Which channels of a file a task uses."""

import warnings
from typing import Any

import pandas as pd

from skeeg._core import (
    BIOPOTENTIALS,
    INTRACRANIAL,
    PathLike,
    as_path,
    brain_channels,
    guess_types,
)
from skeeg._signals import check_voltages
from skeeg.io import describe_channels, is_edf, misc_voltages, open_raw, read_header
from skeeg.sleep import MOST, narrow_roles
from skeeg.workflows._tasks import check_task

_LOWEST_RATE = 50  # Hz, of a channel that is chosen unasked


def choose_channels(file: PathLike, task: str) -> dict[str, list[str]]:
    """Choose the channels of a file as the commands do, reading no samples.

    Channels under 50 Hz, and those marked bad, are passed over.

    Parameters
    ----------
    file : path-like
        The recording.
    task : {"seizure", "spikewave", "sleep", "postictal"}
        Or the name of its command. "sleep" takes up to three EEG channels, or else C3
        and C4, against an ear if there is a choice; up to two of EOG; and the chin. It
        is an error if that is not evident. The others take all EEG.

    Returns
    -------
    dict of str to list of str
        The names under "eeg" and, for sleep, under "eog" and "emg".

    Examples
    --------
    >>> from skeeg.workflows import choose_channels
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> choose_channels(path, "spikewave")
    {'eeg': ['C3-A2', 'C4-A1']}
    """
    task = check_task("task", task)
    found = _usable(file)
    eeg = found["eeg"]
    if task != "sleep":
        if not eeg:
            raise ValueError(
                f"No channel of {file} looks like EEG of {_LOWEST_RATE} Hz or more. "
                "See them with skeeg info, and name one with `channels`."
            )
        return {"eeg": eeg}
    roles = narrow_roles(found)
    if not roles["eeg"] or any(len(roles[role]) > MOST[role] for role in MOST):
        raise ValueError(
            f"The channels to use in {file} are not evident. See them with skeeg info, "
            "and name them with `eeg`, `eog` and `emg`."
        )
    return roles


def tabulate_channels(file: PathLike, raw: Any) -> pd.DataFrame:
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


def read_voltages(file: PathLike, names: Any) -> Any:
    """Open these channels, and refuse any that the estimators would pass over."""
    raw = open_raw(file, names)
    check_voltages(raw, file)
    return raw


def read_brain(file: PathLike, names: list[str] | None) -> Any:
    """Open all EEG; or the named channels, which then count as the brain's."""
    raw = read_voltages(file, names or choose_channels(file, "seizure")["eeg"])
    brain = brain_channels(raw.ch_names, raw.get_channel_types())
    # The gate would drop a channel whose name suggests another sensor, even if it is
    # typed "eeg". It never overrules "ecog", so that type keeps it in use.
    others = {name: "ecog" for i, name in enumerate(raw.ch_names) if i not in brain}
    raw.info["bads"] = []
    return raw.set_channel_types(others, on_unit_change="ignore", verbose="error")


def left_out(file: PathLike, used: list[str], named: Any) -> dict[str, str]:
    """Return the voltage channels that were passed over, and why; none if ``named``."""
    if named:
        return {}
    return {
        row.channel: row.fault or row.type.upper().replace("MISC", "other")
        for row in _voltages(file).itertuples()
        if row.channel not in used
    }


def _voltages(file: PathLike) -> pd.DataFrame:
    """Tabulate a file's voltage channels, with the reason if one is unusable."""
    with warnings.catch_warnings():
        # They come again when the chosen channels are read.
        warnings.simplefilter("ignore")
        raw = open_raw(file)
    table, (sensors, _) = tabulate_channels(file, raw), misc_voltages(raw)
    is_voltage = table.type.isin(BIOPOTENTIALS) | table.channel.isin(sensors)
    table["type"] = guess_types(raw.ch_names, list(table.type))
    table["fault"] = ""
    table.loc[table.sfreq < _LOWEST_RATE, "fault"] = f"under {_LOWEST_RATE} Hz"
    table.loc[table.channel.isin(raw.info["bads"]), "fault"] = "marked bad"
    return table[is_voltage].replace({"type": list(INTRACRANIAL)}, "eeg")


def _usable(file: PathLike) -> dict[str, list[str]]:
    table = _voltages(file).query("fault == ''")
    return {k: list(table.channel[table.type == k]) for k in ("eeg", "eog", "emg")}
