"""The figures of a sleep report."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import STAGES, UNSCORED, time_stages


def sleep_statistics(hypnogram: Any, epoch_length: float = 30.0) -> pd.Series:
    """Sum up a night, from lights off to lights on.

    Parameters
    ----------
    hypnogram : array-like of shape (n_epochs,)
        W, N1, N2, N3, R or ``?``, in order; or a Series whose index is named "onset".
        Unscored epochs count as time in bed, and as neither sleep nor wake.
    epoch_length : float, default=30.0
        Seconds, for a hypnogram that has no onsets.

    Returns
    -------
    pandas.Series
        In minutes: ``time_in_bed``; ``sleep_period``, from the first sleep to the last;
        ``total_sleep_time``; ``wake_after_sleep_onset``, within that period, as YASA
        has it; ``wake_after_sleep_onset_aasm``, which adds the final wake, as the
        AASM's manual does;
        ``sleep_onset_latency``; ``N2_latency``, ``N3_latency`` and ``R_latency``, from
        the onset of sleep; ``W`` to ``R``, the time in each stage; and ``unscored``.
        In percent: ``sleep_efficiency``, of time in bed; and ``N1_percent`` to
        ``R_percent``, of sleep. What is undefined, as a latency of no REM, is NaN.

    Examples
    --------
    >>> from skeeg.sleep import sleep_statistics
    >>> report = sleep_statistics("W W N1 N2 N2 W N2 R R W".split())
    >>> report[["total_sleep_time", "sleep_efficiency", "R_latency"]].tolist()
    [3.0, 60.0, 2.5]
    """
    stages, onsets, step = time_stages(hypnogram, epoch_length)
    if len(stages) == 0:
        raise ValueError("The hypnogram is empty. Give a stage for each epoch.")
    if (np.diff(onsets) < step - 1e-3).any():
        raise ValueError(
            f"The hypnogram's onsets are not all {step:g} s or more apart. Give one "
            "stage an epoch, as skeeg.io.read_hypnogram does."
        )
    onsets, step = (onsets - onsets[0]) / 60, step / 60

    def first(is_stage: np.ndarray) -> float:
        return onsets[is_stage][0] if is_stage.any() else np.nan

    asleep = ~np.isin(stages, ["W", UNSCORED])
    start, in_bed = first(asleep), onsets[-1] + step
    end = onsets[asleep][-1] + step if asleep.any() else np.nan
    woken = (stages == "W") & (onsets > start)
    awake = woken & (onsets < end)
    minutes = {stage: step * (stages == stage).sum() for stage in STAGES}
    slept = step * asleep.sum()
    return pd.Series(
        {
            "time_in_bed": in_bed,
            "sleep_period": end - start,
            "total_sleep_time": slept,
            "wake_after_sleep_onset": step * awake.sum() if slept else np.nan,
            "sleep_onset_latency": start,
            **{f"{s}_latency": first(stages == s) - start for s in STAGES[2:]},
            **minutes,
            "unscored": round(in_bed - sum(minutes.values()), 9) + 0.0,
            "sleep_efficiency": 100 * slept / in_bed,
            **{
                f"{s}_percent": 100 * minutes[s] / (slept or np.nan) for s in STAGES[1:]
            },
            "wake_after_sleep_onset_aasm": step * woken.sum() if slept else np.nan,
        }
    )
