"""The side of a seizure, and the channels that lead it."""

import numpy as np

from skeeg.seizure._alarm import Layout, pool
from skeeg.seizure._channel_scores import ChannelScores

_BAND = 2.5, 12.5  # Hz; ictal rhythms, between the eyes and the muscles
_FIRST_SECONDS = 30  # of a seizure; later it spreads
_BEFORE = 50, 5  # seconds before the onset, from and to
_N_HIGHEST, _N_LEADING = 3, 4  # channels of a side, and of an event
# Logarithms of amplitude ratios, set by hand on real seizures of known side.
_MIN_ASYMMETRY, _MIN_RELATIVE_ASYMMETRY = 0.1, 0.12
_MIN_GENERALISED_RISE = np.log(2)


def locate(
    found: ChannelScores, layout: Layout, onset: float, offset: float
) -> tuple[list[int], str]:
    """Return an event's leading channels, and its side."""
    onset = np.floor(onset)
    stop = max(onset + 1, np.floor(min(offset, onset + _FIRST_SECONDS)))
    start = max(0, onset - _BEFORE[0])
    amplitudes = found.band_powers(start, stop, _BAND)[..., 0].T / 2
    before, during = np.split(amplitudes, [int(onset - start)], axis=1)
    before = before[:, : max(_BEFORE[1], before.shape[1] - _BEFORE[1])]
    rise = np.full(len(amplitudes), np.nan)
    if before.size and during.size:
        rise = pool(during, 0.6) - pool(before, 0.5)
    side = _choose_side(rise, layout.sides)
    ranked = (
        found.rank_channels(onset, stop) if found.is_per_channel else np.argsort(-rise)
    )
    # Muscle and movement can score higher than the rhythm, on either side.
    other = {"left": "right", "right": "left"}.get(side)
    is_involved = (rise >= np.fmax.reduce(rise) / 2) & (layout.sides != other)
    leading = ranked[is_involved[ranked]][:_N_LEADING]
    return (leading if len(leading) else ranked[:1]).tolist(), side


def _choose_side(rise: np.ndarray, sides: np.ndarray) -> str:
    left, right = (
        np.sort(rise[(sides == side) & np.isfinite(rise)])[::-1]
        for side in ("left", "right")
    )
    if not (count := min(len(left), len(right), _N_HIGHEST)):
        return "unclear"
    highest = left[:count].mean(), right[:count].mean()
    limit = max(_MIN_ASYMMETRY, _MIN_RELATIVE_ASYMMETRY * max(highest))
    if abs(highest[0] - highest[1]) > limit and max(highest) > 0:
        return "left" if highest[0] > highest[1] else "right"
    is_everywhere = min(np.median(left), np.median(right)) > _MIN_GENERALISED_RISE
    return "generalised" if is_everywhere else "unclear"
