"""Sleep cycles, by the criteria of Feinberg and Floyd (1979).

The limits, and the split where R is skipped, are as the SleepCycles package of Blume
and Cajochen (2021) states them.
"""

from itertools import pairwise

import numpy as np

from skeeg._core import NREM

_MIN_NREM, _MIN_REM = 15 * 60, 5 * 60  # seconds in a period of each
_MAX_NREM, _MIN_LIGHTENING = 120 * 60, 12 * 60  # seconds


def number_cycles(stages: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Return each epoch's cycle from 1, or 0 before the first NREM and after sleep.

    A cycle is a period of NREM and the period of R that follows it, if there is one.
    ``durations`` are the epochs' lengths in seconds.
    """
    cycles, is_nrem = np.zeros(len(stages), int), np.isin(stages, NREM)
    if not is_nrem.any():
        return cycles
    nrem, rem = np.flatnonzero(is_nrem), np.flatnonzero(stages == "R")
    # These are the seconds of all stages, and of NREM, that precede each epoch.
    elapsed = np.r_[0, durations.cumsum()].round(6)
    slept = np.r_[0, (durations * is_nrem).cumsum()].round(6)

    starts, has_had_rem = [nrem[0]], False
    # Episodes of R are one period, unless a whole period of NREM lies between them.
    for period in np.split(rem, np.flatnonzero(np.diff(slept[rem]) >= _MIN_NREM) + 1):
        if not len(period):
            continue
        before, after = slept[period[0]], slept[-1] - slept[period[-1]]
        if min(before, after) < _MIN_NREM:
            continue
        if not has_had_rem or durations[period].sum().round(6) >= _MIN_REM:
            starts.append(nrem[nrem > period[-1]][0])
        has_had_rem = True

    deep = np.flatnonzero(stages == "N3")
    for start, stop in pairwise([*starts, len(stages)]):
        starts += _split_at_lightenings(start, stop, deep, elapsed, slept)
    cycles[starts] = 1
    cycles = cycles.cumsum()
    cycles[np.r_[nrem, rem].max() + 1 :] = 0
    return cycles


def _split_at_lightenings(
    start: int, stop: int, deep: np.ndarray, elapsed: np.ndarray, slept: np.ndarray
) -> list[int]:
    """Return the epochs of N3 that start a new cycle after a skipped period of R."""
    if slept[stop] - slept[start] <= _MAX_NREM:
        return []
    deep = deep[(start <= deep) & (deep < stop)]
    returns = deep[1:]
    lightenings = elapsed[returns] - elapsed[deep[:-1] + 1]
    shorter = np.minimum(slept[returns] - slept[start], slept[stop] - slept[returns])
    lightenings[shorter < _MIN_NREM] = 0
    if not (lightenings > _MIN_LIGHTENING).any():
        return []
    # The published rule has a person choose among several. The longest is taken here.
    split = returns[lightenings.argmax()]
    return [
        *_split_at_lightenings(start, split, deep, elapsed, slept),
        split,
        *_split_at_lightenings(split, stop, deep, elapsed, slept),
    ]
