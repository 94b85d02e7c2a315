"""The one rule for where a lead is flat or clipped, second by second.

A filter hides both faults. So each step that changes values looks for them first, and
passes them on as lost time.
"""

from functools import lru_cache

import numpy as np

from skeeg._core import merge_spans, overlap
from skeeg._signals._extremes import scan_spans
from skeeg._signals._facts import (
    CLIPPED,
    FLAT,
    MARKED,
    NOTHING_LOST,
    Facts,
    lost_table,
)

_DEAD = 0.05  # µV from peak to peak; an amplifier's own noise is more
_RAIL = 100.0  # µV; in a smaller range, repeated values come from quantisation
_PINNED = 0.2  # of a second


def second_edges(n_times: int, sfreq: float) -> np.ndarray:
    """Return the first time point of each whole second, and the end of the last."""
    edges = np.rint(np.arange(n_times / sfreq + 1) * sfreq).astype(np.int64)
    return edges[edges <= n_times]


def live_seconds(x: np.ndarray, facts: Facts, edges: np.ndarray) -> np.ndarray:
    """Mark the ``(n_channels, n_seconds)`` in which a row in µV holds a signal."""
    seconds = np.column_stack([edges[:-1], edges[1:]])
    spans, is_clipped = _measure(x, seconds)
    live = (spans > _DEAD) & ~is_clipped
    for channel in range(len(x) if len(facts.lost) else 0):
        flat, spoilt = (
            overlap(seconds, merge_spans(facts.spans(*kinds, channel=channel)))
            for kinds in ([FLAT], [CLIPPED, MARKED])
        )
        lengths = np.diff(edges)
        live[channel] &= (flat < lengths - 0.5) & (2 * spoilt < lengths)
    return live


def find_dead(block: np.ndarray, sfreq: float | None, first_row: int = 0) -> np.ndarray:
    """Return the table of lost time of rows in any unit; with no rate, an empty one."""
    n_rows, n_channels, n_times = block.shape
    if sfreq is None or sfreq < 1:
        return NOTHING_LOST
    edges, seconds = _grid(n_times, sfreq)
    traces = block.reshape(-1, n_times)
    spans, is_clipped = _measure(traces, seconds)
    if spans.min() > _DEAD and not is_clipped.any():
        return NOTHING_LOST
    # Lower the limit for data in volts or millivolts, or all of it would look flat.
    largest = np.fmax.reduce(spans.reshape(n_rows, -1), axis=1)
    floors = np.minimum(_DEAD, 1e-3 * largest).repeat(n_channels)
    tables = [NOTHING_LOST]
    for kind, marks in ((FLAT, spans <= floors[:, np.newaxis]), (CLIPPED, is_clipped)):
        if not marks.any():
            continue
        own, at = np.nonzero(np.diff(marks, prepend=False, append=False))
        own, runs = own[::2], edges[at].reshape(-1, 2)
        if kind == FLAT:
            for k in np.flatnonzero(runs[:, 1] - runs[:, 0] < n_times):
                runs[k] = _widen(traces[own[k]], runs[k], floors[own[k]], round(sfreq))
        rows, channels = np.divmod(own, n_channels)
        tables.append(lost_table(first_row + rows, channels, runs, kind))
    return np.concatenate(tables)


@lru_cache(maxsize=16)
def _grid(n_times: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of all seconds, and the span on which each is judged."""
    edges = second_edges(n_times, sfreq)
    if edges[-1] < n_times:
        edges = np.r_[edges, n_times]
    seconds = np.column_stack([edges[:-1], edges[1:]])
    # A last part of a second is judged together with what comes before it.
    seconds[-1, 0] = max(0, min(edges[-2], n_times - round(sfreq)))
    return edges, seconds


def _widen(x: np.ndarray, run: np.ndarray, floor: float, reach: int) -> tuple[int, int]:
    """Extend a run of flat seconds to the exact time points where it ends."""
    start, stop = run
    before, after = (
        np.r_[np.abs(side - level) > floor, True].argmax()
        for side, level in (
            (x[max(0, start - reach) : start][::-1], x[start]),
            (x[stop : stop + reach], x[stop - 1]),
        )
    )
    return int(start - before), int(stop + after)


def _measure(traces: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each trace's peak to peak in each second, and whether it is clipped."""
    lows, highs, pinned = scan_spans(traces, seconds, _RAIL)
    return highs - lows, pinned / np.diff(seconds).T >= _PINNED
