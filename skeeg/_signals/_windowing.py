"""Where the windows of a recording lie, and reading just those."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from tqdm.auto import tqdm

from skeeg._core import check_events, describe_outside, merge_spans, warn
from skeeg._signals._facts import CHANNEL, FLAT, KIND, NOTHING_LOST, ROW, START, STOP
from skeeg._signals._labelled import LabelledArray, label
from skeeg._signals._recording import READ_VALUES, Recording

T = TypeVar("T")


def window_times(length: float, step: float, rate: float) -> int:
    """Return the time points in a window, and refuse a length or step under one."""
    if (n_times := round(length * rate)) < 1 or step * rate < 1 - 1e-9:
        raise ValueError(
            "length and step are in seconds, and must be at least one time point "
            f"({1 / rate:.3g} s); got {length:g} and {step:g}."
        )
    return n_times


def window_starts(recording: Recording, n_times: int, step: float) -> np.ndarray:
    """Return each window's first time point. Rounding each one avoids drift."""
    count = int((recording.n_times - n_times) / (step * recording.rate)) + 2
    starts = np.rint(np.arange(count) * step * recording.rate).astype(np.int64)
    return starts[starts + n_times <= recording.n_times]


def is_marked(recording: Recording, starts: np.ndarray, n_times: int) -> np.ndarray:
    """Mark windows that reach into a bad span, or hold a join of no duration."""
    marked = np.zeros(len(starts), dtype=bool)
    for onset, offset in recording.marked:
        marked |= (starts < offset) & (starts + n_times > onset)
    return marked


def count_covered(
    recording: Recording, starts: np.ndarray, n_times: int, events: Any
) -> np.ndarray:
    """Count the time points of each window that lie inside events, given in seconds."""
    spans = check_events([] if events is None else events)
    duration = recording.n_times / recording.rate
    if problem := describe_outside(spans, duration, recording.name):
        warn(f"{problem} This one labels nothing.")
    points = merge_spans(np.rint(np.clip(spans, 0, duration) * recording.rate))
    covered = np.zeros(len(starts), dtype=np.int64)
    for onset, offset in points.astype(np.int64):
        near = slice(*starts.searchsorted([onset - n_times + 1, offset]))
        overlap_stops = np.minimum(starts[near] + n_times, offset)
        covered[near] += overlap_stops - np.maximum(starts[near], onset)
    return covered


def read_windows(
    recording: Recording,
    starts: np.ndarray,
    n_times: int,
    out: np.ndarray | None = None,
) -> LabelledArray:
    """Read the windows at the sorted ``starts``, and skip the time between them."""
    n_channels = recording.n_channels
    out = np.empty((len(starts), n_channels, n_times)) if out is None else out
    tables, span = [], max(n_times, READ_VALUES // n_channels)
    starts_run = (np.diff(starts) > n_times + 1) | (np.diff(starts // span) > 0)
    runs = np.split(np.arange(len(starts)), np.flatnonzero(starts_run) + 1)
    for run in filter(len, runs):
        first, last = int(starts[run[0]]), int(starts[run[-1]]) + n_times
        chunk = recording.read(first, last, range(n_channels))
        values = chunk.raw_rows(slice(1))[0]
        for row, offset in zip(
            run.tolist(), (starts[run] - first).tolist(), strict=True
        ):
            window = values[:, offset : offset + n_times]
            np.multiply(window, chunk.scale, out=out[row], dtype=np.float64)
            if len(lost := chunk.facts.crop(offset, offset + n_times).lost):
                lost[:, ROW] = row
                tables.append(lost)
    facts = recording.facts
    bads = None if facts.bads is None else facts.bads.repeat(len(starts), axis=0)
    facts = replace(facts, index=None, bads=bads, lost=NOTHING_LOST)
    facts = facts.with_lost(tables)
    # Filters ring into flat time, so make wholly flat windows constant again.
    lost = facts.lost
    flat = lost[(lost[:, KIND] == FLAT) & (lost[:, STOP] - lost[:, START] == n_times)]
    out[flat[:, ROW], flat[:, CHANNEL]] = out[flat[:, ROW], flat[:, CHANNEL], -1:]
    return label(out, facts)


def map_windows(
    work: Callable[[np.ndarray, LabelledArray], T],
    recording: Recording,
    starts: np.ndarray,
    n_times: int,
    chunk_size: int,
    *,
    equal_chunks: bool = False,
    verbose: int = 0,
) -> Iterator[T]:
    """Yield the result of ``work`` for each chunk of up to ``chunk_size`` windows.

    ``work`` gets their indices in ``starts``, and the windows. Those that reach into a
    marked span are skipped. Without ``equal_chunks``, the last chunk may be tiny.
    """
    usable = np.flatnonzero(~is_marked(recording, starts, n_times))
    if not len(usable):
        return
    n_chunks = math.ceil(len(usable) / chunk_size)
    cuts = n_chunks if equal_chunks else chunk_size * np.arange(1, n_chunks)
    for indices in tqdm(
        np.array_split(usable, cuts), disable=not verbose, unit="chunk"
    ):
        try:
            result = work(indices, read_windows(recording, starts[indices], n_times))
        except ValueError as error:
            onset = starts[indices[0]] / recording.rate
            error.add_note(f"In the windows from {onset:g} s on.")
            raise
        yield result
