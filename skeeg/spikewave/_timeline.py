"""The stage and the sleep cycle at each time of the rows, laid end to end."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import Message, time_stages
from skeeg.spikewave._cycles import number_cycles


def read_timeline(given: Any, epoch_length: float, edges: np.ndarray) -> pd.DataFrame:
    """Read one hypnogram for all rows, or a list with one for each.

    ``edges`` are the rows' bounds in seconds. Each line's ``stage`` and ``cycle`` hold
    from its ``start`` until the next line's.
    """
    if not (isinstance(given, list | tuple) and given and np.ndim(given[0]) == 1):
        given, edges = [given], edges[[0, -1]]
    elif len(given) != len(edges) - 1:
        raise ValueError(
            f"X has {len(edges) - 1} row(s), but there are {len(given)} hypnograms."
        )
    parts = []
    for hypnogram, shift, length in zip(given, edges, np.diff(edges), strict=False):
        starts, stages = _read_hypnogram(hypnogram, epoch_length, round(length, 9))
        starts = starts.clip(0, length)
        cycles = number_cycles(stages, np.diff(starts, append=length))
        columns = {"start": (shift + starts).round(9), "stage": stages, "cycle": cycles}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _read_hypnogram(
    hypnogram: Any, epoch_length: float, total: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each stage starts, with unscored time before and after them."""
    stages, starts, step = time_stages(hypnogram, epoch_length)
    first, last = (starts[0], starts[-1] + step) if len(starts) else (0, 0)
    if not (last > first and abs(first) < step and abs(last - total) < step):
        raise ValueError(
            Message(
                "The hypnogram's {count} epochs of {step:g} s run from {first:g} to "
                "{last:g} s, but the EEG lasts {total:g} s. Check `epoch_length`, or "
                "match them with skeeg.io.align_hypnogram.",
                count=len(stages),
                step=step,
                first=first,
                last=last,
                total=total,
            )
        )
    # A gap between one epoch's end and the next onset is unscored.
    ends = starts + step
    gaps = ends[np.r_[ends[:-1] < starts[1:] - 1e-6, True]]
    order = np.argsort(times := np.r_[-np.inf, starts, gaps], kind="stable")
    return times[order], np.r_[["?"], stages, ["?"] * len(gaps)][order]
