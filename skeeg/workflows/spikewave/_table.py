"""The table of indices that a study of ESES needs, and the rise from wake to sleep."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import NREM, UNSCORED, ignoring_warnings, time_stages
from skeeg.spikewave import PooledAnalysis, summarise
from skeeg.workflows._task import Line

FIRST_MINUTES, _FIRST_SECONDS = "first 5 min", 300
# A state must last as long as the shortest customary sample to be compared.
_MIN_SECONDS = 300


def tabulate(
    analysis: PooledAnalysis, stages: pd.Series | None, epoch_length: float
) -> pd.DataFrame:
    """Stack the whole and each of its parts that the recording has."""

    def by(key: str | None, hypnogram: Any = stages) -> pd.DataFrame:
        return summarise(analysis, hypnogram, epoch_length, key)

    parts = [by(None)]
    with ignoring_warnings():  # the parts would only repeat those of the whole
        if stages is not None:
            parts.append(by("stage"))
        if analysis.edges[-1] > 3600:
            parts.append(by("hour").rename(lambda hour: f"hour {hour + 1}"))
        if stages is not None:
            parts.append(by("state").drop(index="NREM", errors="ignore"))
            parts.append(by("cycle").rename("cycle {}".format))
            *_, step = time_stages(stages, epoch_length)
            slept = (step * stages.isin(NREM).cumsum()).round(6)
            if slept.iloc[-1] >= _FIRST_SECONDS:
                first = stages.where(slept - step < _FIRST_SECONDS, UNSCORED)
                parts.append(by(None, first).set_axis([FIRST_MINUTES]))
            # The index of the only hemisphere would repeat that of the whole.
            if len(analysis.rows[0].by_side) > 1:
                parts.append(by("side"))
    table = pd.concat([part for part in parts if len(part)])
    return table.rename_axis("part").reset_index()


def select_states(table: pd.DataFrame) -> pd.DataFrame:
    """Return the lines of W, NREM and R. A state that is absent has no time."""
    states = table.set_index("part").reindex(["W", "NREM", "R"])
    return states.fillna({"analysed": 0})


def measure_rise(table: pd.DataFrame) -> tuple[float, float]:
    """Return the rise of the index by seconds in points, and as a ratio; or NaN."""
    states = select_states(table).loc[["W", "NREM"]]
    if (states["analysed"] < _MIN_SECONDS).any():
        return np.nan, np.nan
    wake, nrem = states["index_seconds"]
    return nrem - wake, nrem / wake if wake else np.nan


def describe_rise(table: pd.DataFrame) -> str:
    """Say how the index changes from wake to NREM, or why that cannot be told."""
    states = select_states(table).loc[["W", "NREM"]].rename({"W": "wake"})
    points, ratio = measure_rise(table)
    if np.isnan(points):
        seconds = states["analysed"][states["analysed"] < _MIN_SECONDS]
        short = " and ".join(f"{name} ({int(s)} s)" for name, s in seconds.items())
        return (
            f"There is too little {short or 'clean EEG'} to tell the rise from wake to "
            f"NREM, which takes {_MIN_SECONDS} s of each."
        )
    wake, nrem = states["index_seconds"]
    start = f"Seconds with a spike go from {wake:.1f}% in wake to {nrem:.1f}% in NREM"
    change = f"a {'fall' if points < 0 else 'rise'} of {abs(points):.1f} points"
    if np.isnan(ratio):
        return f"{start}: {change}. With none in wake, there is no ratio."
    return f"{start}: {change}, and a ratio of {ratio:.2f}."


def study_columns(table: pd.DataFrame) -> Line:
    """Return the parts' cells of a cohort's line. Each index is by seconds."""
    index = table.set_index("part")["index_seconds"]
    points, ratio = measure_rise(table)
    return {
        "left_index": index.get("left", np.nan),
        "right_index": index.get("right", np.nan),
        "wake_analysed": select_states(table)["analysed"]["W"],
        "wake_index": index.get("W", np.nan),
        "rem_index": index.get("R", np.nan),
        "rise": points,
        "rise_ratio": ratio,
        "first_cycle_index": index.get("cycle 1", np.nan),
        "first_5_min_index": index.get(FIRST_MINUTES, np.nan),
    }
