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
    first, last = np.ceil(limits[0]), np.floor(limits[1])
    onset = max(first, np.round(span[0] - delay))
    offset = min(last, max(np.round(span[1] - delay), onset + np.ceil(found.length)))
    inside = int(min(_INSIDE, offset - onset))
    if inside < 2:
        return span[0], span[1]
    head, tail = (onset, onset + inside), (offset - inside, offset)
    before = _leading_powers(found, max(first, onset - _OUTSIDE), head[1], head)
    after = _leading_powers(found, tail[0], min(last, offset + _OUTSIDE), tail)
    onset = head[1] - _count_ictal(before[::-1], inside)
    # An alarm that lasts until the scores stop has no end to be found.
    is_open = span[1] > limits[1] - found.step / 2
    offset = span[1] if is_open else tail[0] + _count_ictal(after, inside)
    return (onset, offset) if offset > onset else (span[0], span[1])


def _leading_powers(
    found: ChannelScores, start: float, stop: float, span: tuple[float, float]
) -> np.ndarray:
    """Return each second's log band powers, in the channels that lead in a span."""
    powers = found.band_powers(start, stop, _BAND_EDGES)
    leading = found.rank_channels(*span)[:_N_CHANNELS]
    powers = powers[:, leading] if found.is_per_channel else powers
    return powers.reshape(len(powers), -1)


def _count_ictal(powers: np.ndarray, inside: int) -> int:
    """Return how many seconds, from the first on, are like the first ``inside``."""
    rest = powers[inside:]
    if len(rest) < _MIN_OUTSIDE:
        return inside
    outside = rest[min(_SEARCHED, len(rest) // 2) :]
    centre = pool(outside.T, 0.5)
    spread = pool(np.abs(outside - centre).T, 0.5) + 0.25
    deviations = np.nan_to_num((powers - centre) / spread)
    direction = deviations[:inside].mean(axis=0)
    likeness = deviations @ direction / max(direction @ direction, 1e-9)
    gains = likeness[: inside + _SEARCHED].clip(-0.3, 1) - _MIN_LIKENESS
    return int(gains.cumsum().argmax()) + 1
