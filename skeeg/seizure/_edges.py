"""Where a seizure starts and ends, to the second."""

import numpy as np

from skeeg.seizure._alarm import pool
from skeeg.seizure._channel_scores import ChannelScores

_BAND_EDGES = 1, 4, 8, 16, 32  # Hz
_N_CHANNELS = 6  # those with the highest scores
# Seconds from an alarm's edge, outwards: the seizure is sampled between the first two,
# the edge is looked for between the middle ones, and the EEG beyond is sampled last.
_INSIDE, _SEARCHED, _OUTSIDE = 8, 20, 40
_MIN_OUTSIDE = 4  # seconds
# How far from the EEG outside towards the seizure a second must lie, to be part of it.
# A seizure starts faintly, so this is under a half. Chosen on real, marked onsets.
_MIN_LIKENESS = 0.35


def refine_edges(
    found: ChannelScores, span: np.ndarray, limits: np.ndarray, delay: float
) -> tuple[float, float]:
    """Move an alarm's edges to where the EEG changes, within ``limits``.

    The smoothing has made the alarm about ``delay`` seconds late.
    """
    onset, offset = np.maximum(np.round(span - delay), limits[0])
    offset = max(offset, min(onset + found.length, span[1]))
    inside = min(_INSIDE, int(offset - onset))
    if inside < 2:
        return span[0], span[1]
    first, last = np.ceil(limits[0]), np.floor(limits[1])
    start = max(first, onset - _OUTSIDE)
    powers = _leading_powers(found, start, onset + inside, onset, onset + inside)
    length = _count_ictal(powers[::-1], inside)
    onset = limits[0] if length is None else np.floor(onset + inside) - length
    stop = min(last, offset + _OUTSIDE)
    powers = _leading_powers(found, offset - inside, stop, offset - inside, offset)
    length = _count_ictal(powers, inside)
    offset = limits[1] if length is None else np.floor(offset - inside) + length
    return (onset, offset) if offset > onset else (span[0], span[1])


def _leading_powers(
    found: ChannelScores, start: float, stop: float, onset: float, offset: float
) -> np.ndarray:
    """Return each second's log band powers, in the channels that lead in a span."""
    powers = found.band_powers(np.floor(start), np.floor(stop), _BAND_EDGES)
    leading = found.rank_channels(onset, offset)[:_N_CHANNELS]
    powers = powers[:, leading] if found.is_per_channel else powers
    return powers.reshape(len(powers), -1)


def _count_ictal(powers: np.ndarray, inside: int) -> int | None:
    """Return how many seconds, from the first on, are like the first ``inside``.

    It is None if too little EEG follows those to tell the seizure from.
    """
    rest = powers[inside:]
    if len(rest) < _MIN_OUTSIDE:
        return None
    outside = rest[min(_SEARCHED, len(rest) // 2) :]
    centre = pool(outside.T, 0.5)
    spread = pool(np.abs(outside - centre).T, 0.5) + 0.25
    deviations = np.nan_to_num((powers - centre) / spread)
    direction = deviations[:inside].mean(axis=0)
    likeness = deviations @ direction / max(direction @ direction, 1e-9)
    gains = likeness[: inside + _SEARCHED].clip(-0.3, 1) - _MIN_LIKENESS
    return int(gains.cumsum().argmax()) + 1
