"""Judging each EEG channel and second: detached, bridged or popping.

These faults show only in the unfiltered signal, and need context and other channels. So
the first step that a signal reaches judges it, once, and passes the verdict on as lost
time. Flat and clipped time is found by `find_dead`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.ndimage import grey_closing

from skeeg._core import for_blocks
from skeeg._signals._bridges import find_bridged
from skeeg._signals._dead_time import second_edges
from skeeg._signals._detached import CONTEXT, find_detached
from skeeg._signals._facts import BRIDGED, DETACHED, POPPING, Facts, lost_table
from skeeg._signals._recording import READ_VALUES, DerivedRecording, Recording
from skeeg._signals._rows import Signals
from skeeg._signals._seconds import scan_seconds

Part = TypeVar("Part", Signals, Recording)

_MIN_SECONDS, _MIN_RATE = 5, 50.0  # a shorter or slower signal is not judged
_POP_TRAIN = 3  # pops that are at most so many seconds apart form a train
_SOUND = 0  # in an array of faults; no fault has this kind


def judge(part: Part, n_jobs: int | None = None) -> Part:
    """Add the faults of the EEG channels to the lost time, unless that is done."""
    if part.facts.is_judged or not part.sfreq or part.sfreq < _MIN_RATE:
        return part
    eeg = part.facts.brain(part.n_channels)
    if not eeg or part.n_times < _MIN_SECONDS * part.rate:
        return part.with_facts(is_judged=True) if isinstance(part, Signals) else part
    if isinstance(part, Recording):
        return _Judged(part)
    edges, picked, tables = second_edges(part.n_times, part.rate), part.pick(eeg), []

    def work(rows: slice) -> None:
        faults = _find_faults(picked.rows(rows), edges, picked.facts)
        tables.append(_tabulate(faults, edges, part.n_times, eeg, rows.start))

    for_blocks(work, len(part.data), len(eeg) * part.n_times // 4, n_jobs)
    return replace(part, facts=replace(part.facts.with_lost(tables), is_judged=True))


def _find_faults(block: np.ndarray, edges: np.ndarray, facts: Facts) -> np.ndarray:
    """Return the kind of fault in each of ``(n_rows, n_channels, n_seconds)``."""
    faults = np.zeros((*block.shape[:2], len(edges) - 1), np.int8)
    sfreq = facts.sfreq or 0
    with np.errstate(all="ignore"):  # NaN is refused by whoever uses that channel
        measured = scan_seconds(block, edges, sfreq, facts.places)
        pops = measured.pops
        faults[find_bridged(block, edges, facts.places)] = BRIDGED
        if pops.any():  # the seconds between pops of a train are no better
            faults[grey_closing(pops, (1, 1, _POP_TRAIN), mode="constant") | pops] = (
                POPPING
            )
        faults[find_detached(block, edges, sfreq, measured)] = DETACHED
    return faults


def _tabulate(
    faults: np.ndarray,
    edges: np.ndarray,
    n_times: int,
    channels: Sequence[int],
    first_row: int = 0,
) -> np.ndarray:
    """Return a table of lost time. A last partial second goes with the one before."""
    edges = np.r_[edges[:-1], n_times]
    rows, at, changes = np.nonzero(np.diff(faults, prepend=_SOUND, append=_SOUND))
    # Each change but the last of a channel starts a run, which the next one ends.
    kinds = np.pad(faults, ((0, 0), (0, 0), (0, 1)))[rows, at, changes]
    runs = np.flatnonzero(kinds != _SOUND)
    spans = np.c_[edges[changes[runs]], edges[changes[runs + 1]]]
    in_input = np.array(channels, np.int64)[at[runs]]
    return lost_table(first_row + rows[runs], in_input, spans, kinds[runs])


@dataclass(eq=False, repr=False)
class _Judged(DerivedRecording):
    """A recording whose seconds are judged when they are first read."""

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return replace(self.source.facts, is_judged=True)

    @cached_property
    def _eeg(self) -> list[int]:
        return self.facts.brain(self.n_channels)

    @cached_property
    def _edges(self) -> np.ndarray:
        return second_edges(self.n_times, self.rate)

    @cached_property
    def _verdicts(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's fault in each second, and which seconds have been judged."""
        n_seconds = len(self._edges) - 1
        return np.zeros((self.n_channels, n_seconds), np.int8), np.zeros(
            n_seconds, bool
        )

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        (faults, is_done), edges = self._verdicts, self._edges
        first = min(int(edges.searchsorted(start, "right")), len(is_done)) - 1
        last = min(int(edges.searchsorted(stop)), len(is_done))
        if not is_done[first:last].all() and set(self._eeg) <= set(channels):
            # One read then serves both the verdict and the caller.
            chunk, offset = self._judge(first, last, list(channels), faults)
            is_done[first:last] = True
            chunk = chunk.crop(start - offset, stop - offset)
        else:
            step = max(4 * CONTEXT, int(READ_VALUES / len(self._eeg) / self.rate) // 2)
            for at in range(first, last, step):
                end = min(at + step, last)
                if not is_done[at:end].all():
                    self._judge(at, end, self._eeg, faults)
                    is_done[at:end] = True
            chunk = self.source.read(start, stop, channels)
        seconds = (edges[first : last + 1] - start).clip(0)
        picked = faults[np.newaxis, list(channels), first:last]
        table = _tabulate(picked, seconds, stop - start, range(len(channels)))
        return replace(
            chunk, facts=replace(chunk.facts.with_lost([table]), is_judged=True)
        )

    def _judge(
        self, first: int, last: int, channels: list[int], faults: np.ndarray
    ) -> tuple[Signals, int]:
        """Judge these seconds. Return what was read for that, and where it starts."""
        edges, n_seconds = self._edges, faults.shape[1]
        low, high = max(0, first - CONTEXT), min(last + CONTEXT, n_seconds)
        start = int(edges[low])
        stop = int(edges[high]) if high < n_seconds else self.n_times
        chunk = self.source.read(start, stop, channels)
        # Convert once, for the caller too.
        chunk = Signals(chunk.rows(), chunk.facts, name=chunk.name)
        eeg = chunk.pick([channels.index(i) for i in self._eeg])
        facts = self.facts.crop(0, 0).pick(self._eeg)
        found = _find_faults(eeg.rows(), edges[low : high + 1] - start, facts)
        faults[self._eeg, first:last] = found[0, :, first - low : last - low]
        return chunk, start
