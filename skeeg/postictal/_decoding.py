"""Decoding the end of suppression from the log-odds of each second."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from skeeg._core import check_positive
from skeeg.postictal._analysis import SuppressionAnalysis

# After recovery, slow waves come in bursts, and up to this fraction of the seconds can
# be quiet. So one quiet second is only weak evidence of suppression.
_MAX_QUIET = 0.7
RINGING = 4  # seconds for which a filter rings before and after clipping
_BRIDGE_RATIO = 4  # lost seconds bridged per clearly suppressed second after them
_CLEARLY_SUPPRESSED = -1.0  # log-odds of recovery under which suppression is clear
MAX_DELAY = 22  # seconds; a seizure's end may be marked 20 s early, and a filter smears
_MIN_POSSIBLE = 5  # after activity, fewer clear or lost seconds suggest no suppression

Decoder = Callable[[np.ndarray], int]


def change_point(log_odds: np.ndarray, min_evidence: float | None = None) -> int:
    """Return the likeliest end, from the log-odds that each second is recovered.

    It is 0 unless the log-odds of suppression before it add up to ``min_evidence``.
    """
    after = np.cumsum(np.maximum(log_odds, np.log(_MAX_QUIET))[::-1])[::-1]
    end = int(np.r_[after, 0].argmax())
    return end if min_evidence is None or -log_odds[:end].sum() >= min_evidence else 0


def first_run(log_odds: np.ndarray, seconds: float) -> int:
    """Return where recovery first holds for so many seconds, or up to the end."""
    n = max(1, round(check_positive("confirmation", seconds, "seconds")))
    n = min(n, len(log_odds) + 1)
    padded = np.r_[log_odds > 0, np.ones(n, bool)]
    return int(sliding_window_view(padded, n).all(axis=1).argmax())


def is_assessable(live_fraction: np.ndarray) -> np.ndarray:
    """Mark the seconds in which at least half of the recording's leads work."""
    return (live_fraction > 0) & (2 * live_fraction >= live_fraction.max())


def find_end(
    log_odds: np.ndarray, live_fraction: np.ndarray, decode: Decoder
) -> SuppressionAnalysis:
    """Time the suppression, or bound it where lost time or activity may hide it."""
    assessable = is_assessable(live_fraction)
    found = _decode_assessable(log_odds, assessable, decode)
    if found.duration < _MIN_POSSIBLE:
        latest = _latest_end(log_odds, assessable, decode, found.duration)
        if latest > found.at_most:
            return replace(found, at_most=latest, is_ambiguous=True)
    return found


def _latest_end(
    log_odds: np.ndarray, assessable: np.ndarray, decode: Decoder, after: int
) -> float:
    """Return where suppression would end, if the first activity were still seizure."""
    is_possible, ends = (log_odds < _CLEARLY_SUPPRESSED) | ~assessable, [0.0]
    for start in np.flatnonzero(is_possible[1:] & ~is_possible[:-1]) + 1:
        if after < start <= MAX_DELAY:
            late = _decode_assessable(log_odds[start:], assessable[start:], decode)
            stop = start + int(min(late.at_most, late.length))
            if is_possible[start:stop].sum() >= max(_MIN_POSSIBLE, (stop - start) / 2):
                ends.append(start + late.at_most)
    return float(max(ends))


def _decode_assessable(
    log_odds: np.ndarray, assessable: np.ndarray, decode: Decoder
) -> SuppressionAnalysis:
    """Decode the assessable seconds, and bound the end where others may hide it."""
    may_ring = maximum_filter1d(~assessable, 2 * RINGING + 1) & (log_odds > 0)
    seconds = np.flatnonzero(assessable & ~may_ring)
    count = decode(log_odds[seconds])
    upper = float(seconds[count]) if count < len(seconds) else np.inf
    # Count a dead stretch as suppression only if enough clear suppression follows it.
    gaps = np.diff(seconds[:count], prepend=-1) - 1
    for i in np.flatnonzero(gaps)[::-1].tolist():
        n_clear = (log_odds[seconds[i:count]] < _CLEARLY_SUPPRESSED).sum()
        if gaps[i] > _BRIDGE_RATIO * n_clear:
            count = i
    lower = int(seconds[count - 1]) + 1 if count else 0
    return SuppressionAnalysis(lower, upper, lower - count, log_odds)
