"""From a judgement of each second to the end of suppression."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from skeeg._core import check_positive
from skeeg.postictal._analysis import SuppressionAnalysis

# After recovery, slow waves come in bursts, and up to this share of the seconds can be
# quiet. So one quiet second is only weak evidence of suppression.
_QUIET = 0.7
_RINGING = 4  # seconds for which a filter swings before and after a jump to a rail
_BRIDGE = 4  # hidden seconds that count, for each clearly suppressed one after them
_CLEAR = -1.0  # log-odds of recovery


def change_point(odds: np.ndarray, proof: float | None = None) -> int:
    """Return the likeliest end, from the log-odds that each second is recovered.

    It is 0 unless the log-odds of suppression before it add up to at least ``proof``.
    """
    after = np.cumsum(np.maximum(odds, np.log(_QUIET))[::-1])[::-1]
    end = int(np.r_[after, 0].argmax())
    return end if proof is None or -odds[:end].sum() >= proof else 0


def first_run(odds: np.ndarray, seconds: Any) -> int:
    """Return where recovery first holds for so many seconds, or up to the end."""
    n = max(1, round(check_positive("confirmation", seconds, "seconds")))
    n = min(n, len(odds) + 1)
    padded = np.r_[odds > 0, np.ones(n, bool)]
    return int(sliding_window_view(padded, n).all(axis=1).argmax())


def is_seen(live_share: np.ndarray) -> np.ndarray:
    """Mark the seconds in which at least half of the recording's leads work."""
    return (live_share > 0) & (2 * live_share >= live_share.max())


def find_end(
    odds: np.ndarray, live_share: np.ndarray, decode: Callable[[np.ndarray], int]
) -> SuppressionAnalysis:
    """Decode the seconds that can be judged, and say what the others leave open."""
    seen = is_seen(live_share)
    may_ring = maximum_filter1d(~seen, 2 * _RINGING + 1) & (odds > 0)
    seconds = np.flatnonzero(seen & ~may_ring)
    count = decode(odds[seconds])
    most = float(seconds[count]) if count < len(seconds) else np.inf
    # Count a dead stretch as suppression only if enough clear suppression follows it.
    gaps = np.diff(seconds[:count], prepend=-1) - 1
    for i in np.flatnonzero(gaps)[::-1].tolist():
        if gaps[i] > _BRIDGE * (odds[seconds[i:count]] < _CLEAR).sum():
            count = i
    least = int(seconds[count - 1]) + 1 if count else 0
    return SuppressionAnalysis(least, most, least - count, odds)
