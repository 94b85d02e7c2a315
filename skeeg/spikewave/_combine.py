"""From the channels of a row to its foci, and to one list of complexes."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from skeeg._core import kernel, merge_spans, overlap, shared_spans, without
from skeeg._signals import Recording
from skeeg.spikewave._analysis import (
    CHANNEL,
    DOUBTED,
    FOCUS,
    SURE,
    UNSURE,
    SpikeWaveAnalysis,
)
from skeeg.spikewave._rules import CONFIDENCE, COUNTED, HEIGHT, OFFSET, ONSET

SHOWN_TIMES = np.arange(-40, 141) / 200  # seconds from the first spike, for a reader
_SURE = 0.8  # a confidence
_OUTLYING = 0.9  # the confidence for a complex that its focus's main channel lacks
_TOGETHER = 0.08  # seconds between the onsets of one complex in two channels
_BLOCK = 2**19  # time points; more than a piece, and so than any complex


class PieceResult(NamedTuple):
    """What a piece of a channel holds, in float32 and timed from ``start``."""

    start: int
    sign: int
    complexes: np.ndarray
    spikes: np.ndarray  # (2, k): apices, and confidences
    weight: float
    sums: Any  # of the waveforms at SHOWN_TIMES, and of their squares


class ChannelResult(NamedTuple):
    """What a channel of a row holds. Spans are in time points."""

    number: int
    parts: list[PieceResult]
    weight: float
    artifacts: np.ndarray
    dead: np.ndarray


class _Source(NamedTuple):
    """A channel's complexes of one polarity."""

    channel: ChannelResult
    parts: list[PieceResult]

    def table(self, rejected: np.ndarray, least: float = COUNTED) -> np.ndarray:
        """Return those that count, with the channel's number and room for a focus."""
        table = np.zeros((sum(len(p.complexes) for p in self.parts), FOCUS + 1))
        table[:, CHANNEL], done = self.channel.number, 0
        for part in self.parts:
            own = table[done : done + len(part.complexes)]
            own[:, :CHANNEL] = part.complexes
            own[:, :HEIGHT] += part.start
            done += len(own)
        if len(self.parts) > 1:  # pieces are judged apart, and may differ at a seam
            np.minimum(table[:-1, OFFSET], table[1:, ONSET], out=table[:-1, OFFSET])
        kept = table[:, CONFIDENCE] >= least
        if len(rejected):
            ended = rejected[:, 1].searchsorted(table[:, ONSET], side="right")
            kept &= rejected[:, 0].searchsorted(table[:, OFFSET]) <= ended
        return table[kept]

    def strength(self) -> float:
        """Add up the heights of what counts."""
        tables = (part.complexes for part in self.parts)
        return sum(t[:, HEIGHT] @ (t[:, CONFIDENCE] >= COUNTED) for t in tables)


def combine(
    recording: Recording,
    channels: list[ChannelResult],
    names: list[Any],
    is_judged: bool,
    reject: list[int],
    in_detail: bool,
) -> SpikeWaveAnalysis:
    """Count each complex once, less the foci whose main channel is in ``reject``."""
    sfreq = recording.rate
    lost = merge_spans(
        np.concatenate(
            [recording.marked, *(c.artifacts for c in channels)], dtype=float
        )
    )
    sources = [
        _Source(channel, parts)
        for channel in channels
        for sign in (1, -1)
        if (parts := [p for p in channel.parts if p.sign == sign and len(p.complexes)])
    ]
    foci = _group(sources, lost, sfreq)
    kept = [focus for focus in foci if focus[0].channel.number not in reject]

    # Reject time in which the main focus's channels are all dead, as the other channels
    # would dilute its index.
    seen = [s.channel for s in kept[0]] if kept and kept[0][0].strength() else channels
    if not seen or all(len(channel.dead) for channel in seen):
        whole = np.array([[0.0, recording.n_times]])
        blind = reduce(shared_spans, (channel.dead for channel in seen), whole)
        rejected = merge_spans(np.r_[lost, blind])
    else:
        rejected = lost
    found = _count(recording, kept, names, lost, is_judged)
    marked = merge_spans(recording.marked)
    found = found._replace(
        rejected=rejected / sfreq,
        spoilt=lost / sfreq,
        mains=[focus[0].channel.number for focus in foci],
        dead={
            c.number: np.diff(without(c.dead, marked)).sum()
            / max(1, recording.n_times - np.diff(marked).sum())
            for c in channels
            if len(c.dead)
        },
    )
    if not in_detail:
        return found
    alone = {}
    for channel in channels:
        own = [[s] for focus in kept for s in focus if s.channel is channel]
        spans = merge_spans(np.r_[lost, channel.dead])
        alone[channel.number] = _count(recording, own, names, lost, is_judged)._replace(
            rejected=spans / sfreq
        )
    described = [_describe(focus, names, lost, reject) for focus in foci]
    return found._replace(alone=alone, foci=[d for d in described if d["n_complexes"]])


def _group(
    sources: list[_Source], lost: np.ndarray, sfreq: float
) -> list[list[_Source]]:
    """Gather the sources that fire together, each focus with its strongest first."""
    if len(sources) < 2:
        return [[source] for source in sources]
    foci: list[list[_Source]] = []
    mains: list[np.ndarray] = []
    reach = np.array([[-_TOGETHER], [_TOGETHER]]) * sfreq
    for source in sorted(sources, key=_Source.strength, reverse=True):
        onsets = source.table(lost, 0)[:, ONSET]
        for focus, main in zip(foci, mains, strict=True):
            before, after = main.searchsorted(onsets + reach)
            if 2 * np.count_nonzero(after - before) > len(onsets):
                focus.append(source)
                break
        else:
            foci.append([source])
            mains.append(onsets.copy())
    return foci


def _count(
    recording: Recording,
    foci: list[list[_Source]],
    names: list[Any],
    rejected: np.ndarray,
    is_judged: bool,
) -> SpikeWaveAnalysis:
    sfreq, n_times = recording.rate, recording.n_times
    spiked, tables = np.zeros(int(n_times / sfreq) + 1, np.uint8), []
    for main, *others in foci:
        covered = main.table(rejected)
        for source in (main, *others):
            # Channels at the edge of a focus are noisy, so they need more confidence.
            is_edge = is_judged and source is not main
            table = (
                covered
                if source is main
                else source.table(rejected, _OUTLYING if is_edge else COUNTED)
            )
            if is_edge:
                spans = table[:, :HEIGHT]
                table = table[
                    2 * overlap(spans, covered[:, :HEIGHT]) < np.diff(spans)[:, 0]
                ]
            table[:, FOCUS] = main.channel.number
            tables.append(table)
            for part in source.parts:
                apices, confidences = part.spikes.astype(float)
                grades = np.where(
                    confidences < COUNTED,
                    DOUBTED,
                    np.where(is_judged & (confidences < _SURE), UNSURE, SURE),
                )
                grades[is_edge & (confidences < _OUTLYING)] = 0
                seconds = ((apices + part.start) / sfreq + 1e-7).astype(int)
                np.maximum.at(spiked, seconds, grades.astype(np.uint8))
    table = tables[0] if len(tables) == 1 else _share_out(tables)
    table[:, :HEIGHT] /= sfreq
    return SpikeWaveAnalysis(n_times / sfreq, names, table, spiked, rejected / sfreq)


def _describe(
    focus: list[_Source], names: list[Any], rejected: np.ndarray, reject: list[int]
) -> dict[str, Any]:
    main = focus[0]
    table = main.table(rejected)
    count = sum((part.complexes[:, CONFIDENCE] >= COUNTED).sum() for part in main.parts)
    mean, square = np.sum([part.sums for part in main.parts], axis=0) / max(1, count)
    numbers = dict.fromkeys(
        source.channel.number for source in focus if source.strength()
    )
    return {
        "focus": names[main.channel.number],
        "polarity": "positive" if main.parts[0].sign > 0 else "negative",
        "channels": [names[number] for number in numbers],
        "n_complexes": len(table),
        "amplitude": len(table) and np.median(table[:, HEIGHT]),
        "confidence": len(table) and np.median(table[:, CONFIDENCE]),
        "rejected": main.channel.number in reject,
        "mean": mean,
        "sd": np.sqrt(np.maximum(square - mean**2, 0)),
    }


def _share_out(tables: list[np.ndarray]) -> np.ndarray:
    """Make one table, in which the taller of two complexes has their common time."""
    table = np.concatenate([np.empty((0, FOCUS + 1)), *tables])
    tables.clear()
    if len(table) == 0:
        return table
    # Flag each time point that is taken. Blocks without complexes get no flags.
    end = int(table[:, OFFSET].max()) + 1
    blocks = np.zeros(end // _BLOCK + 1, np.int64)
    for column in (ONSET, OFFSET):
        blocks[(table[:, column] // _BLOCK).astype(int)] = 1
    shifts = _BLOCK * np.cumsum(1 - blocks)
    order = np.argsort(-table[:, HEIGHT], kind="stable")
    kept = np.zeros(len(table), bool)
    _claim(table, order, shifts, np.zeros(end - shifts[-1], bool), kept)
    table = table[kept]
    return table[np.argsort(table[:, ONSET])]


@kernel
def _claim(
    table: np.ndarray,
    order: np.ndarray,
    shifts: np.ndarray,
    taken: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Give each complex, in ``order``, the time that is still free; or drop it."""
    for k in order:
        shift = shifts[int(table[k, ONSET]) // _BLOCK]
        onset, offset = int(table[k, ONSET]) - shift, int(table[k, OFFSET]) - shift
        start = onset
        while start < offset and taken[start]:
            start += 1
        stop = start
        while stop < offset and not taken[stop]:
            stop += 1
        # One that starts well inside another is the same complex, in another channel.
        if 2 * (stop - start) > offset - onset and 4 * (start - onset) < offset - onset:
            taken[start:stop] = kept[k] = True
            table[k, ONSET], table[k, OFFSET] = start + shift, stop + shift
