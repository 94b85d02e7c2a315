"""What the columns and the index of sktime's frames say about a signal."""

import numpy as np
import pandas as pd

from skeeg._signals import same_rate


def channel_names(frame: pd.DataFrame) -> tuple[str, ...] | None:
    """Return the columns' names, unless sktime made them up for an array."""
    names = tuple(frame.columns)
    is_default = names == tuple(f"var_{i}" for i in range(len(names)))
    return None if is_default or not all(isinstance(n, str) for n in names) else names


def check_times(times: pd.Index, n_times: int, sfreq: float | None) -> None:
    """Refuse a time index that has a gap, or whose rate differs from ``sfreq``."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    is_time = isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex)
    if n_times < 2 or not (is_time or pd.api.types.is_numeric_dtype(times)):
        return
    ticks = (times - times[0]) / pd.Timedelta(seconds=1) if is_time else times
    steps = np.diff(np.asarray(ticks, dtype=np.float64).reshape(-1, n_times))
    median_step = np.median(steps)
    # Timestamps rounded to milliseconds are uneven, but by less than one step.
    uneven = (steps <= 0) | (steps > 1.75 * median_step)
    if uneven.any():
        row, at = np.argwhere(uneven)[0]
        before, after = times[row * n_times + at :][:2]
        raise ValueError(
            f"The time index goes from {before} to {after}, but a signal must be "
            "evenly sampled. Split it at the gap or, if no time point is missing, "
            "number the time points from 0."
        )
    # No EEG is sampled at 1 Hz or less, so such timestamps are only labels.
    if not (is_time and sfreq and median_step < 1):
        return
    span = steps.sum(axis=1).mean()
    rate = (n_times - 1) / span
    if not (same_rate(rate, sfreq) or abs(span * sfreq - (n_times - 1)) < 0.5):
        raise ValueError(
            f"sfreq={sfreq:g}, but the time index runs at {rate:g} Hz. Correct "
            "whichever is wrong, or resample the signal."
        )
