"""One pass over each second, for its mean, its fast changes, and electrode pops."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skeeg._core import (
    WIDE,
    Placement,
    find_neighbours,
    fma,
    helper,
    kernel,
    load,
    splat,
    store,
)

# The limits were set on the design patients of benchmarks/signal_quality.py, so that no
# epileptic discharge passes for a pop.
_JUMP_TIME = 0.009  # seconds in which a pop jumps, and about half a cycle of the mains
_MIN_JUMP = 75.0  # µV
# Before its jump a pop is level, and after it stays up, for this many seconds. A spike
# rises more slowly, and muscle falls back at once.
_HOLD_TIME = 0.04
_MAX_BEFORE, _MIN_AFTER = 0.3, 0.3  # as fractions of the jump
_MAX_FIELD = 0.3  # the fraction of the jump that a neighbour may show
_MIN_CONTRAST = 4.0  # of the jump, over the second's typical change in that time
_DECAY_TIME = 0.3  # seconds after its jump that a pop still shows
_MIN_RATE = 100.0  # Hz; under it a spike is as abrupt as a pop
_MAX_CHAINS = 3  # that meet at one electrode; more channels make it a common reference


class Seconds(NamedTuple):
    """Measures of each second, as ``(n_rows, n_channels, n_seconds)``."""

    means: np.ndarray
    # Mean squares in µV², of the first difference over `_JUMP_TIME`, which bounds the
    # mains, and of the second difference over `_HOLD_TIME`, which peaks near 12 Hz.
    fast: np.ndarray
    middle: np.ndarray
    pops: np.ndarray


def scan_seconds(
    block: np.ndarray,
    edges: np.ndarray,
    sfreq: float,
    places: tuple[Placement | None, ...],
) -> Seconds:
    """Describe each second of each channel, and find its pops.

    A pop is told from a spike by its lack of a field, so it needs known electrodes.
    """
    block = np.require(block, np.float64, ["C", "A"]).view(np.ndarray)
    block.flags.writeable = False  # so that numba compiles for one type only
    out = np.zeros((len(block), 4, block.shape[1], len(edges) - 1))
    times = _JUMP_TIME, _HOLD_TIME, _DECAY_TIME
    lag, hold, decay = (max(1, round(time * sfreq)) for time in times)
    if not places or sfreq < _MIN_RATE:
        places = (None,) * block.shape[1]
    witnesses = _find_witnesses(places)
    _scan(block, edges, lag, hold, decay, witnesses, np.empty(3 * WIDE), out)
    return Seconds(out[:, 0], out[:, 1], out[:, 3], out[:, 2] > 0)


@lru_cache(maxsize=64)
def _find_witnesses(places: tuple[Placement | None, ...]) -> np.ndarray:
    """Mark, for each channel, those that would show its brain activity but not its pop.

    They are its neighbours, or else all others, and share no electrode with it.
    """
    witnesses = np.zeros((len(places), len(places)), bool)
    placed = {i: place for i, place in enumerate(places) if place}
    counts = Counter(place.reference for place in placed.values())
    electrodes = [
        {
            p.electrode,
            p.reference_electrode if counts[p.reference] <= _MAX_CHAINS else None,
        }
        - {None}
        for p in placed.values()
    ]
    is_near = find_neighbours([place.electrode for place in placed.values()])
    for i, near, of_channel in zip(placed, is_near, electrodes, strict=True):
        is_apart = np.array([not of_channel & other for other in electrodes])
        witnesses[i, list(placed)] = is_apart & (near | ~(near & is_apart).any())
    return witnesses


@kernel
def _scan(
    block: np.ndarray,
    edges: np.ndarray,
    lag: int,
    hold: int,
    decay: int,
    witnesses: np.ndarray,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    n_seconds, n_channels, n_times = len(edges) - 1, block.shape[1], block.shape[2]
    for trace in range(len(block) * n_channels):
        row, channel = trace // n_channels, trace % n_channels
        x, n_witnesses = block[row, channel], 0
        for other in range(n_channels):
            n_witnesses += witnesses[channel, other]
        for k in range(n_seconds):
            start, stop = edges[k], min(edges[k + 1], n_times - lag)
            totals = squares = peaks = splat(0.0)
            n_whole = (stop - start) // WIDE * WIDE
            for i in range(start, start + n_whole, WIDE):
                values = load(x, i)
                jumps = load(x, i + lag) - values
                totals, squares = totals + values, fma(jumps, jumps, squares)
                peaks = max(peaks, jumps * jumps)
            store(lanes, 0, totals)
            store(lanes, WIDE, squares)
            store(lanes, 2 * WIDE, peaks)
            total = square = peak = 0.0
            for i in range(WIDE):
                total, square = total + lanes[i], square + lanes[WIDE + i]
                peak = max(peak, lanes[2 * WIDE + i])
            for i in range(start + n_whole, stop):
                total, peak = total + x[i], max(peak, (x[i + lag] - x[i]) ** 2)
            out[row, 0, channel, k] = total / (stop - start)
            out[row, 1, channel, k] = square / n_whole
            out[row, 3, channel, k] = _curvature(
                x, max(start, hold), min(stop, n_times - hold), hold, lanes
            )
            least = max(_MIN_JUMP, _MIN_CONTRAST * np.sqrt(square / n_whole))
            # A jump may be spread over one more time point than the lag.
            if n_witnesses == 0 or peak < (least / 2) ** 2:
                continue
            for i in range(max(start, hold), min(stop, n_times - lag - hold - 1)):
                if abs(x[i + lag + 1] - x[i]) >= least and _is_pop(
                    block[row], channel, i, lag + 1, hold, witnesses[channel]
                ):
                    out[row, 2, channel, k] = 1
                    if i + decay >= edges[k + 1] and k + 1 < n_seconds:
                        out[row, 2, channel, k + 1] = 1


@helper
def _curvature(
    x: np.ndarray, start: int, stop: int, lag: int, lanes: np.ndarray
) -> float:
    """Return the mean square of the second difference, over whole vectors."""
    squares, n_whole, total = splat(0.0), (stop - start) // WIDE * WIDE, 0.0
    for i in range(start, start + n_whole, WIDE):
        bends = load(x, i - lag) + load(x, i + lag) - load(x, i) - load(x, i)
        squares = fma(bends, bends, squares)
    store(lanes, 0, squares)
    for i in range(WIDE):
        total += lanes[i]
    return total / n_whole


@helper
def _is_pop(
    signals: np.ndarray,
    channel: int,
    at: int,
    lag: int,
    hold: int,
    witnesses: np.ndarray,
) -> bool:
    x = signals[channel]
    jump = x[at + lag] - x[at]
    for i in range(1, hold + 1):
        before, after = (x[at - i] - x[at]) / jump, (x[at + lag + i] - x[at]) / jump
        if abs(before) > _MAX_BEFORE or not _MIN_AFTER < after < 1 + _MAX_BEFORE:
            return False
    for other in range(len(signals)):
        seen = signals[other, at + lag] - signals[other, at]
        if witnesses[other] and abs(seen) > _MAX_FIELD * abs(jump):
            return False
    return True
