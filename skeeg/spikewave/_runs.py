"""Following a run of spike-and-wave for as long as its rhythm lasts.

The spikes of an absence fade before its waves do, and muscle can hide them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from skeeg.spikewave._screen import ScalpPiece

# These are set by hand. Absences run at 2.5 to 4 Hz, and slow down as they end.
_MIN_PERIOD, _MAX_FIRST_PERIOD, _MAX_PERIOD = 0.18, 0.45, 0.55  # seconds
_MAX_CHANGE = 1.35  # of the period, from one cycle to the next
_MIN_CORRELATION = 0.4  # between two cycles, over all derivations
_MIN_SIZE, _MIN_FRACTION = 1.8, 0.25  # of the background, and of the largest cycle
_MAX_UNLIKE = 2  # cycles in a row that may fall short of that, inside a run
_MIN_SPIKES = 3
_MAX_BARE = 3.0  # seconds that a run may go on after its last spike
_RATE, _SMOOTHING = 60.0, 0.07  # Hz and seconds, which leave the slow waves


def find_runs(scalp: ScalpPiece, spikes: np.ndarray) -> list[np.ndarray]:
    """Follow the runs that start from these likely spikes.

    Returns the time points at which each run's cycles start, and its last one ends.
    """
    step = max(1, int(scalp.sfreq / _RATE))
    rate = scalp.sfreq / step
    spikes = spikes[np.diff(spikes, prepend=-np.inf) > _MIN_PERIOD * scalp.sfreq]
    spikes = (spikes // step).astype(int)
    intervals = np.diff(spikes)
    starts = np.flatnonzero(intervals <= _MAX_FIRST_PERIOD * rate)
    if len(starts) < _MIN_SPIKES - 1:
        return []
    n_blocks = scalp.traces.shape[1] // step
    blocks = sum(scalp.traces[:, k : n_blocks * step : step] for k in range(step))
    slow = uniform_filter1d(blocks, max(1, round(_SMOOTHING * rate)))
    slow /= step * np.sqrt(scalp.slow_covariance.diagonal() + 1e-12)[:, np.newaxis]
    runs, end = [], 0
    for k in starts.tolist():
        if spikes[k] >= end:
            cycles = _follow(slow, spikes[k:], int(intervals[k]), rate)
            if spikes.searchsorted(cycles[-1]) - k >= _MIN_SPIKES:
                runs.append(step * np.array(cycles, float))
                end = cycles[-1]
    return runs


def _follow(
    slow: np.ndarray, spikes: np.ndarray, period: int, rate: float
) -> list[int]:
    """Step from cycle to cycle, while they are large and resemble the one before."""
    cycles, largest, n_unlike = [int(spikes[0])], 0.0, 0
    while n_unlike <= _MAX_UNLIKE:
        at = cycles[-1]
        shortest = round(max(_MIN_PERIOD * rate, period / _MAX_CHANGE))
        longest = round(min(_MAX_PERIOD * rate, period * _MAX_CHANGE))
        cycle = slow[:, at : at + period]
        ahead = slow[:, at + shortest : at + longest + period]
        last_spike = spikes[spikes.searchsorted(at + longest) - 1]
        if ahead.shape[1] < period or at + period - last_spike > _MAX_BARE * rate:
            break
        cycle = cycle - cycle.mean(axis=1, keepdims=True)
        following = sliding_window_view(ahead, period, axis=1)
        sizes = np.sqrt(following.var(axis=2).mean(axis=0))
        size = np.sqrt(np.mean(cycle**2))
        products = np.einsum("ckt,ct->k", following, cycle) / cycle.size
        correlations = products / (sizes * size + 1e-12)
        best, largest = int(correlations.argmax()), max(largest, size)
        if sizes[best] < max(_MIN_SIZE, _MIN_FRACTION * largest):
            break
        if correlations[best] >= _MIN_CORRELATION:
            period, n_unlike = shortest + best, 0
        else:
            n_unlike += 1
        cycles.append(at + period)
    cycles.append(cycles[-1] + period)
    return cycles[: len(cycles) - n_unlike]
