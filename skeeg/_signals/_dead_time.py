"""Detection of dead time: the seconds in which a channel is flat or clipped.

A filter hides both faults. So each step that changes values looks for them first, and
passes them on as lost time.
"""

from functools import lru_cache

import numpy as np

from skeeg._core import merge_spans, overlap
from skeeg._signals._extremes import scan_spans
from skeeg._signals._facts import (
    BRIDGED,
    CLIPPED,
    DETACHED,
    FLAT,
    MARKED,
    NOTHING_LOST,
    POPPING,
    Facts,
    lost_table,
)

_FLAT_PTP = 0.05  # µV from peak to peak; an amplifier's own noise is more
_MIN_CLIPPED_PTP = 100.0  # µV; below this, repeated values come from quantisation
_CLIPPED_FRACTION = 0.2  # a second is clipped if this fraction of it is at its extremes


def second_edges(n_times: int, sfreq: float) -> np.ndarray:
    """Return the first time point of each whole second, and the end of the last."""
    edges = np.rint(np.arange(n_times / sfreq + 1) * sfreq).astype(np.int64)
    return edges[edges <= n_times]


def live_seconds(x: np.ndarray, facts: Facts, edges: np.ndarray) -> np.ndarray:
    """Mark the ``(n_channels, n_seconds)`` in which a row in µV holds a signal."""
    seconds = np.column_stack([edges[:-1], edges[1:]])
    ptp, is_clipped = _ptp_and_clipping(x, seconds)
    live = (ptp > _FLAT_PTP) & ~is_clipped
    for channel in range(len(x) if len(facts.lost) else 0):
        flat, corrupted = (
            overlap(seconds, merge_spans(facts.spans(*kinds, channel=channel)))
            for kinds in ([FLAT], [CLIPPED, MARKED, DETACHED, BRIDGED, POPPING])
        )
        lengths = np.diff(edges)
        live[channel] &= (flat < lengths - 0.5) & (2 * corrupted < lengths)
    return live


def find_dead(block: np.ndarray, sfreq: float | None, first_row: int = 0) -> np.ndarray:
    """Return a table of lost time for rows in any unit. Without a rate, it is empty."""
    n_rows, n_channels, n_times = block.shape
    if sfreq is None or sfreq < 1:
        return NOTHING_LOST
    edges, seconds = _grid(n_times, sfreq)
    traces = block.reshape(-1, n_times)
    ptp, is_clipped = _ptp_and_clipping(traces, seconds)
    if ptp.min() > _FLAT_PTP and not is_clipped.any():
        return NOTHING_LOST
    # Lower the limit for data in volts or millivolts, or all of it would look flat.
    largest = np.fmax.reduce(ptp.reshape(n_rows, -1), axis=1)
    thresholds = np.minimum(_FLAT_PTP, 1e-3 * largest).repeat(n_channels)
    tables = [NOTHING_LOST]
    for kind, mask in ((FLAT, ptp <= thresholds[:, np.newaxis]), (CLIPPED, is_clipped)):
        if not mask.any():
            continue
        trace_ids, changes = np.nonzero(np.diff(mask, prepend=False, append=False))
        trace_ids, runs = trace_ids[::2], edges[changes].reshape(-1, 2)
        if kind == FLAT:
            for k in np.flatnonzero(runs[:, 1] - runs[:, 0] < n_times):
                trace, threshold = traces[trace_ids[k]], thresholds[trace_ids[k]]
                runs[k] = _extend_flat_run(trace, runs[k], threshold, round(sfreq))
        rows, channels = np.divmod(trace_ids, n_channels)
        tables.append(lost_table(first_row + rows, channels, runs, kind))
    return np.concatenate(tables)


@lru_cache(maxsize=16)
def _grid(n_times: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of all seconds, and the span on which each is measured."""
    edges = second_edges(n_times, sfreq)
    if edges[-1] < n_times:
        edges = np.r_[edges, n_times]
    seconds = np.column_stack([edges[:-1], edges[1:]])
    # Extend a partial last second backwards to a full one.
    seconds[-1, 0] = max(0, min(edges[-2], n_times - round(sfreq)))
    return edges, seconds


def _extend_flat_run(
    x: np.ndarray, run: np.ndarray, threshold: float, max_points: int
) -> tuple[int, int]:
    """Extend a run of flat seconds to the exact time points where it ends."""
    start, stop = run
    before, after = (
        np.r_[np.abs(side - level) > threshold, True].argmax()
        for side, level in (
            (x[max(0, start - max_points) : start][::-1], x[start]),
            (x[stop : stop + max_points], x[stop - 1]),
        )
    )
    return int(start - before), int(stop + after)


def _ptp_and_clipping(
    traces: np.ndarray, seconds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each trace's peak to peak in each second, and whether it is clipped."""
    lows, highs, n_extreme = scan_spans(traces, seconds, _MIN_CLIPPED_PTP)
    return highs - lows, n_extreme / np.diff(seconds).T >= _CLIPPED_FRACTION
