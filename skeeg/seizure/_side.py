"""The side of a seizure, and the channels that lead it."""

import numpy as np
import pandas as pd

from skeeg.seizure._alarm import Layout
from skeeg.seizure._channel_scores import ChannelScores

_BAND = 2, 10.5  # Hz; ictal rhythms, between the eyes and the muscles
_FIRST_SECONDS = 30  # of a seizure; later it spreads
_BEFORE = 50, 5  # seconds before the onset, from and to
_N_HIGHEST, _N_LEADING = 3, 4  # channels of a side, and of an event
# Logarithms of amplitude ratios, set by hand on real seizures of known side. An absence
# is often a little larger on one side, and is generalised all the same.
_MIN_ASYMMETRY, _MIN_ABSENCE_ASYMMETRY = 0.1, 0.5
_MIN_GENERALISED_RISE = np.log(2)


def locate(
    found: ChannelScores, layout: Layout, span: np.ndarray, is_absence: bool
) -> tuple[list[int], str]:
    """Return an event's leading channels, and its side."""
    onset = np.floor(span[0])
    stop = max(onset + 1, np.floor(min(span[1], onset + _FIRST_SECONDS)))
    start = max(0, onset - _BEFORE[0])
    powers = pd.DataFrame(np.exp(found.band_powers(start, stop, _BAND)[..., 0]))
    n_before = int(onset - start)
    amplitude = np.log(powers[n_before:].mean().to_numpy()) / 2
    before = powers[: min(n_before, max(_BEFORE[1], n_before - _BEFORE[1]))].median()
    rise = amplitude - np.log(before.to_numpy()) / 2
    limit = _MIN_ABSENCE_ASYMMETRY if is_absence else _MIN_ASYMMETRY
    side = _choose_side(amplitude, rise, layout.sides, limit)
    ranked = (
        found.rank_channels(onset, stop) if found.is_per_channel else np.argsort(-rise)
    )
    # Muscle and movement can score higher than the rhythm, on either side.
    other = {"left": "right", "right": "left"}.get(side)
    is_involved = (rise >= np.fmax.reduce(rise) / 2) & (layout.sides != other)
    leading = ranked[is_involved[ranked]][:_N_LEADING]
    return (leading if len(leading) else ranked[:1]).tolist(), side


def _choose_side(
    amplitude: np.ndarray, rise: np.ndarray, sides: np.ndarray, limit: float
) -> str:
    halves = [(sides == side) & np.isfinite(rise) for side in ("left", "right")]
    if not (count := min(_N_HIGHEST, *(half.sum() for half in halves))):
        return "unclear"
    # The rise alone misleads where a focus is slow between seizures too, and the
    # amplitude alone over a gap in the skull. So they count equally.
    left, right = (
        (np.sort(amplitude[half])[-count:].mean() + rise[half].mean()) / 2
        for half in halves
    )
    if abs(left - right) > limit * np.sqrt(_N_HIGHEST / count):
        return "left" if left > right else "right"
    is_everywhere = all(
        np.median(rise[half]) > _MIN_GENERALISED_RISE for half in halves
    )
    return "generalised" if is_everywhere else "unclear"
