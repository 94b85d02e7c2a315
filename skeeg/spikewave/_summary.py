"""Both indices, added up by time, by sleep and by place."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import NREM, STAGES, check_choice, warn
from skeeg.spikewave._analysis import MAX_LOST, PooledAnalysis
from skeeg.spikewave._timeline import read_timeline

_MAX_INDEX_RANGE = 20  # percentage points
_SLEEP_KEYS = "stage", "state", "cycle"
_GROUP_KEYS = "recording", "channel", "side", *_SLEEP_KEYS, "hour"
_STATES = {stage: "NREM" if stage in NREM else stage for stage in STAGES}


def summarise(
    analysis: PooledAnalysis, hypnogram: Any, epoch_length: float, by: Any = None
) -> pd.DataFrame:
    """Add up time, complexes and both indices, as a detector's ``summary`` does."""
    keys = _check_keys(by, hypnogram)
    timeline = None
    if hypnogram is not None:
        timeline = read_timeline(hypnogram, epoch_length, analysis.edges)
    if place := next((key for key in keys if key in ("channel", "side")), None):
        parts = _split_by_place(analysis, place)
        table = pd.concat(
            _measure_intervals(part, timeline, keys).assign(**{place: name})
            for name, part in parts.items()
        )
        table[place] = pd.Categorical(table[place], list(parts))
    else:
        table = _measure_intervals(analysis, timeline, keys)
    _warn_of_dead(analysis)
    sums = table.drop(columns=list(_GROUP_KEYS), errors="ignore")
    if keys:
        sums = sums.groupby([table[key] for key in keys], observed=True).sum()
    else:
        sums = sums.sum().to_frame("all" if hypnogram is None else "NREM").T
    counts = sums[["spiked", "surely", "perhaps"]]
    percent = (100 * counts).div(sums["bins"], axis=0)
    if not sums["analysed"].sum() > 0:
        others = "unscored time" if "state" in keys else "any stages other than NREM"
        warn(
            "The index is undefined, and set to NaN: no time is left once "
            f"artifacts, dead time and {others} are taken out."
        )
    elif not keys and np.ptp(percent.to_numpy()) > _MAX_INDEX_RANGE:
        _, low, high = percent.iloc[0]
        warn(
            f"The index is doubtful: by seconds, it could be from {low:.0f}% to "
            f"{high:.0f}%. Look at the foci, and mark some complexes if you can."
        )
    return sums[["analysed", "rejected"]].assign(
        n_complexes=sums["n_complexes"].astype(int),
        index_duration=100 * sums["spent"] / sums["analysed"],
        index_seconds=percent["spiked"],
        seconds_low=percent["surely"],
        seconds_high=percent["perhaps"],
    )


def _check_keys(by: Any, hypnogram: Any) -> list[str]:
    keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    keys = [check_choice("by", key, _GROUP_KEYS) for key in keys]
    for key in keys:
        if hypnogram is None and key in _SLEEP_KEYS:
            raise ValueError(f"by={key!r} needs a hypnogram.")
    if "channel" in keys and "side" in keys:
        raise ValueError(
            "by takes 'channel' or 'side', as a hemisphere's index is of all its "
            "channels together. Ask for each in a call of its own."
        )
    return keys


def _split_by_place(analysis: PooledAnalysis, place: str) -> dict[Any, PooledAnalysis]:
    """Return each channel's or side's analysis. Rows that lack it count as rejected."""
    rows = analysis.rows
    if place == "channel":
        found = [row.by_channel for row in rows]
        names: dict[Any, Any] = dict(enumerate(rows[0].channels))
    else:
        found = [row.by_side for row in rows]
        names = {side: side for side in sorted(set().union(*found))}
    if not names:
        raise ValueError(
            "by='side' needs channels whose names give a hemisphere, such as C3 and "
            f"C4; got {rows[0].channels}. Give files, Raws or Epochs with such names, "
            "or use by='channel'."
        )
    absent = [
        row._replace(complexes=row.complexes[:0], rejected=np.array([[0, row.length]]))
        for row in rows
    ]
    return {
        name: PooledAnalysis(
            [parts.get(key, row) for parts, row in zip(found, absent, strict=True)]
        )
        for key, name in names.items()
    }


def _measure_intervals(
    analysis: PooledAnalysis, timeline: pd.DataFrame | None, keys: list[str]
) -> pd.DataFrame:
    """Measure each interval that counts. None crosses an epoch's or an hour's end."""
    # Hours count from the start of each recording, if grouping by recording.
    origins = analysis.edges if "recording" in keys else analysis.edges[[0, -1]]
    hours = [np.arange(a, b, 3600) for a, b in pairwise(origins)]
    starts = [] if timeline is None else timeline["start"]
    edges = np.unique(np.concatenate([starts, *hours, origins[-1:]]))
    table, at = analysis.sum_by_interval(edges), edges[:-1]
    table["recording"] = origins.searchsorted(at, side="right") - 1
    table["hour"] = ((at - origins[table["recording"]] + 1e-6) // 3600).astype(int)
    if timeline is None:
        return table
    epochs = timeline.iloc[timeline["start"].searchsorted(at, side="right") - 1]
    table["stage"], table["cycle"] = epochs["stage"].array, epochs["cycle"].array
    table["state"] = pd.Categorical(table["stage"].map(_STATES), ["W", "NREM", "R"])
    if "cycle" in keys:
        table = table[table["cycle"] > 0]
    return table[table["stage"].isin(STAGES if "state" in keys else NREM)]


def _warn_of_dead(analysis: PooledAnalysis) -> None:
    totals: Counter[str | int] = Counter()
    for row in analysis.rows:
        for number, fraction in row.dead_fractions.items():
            totals[row.channels[number]] += fraction * row.length / analysis.edges[-1]
    if dead := [name for name, total in totals.items() if total > MAX_LOST]:
        warn(
            f"Channels {dead} are flat or clipped for up to "
            f"{max(totals.values()):.0%} of the time, or else detached or popping. "
            "Time is left out where all channels are, or all those of the main "
            "focus."
        )
