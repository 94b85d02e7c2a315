"""What a recording holds."""

from collections import Counter

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import BIOPOTENTIALS, PathLike, as_path, collect_warnings, spare_inputs
from skeeg._signals import open_recording
from skeeg.io import (
    duration_of,
    is_withheld,
    open_raw,
    remember_sensors,
    start_of,
    write_table,
)
from skeeg.plot import plot_traces
from skeeg.preprocessing import tabulate_faults
from skeeg.workflows._channel_choice import LOWEST_RATE, tabulate_channels
from skeeg.workflows._outputs import FIGURE, TABLE, check_outputs, drawing, list_outputs

# The most values that are judged: half an hour of a routine EEG, or a night of 4 leads.
_MAX_VALUES, _STRETCH_SECONDS = 16e6, 180


def describe_recording(
    file: PathLike,
    *,
    out: PathLike | None = None,
    figure: PathLike | None = None,
    overwrite: bool = False,
) -> Bunch:
    """List a recording's length, channels, annotations and faults, as ``skeeg info``.

    Parameters
    ----------
    file : path-like
        The recording.
    out, figure : path-like, optional
        Where to write the channels (.csv, .tsv), and to draw the first 20 s (.png,
        .pdf, .svg).
    overwrite : bool, default=False
        Replace files that exist, but never an input.

    Returns
    -------
    sklearn.utils.Bunch
        ``channels``, a table of ``channel``, ``type``, ``sfreq`` in hertz and ``unit``;
        ``duration`` in seconds; ``start``, None if it is unknown; ``gaps``, the seconds
        of each; and ``annotations``, the count of each label, commonest first.
        ``quality`` is the table of `skeeg.preprocessing.signal_quality`, for the EEG,
        EOG, EMG and ECG in ``judged`` seconds. Of a long recording those are stretches
        spread evenly over it. ``spare`` names the inputs that have no known place
        beside the scalp's electrodes.

    Examples
    --------
    >>> from skeeg.workflows import describe_recording
    >>> found = describe_recording(data_folder / "formats" / "edf" / "MB0400FU.EDF")
    >>> found.duration, found.channels["sfreq"].max().item()
    (29.0, 200.0)
    """
    outputs = list_outputs(out=(out, TABLE), figure=(figure, FIGURE))
    check_outputs(outputs, [as_path(file)], overwrite)
    raw = open_raw(file)
    channels = tabulate_channels(file, raw)
    start = start_of(raw)
    notes = raw.annotations
    if out:
        write_table(channels, out)
    if figure:
        with drawing(
            as_path(figure), as_path(file).name, 2.5 + 0.3 * len(channels)
        ) as ax:
            plot_traces(raw, duration=20, ax=ax)
    spare = spare_inputs(tuple(raw.ch_names), tuple(raw.get_channel_types()))
    quality, judged = _judge_sample(file, channels)
    return Bunch(
        quality=quality,
        judged=judged,
        spare=[raw.ch_names[i] for i in sorted(spare)],
        channels=channels,
        duration=duration_of(raw),
        start=None if start is None or is_withheld(start) else start,
        gaps=notes.duration[notes.description == "BAD_ACQ_SKIP"],
        annotations=dict(Counter(map(str, notes.description)).most_common()),
    )


def _judge_sample(file: PathLike, channels: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Return the faults of as much as can be judged at once, and how long that is."""
    usable = channels[channels["type"].isin(BIOPOTENTIALS)]
    if not (names := list(usable["channel"][usable["sfreq"] >= LOWEST_RATE])):
        return pd.DataFrame(columns=["channel", "onset", "duration", "reason"]), 0.0
    with collect_warnings():  # they came when the file was first opened
        raw = open_raw(file, names)
    remember_sensors(raw, [], is_named=False)
    recording, duration = open_recording(raw, str(file)), duration_of(raw)
    budget = _MAX_VALUES / len(names) / recording.rate
    if duration <= budget:
        return tabulate_faults(recording), duration
    count = max(1, int(budget / _STRETCH_SECONDS))
    length = min(_STRETCH_SECONDS, np.ceil(budget))
    starts = np.floor((np.arange(count) + 0.5) / count * duration - length / 2)
    return tabulate_faults(recording, np.c_[starts, starts + length]), count * length
