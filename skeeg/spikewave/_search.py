"""Running a finder over all pieces, and making one list of complexes for each row."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from skeeg._core import count_threads, for_each, kernel, merge_spans
from skeeg._signals import Recording
from skeeg.spikewave._findings import CHANNEL, Findings, Found
from skeeg.spikewave._rules import HEIGHT, OFFSET, ONSET
from skeeg.spikewave._traces import Piece, Traces

_BATCH = 2**24  # values, of rows that are searched together
_BLOCK = 2**19  # time points; more than a piece, and so than any complex


class Option(NamedTuple):
    """What a piece holds in one polarity. Over a row, the heaviest polarity wins."""

    complexes: np.ndarray
    apices: np.ndarray  # of their spikes
    weight: float  # of the piece's core


Finder = Callable[[Piece], list[Option]]


class _Result(NamedTuple):
    """All that is kept of a piece, in float32 and timed from ``start``."""

    start: int
    options: list[Option]
    artifacts: np.ndarray


def search(traces: Traces, find: Finder, names: list[Any], n_jobs: Any) -> Findings:
    """Search each row. ``names`` are for the channels of rows that have none."""
    n_threads, rows = count_threads(n_jobs), []
    spoilt = np.zeros(len(names))
    for batch in _batches(traces):
        share = 1 if len(batch) > 4 * n_threads else n_threads
        tasks = [task for row in batch for task in traces.tasks(row, share)]
        results = _run(traces, find, tasks, n_jobs)
        for row in batch:
            own = results.pop(row, {})
            rows.append(_settle(traces.rows[row], own, names, spoilt))
    total = sum(row.n_times for row in traces.rows)
    if spoilt.max() > 0.2 * total:
        warnings.warn(
            f"Channel {rows[0].channels[spoilt.argmax()]} passes artifact_limit="
            f"{traces.limit:g} µV for {spoilt.max() / total:.0%} of the time, which is "
            "left out. Drop the channel, or raise the limit.",
            stacklevel=4,
        )
    return Findings(rows)


def _batches(traces: Traces) -> Iterator[range]:
    """Group short rows, to keep threads busy. A long one is settled before the next."""
    first = size = 0
    for row, recording in enumerate(traces.rows, 1):
        size += recording.n_channels * recording.n_times
        if size >= _BATCH or row == len(traces.rows):
            yield range(first, row)
            first, size = row, 0


def _run(
    traces: Traces, find: Finder, tasks: list[Any], n_jobs: Any
) -> dict[int, dict[int, list[_Result]]]:
    """Return the results by row and by channel, in order of time."""
    done: list[Any] = [None] * len(tasks)

    def work(k: int) -> None:
        done[k] = [_keep(piece, find(piece)) for piece in traces.read(*tasks[k])]

    for_each(work, range(len(tasks)), n_jobs)
    results: Any = defaultdict(lambda: defaultdict(list))
    for (row, channels, *_), own in zip(tasks, done, strict=True):
        for channel, result in zip(channels, own, strict=True):
            results[row][channel].append(result)
    return results


def _keep(piece: Piece, options: list[Option]) -> _Result:
    kept = [
        Option(
            table[piece.owns(table[:, ONSET])].astype(np.float32),
            apices[piece.owns(apices)].astype(np.float32),
            weight,
        )
        for table, apices, weight in options
    ]
    return _Result(piece.start, kept, piece.artifacts)


def _settle(
    recording: Recording,
    results: dict[int, list[_Result]],
    names: list[Any],
    spoilt: np.ndarray,
) -> Found:
    """Choose each channel's polarity, and count each complex once."""
    sfreq, n_times = recording.rate, recording.n_times
    spiked = np.zeros(int(n_times / sfreq) + 1, bool)
    rejected, chosen = [recording.marked], []
    for channel in list(results):
        pieces = results.pop(channel)
        weights = zip(*([o.weight for o in p.options] for p in pieces), strict=True)
        totals = list(map(sum, weights))
        best = totals.index(max(totals))
        for start, options, _ in pieces:
            table, apices, _ = options[best]
            spiked[((apices.astype(float) + start) / sfreq + 1e-7).astype(int)] = True
            chosen.append((channel, start, table))
        if spans := [p.artifacts + p.start for p in pieces if len(p.artifacts)]:
            rejected.append(merge_spans(np.concatenate(spans)))
            spoilt[channel] += np.diff(rejected[-1]).sum()
    lost = merge_spans(np.concatenate(rejected, dtype=float))
    table = _combine(chosen, lost)
    table[:, :HEIGHT] /= sfreq
    channels = list(recording.ch_names or names)
    return Found(n_times / sfreq, channels, table, spiked, lost / sfreq)


def _combine(chosen: list[Any], rejected: np.ndarray) -> np.ndarray:
    """Make one table of a row's channels and pieces, less what is rejected."""
    table, count = np.empty((sum(len(t) for *_, t in chosen), CHANNEL + 1)), 0
    for channel, start, part in chosen:
        own = table[count : count + len(part)]
        own[:, :CHANNEL], own[:, CHANNEL] = part, channel
        own[:, :HEIGHT] += start
        if len(rejected):
            ended = rejected[:, 1].searchsorted(own[:, ONSET], side="right")
            kept = own[rejected[:, 0].searchsorted(own[:, OFFSET]) <= ended]
            own = own[: len(kept)]
            own[:] = kept
        count += len(own)
    if len(chosen) < 2 or count == 0:
        return table[:count]
    chosen.clear()
    table = table[:count]
    # A flag for each time point, in blocks, of which gaps need none.
    blocks = np.zeros(int(table[:, OFFSET].max()) // _BLOCK + 2, np.int64)
    for column in (ONSET, OFFSET):
        blocks[(table[:, column] // _BLOCK).astype(int)] = 1
    shifts = _BLOCK * np.cumsum(1 - blocks)
    order = np.argsort(-table[:, HEIGHT], kind="stable")
    table = table[_claim(table, order, shifts, np.zeros(blocks.sum() * _BLOCK, bool))]
    return table[np.argsort(table[:, ONSET])]


@kernel
def _claim(
    table: np.ndarray, order: np.ndarray, shifts: np.ndarray, taken: np.ndarray
) -> np.ndarray:
    """Let complexes take their time in turn; trim each to it, or drop it."""
    kept = np.zeros(len(table), np.bool_)
    for k in order:
        shift = shifts[int(table[k, ONSET]) // _BLOCK]
        onset, offset = int(table[k, ONSET]) - shift, int(table[k, OFFSET]) - shift
        start = onset
        while start < offset and taken[start]:
            start += 1
        stop = start
        while stop < offset and not taken[stop]:
            stop += 1
        # A start well inside another complex is that complex, seen from elsewhere.
        if 2 * (stop - start) > offset - onset and 4 * (start - onset) < offset - onset:
            taken[start:stop] = kept[k] = True
            table[k, ONSET], table[k, OFFSET] = start + shift, stop + shift
    return kept
