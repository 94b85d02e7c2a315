"""Grouping a row's channels into foci, and merging their complexes into one list."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from skeeg._core import intersect_spans, kernel, merge_spans, overlap, subtract_spans
from skeeg._signals import Recording
from skeeg.spikewave._analysis import (
    CHANNEL,
    DEFINITE,
    FOCUS,
    POSSIBLE,
    PROBABLE,
    SpikeWaveAnalysis,
)
from skeeg.spikewave._rules import CONFIDENCE, HEIGHT, MIN_CONFIDENCE, OFFSET, ONSET

WAVEFORM_TIMES = np.arange(-40, 141) / 200  # seconds from the first spike, for plots
_HIGH_CONFIDENCE = 0.8  # the confidence from which a spike is graded DEFINITE
_EDGE_CONFIDENCE = 0.9  # needed by a complex that the main channel lacks
_MAX_LAG = 0.08  # seconds between one complex's onsets in two channels
_BLOCK = 2**19  # time points; more than a piece, and so than any complex


class PieceResult(NamedTuple):
    """The complexes in a piece of a channel, as float32 and timed from ``start``."""

    start: int
    sign: int
    complexes: np.ndarray
    spikes: np.ndarray  # (2, k): apices, and confidences
    weight: float
    sums: Any  # of the waveforms at WAVEFORM_TIMES and their squares, or None


class ChannelResult(NamedTuple):
    """The results for one channel of a row. Spans are in time points."""

    number: int
    parts: list[PieceResult]
    weight: float
    artifacts: np.ndarray
    dead: np.ndarray


class _Source(NamedTuple):
    """A channel's complexes of one polarity."""

    channel: ChannelResult
    parts: list[PieceResult]

    def table(
        self, rejected: np.ndarray, threshold: float = MIN_CONFIDENCE
    ) -> np.ndarray:
        """Return the accepted complexes, with columns for the channel and the focus."""
        table = np.zeros((sum(len(p.complexes) for p in self.parts), FOCUS + 1))
        table[:, CHANNEL], start = self.channel.number, 0
        for part in self.parts:
            block = table[start : start + len(part.complexes)]
            block[:, :CHANNEL] = part.complexes
            block[:, :HEIGHT] += part.start
            start += len(block)
        if len(self.parts) > 1:  # complexes of adjacent pieces may overlap
            np.minimum(table[:-1, OFFSET], table[1:, ONSET], out=table[:-1, OFFSET])
        kept = table[:, CONFIDENCE] >= threshold
        if len(rejected):
            ended = rejected[:, 1].searchsorted(table[:, ONSET], side="right")
            kept &= rejected[:, 0].searchsorted(table[:, OFFSET]) <= ended
        return table[kept]

    def strength(self) -> float:
        """Return the total height of the accepted complexes."""
        tables = (part.complexes for part in self.parts)
        return sum(t[:, HEIGHT] @ (t[:, CONFIDENCE] >= MIN_CONFIDENCE) for t in tables)


def combine(
    recording: Recording,
    channels: list[ChannelResult],
    names: list[str | int],
    classifies_foci: bool,
    reject: list[int],
    in_detail: bool,
) -> SpikeWaveAnalysis:
    """Count each complex once, skipping foci whose main channel is in ``reject``."""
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
    foci = _group_foci(sources, lost, sfreq)
    kept = [focus for focus in foci if focus[0].channel.number not in reject]

    # Reject time in which the main focus's channels are all dead, as the other channels
    # would dilute its index.
    needed = (
        [s.channel for s in kept[0]] if kept and kept[0][0].strength() else channels
    )
    if not needed or all(len(channel.dead) for channel in needed):
        whole = np.array([[0.0, recording.n_times]])
        all_dead = reduce(intersect_spans, (channel.dead for channel in needed), whole)
        rejected = merge_spans(np.r_[lost, all_dead])
    else:
        rejected = lost
    analysis = _count_complexes(recording, kept, names, lost, classifies_foci)
    marked = merge_spans(recording.marked)
    analysis = analysis._replace(
        rejected=rejected / sfreq,
        artifact_spans=lost / sfreq,
        main_channels=[focus[0].channel.number for focus in foci],
        dead_fractions={
            c.number: np.diff(subtract_spans(c.dead, marked)).sum()
            / max(1, recording.n_times - np.diff(marked).sum())
            for c in channels
            if len(c.dead)
        },
    )
    if not in_detail:
        return analysis
    by_channel = {}
    for channel in channels:
        channel_foci = [[s] for focus in kept for s in focus if s.channel is channel]
        spans = merge_spans(np.r_[lost, channel.dead])
        single = _count_complexes(recording, channel_foci, names, lost, classifies_foci)
        by_channel[channel.number] = single._replace(rejected=spans / sfreq)
    described = [_describe_focus(focus, names, lost, reject) for focus in foci]
    described = [focus for focus in described if focus["n_complexes"]]
    places, by_side = recording.facts.places, {}
    for focus in described:
        place = places[names.index(focus["focus"])] if places else None
        focus |= {
            "side": place and place.electrode.side,
            "region": place and place.electrode.region,
            "electrode": place and place.electrode.name,
            "topography": None,
        }
    for side in {p.electrode.side for p in places if p} & {"left", "right"}:
        seen = {i for i, p in enumerate(places) if p and p.electrode.side == side}
        of_side = [[s for s in focus if s.channel.number in seen] for focus in kept]
        of_side = [focus for focus in of_side if focus]
        single = _count_complexes(recording, of_side, names, lost, classifies_foci)
        by_side[side] = single._replace(rejected=analysis.rejected)
    return analysis._replace(by_channel=by_channel, by_side=by_side, foci=described)


def _group_foci(
    sources: list[_Source], lost: np.ndarray, sfreq: float
) -> list[list[_Source]]:
    """Group synchronous sources into foci, each with its strongest source first."""
    if len(sources) < 2:
        return [[source] for source in sources]
    foci: list[list[_Source]] = []
    main_onsets: list[np.ndarray] = []
    tolerance = np.array([[-_MAX_LAG], [_MAX_LAG]]) * sfreq
    for source in sorted(sources, key=_Source.strength, reverse=True):
        onsets = source.table(lost, 0)[:, ONSET]
        for focus, main in zip(foci, main_onsets, strict=True):
            before, after = main.searchsorted(onsets + tolerance)
            if 2 * np.count_nonzero(after - before) > len(onsets):
                focus.append(source)
                break
        else:
            foci.append([source])
            main_onsets.append(onsets.copy())
    return foci


def _count_complexes(
    recording: Recording,
    foci: list[list[_Source]],
    names: list[str | int],
    rejected: np.ndarray,
    classifies_foci: bool,
) -> SpikeWaveAnalysis:
    sfreq, n_times = recording.rate, recording.n_times
    by_second, tables = np.zeros(int(n_times / sfreq) + 1, np.uint8), []
    for main, *others in foci:
        covered = main.table(rejected)
        for source in (main, *others):
            # Channels at the edge of a focus are noisy, so they need more confidence.
            is_edge = classifies_foci and source is not main
            threshold = _EDGE_CONFIDENCE if is_edge else MIN_CONFIDENCE
            table = covered if source is main else source.table(rejected, threshold)
            if is_edge:
                spans = table[:, :HEIGHT]
                table = table[
                    2 * overlap(spans, covered[:, :HEIGHT]) < np.diff(spans)[:, 0]
                ]
            table[:, FOCUS] = main.channel.number
            tables.append(table)
            for part in source.parts:
                apices, confidences = part.spikes.astype(float)
                is_unsure = classifies_foci & (confidences < _HIGH_CONFIDENCE)
                grades = np.where(is_unsure, PROBABLE, DEFINITE)
                grades[confidences < MIN_CONFIDENCE] = POSSIBLE
                grades[is_edge & (confidences < _EDGE_CONFIDENCE)] = 0
                seconds = ((apices + part.start) / sfreq + 1e-7).astype(int)
                np.maximum.at(by_second, seconds, grades.astype(np.uint8))
    table = tables[0] if len(tables) == 1 else _merge_tables(tables)
    table[:, :HEIGHT] /= sfreq
    return SpikeWaveAnalysis(n_times / sfreq, names, table, by_second, rejected / sfreq)


def _describe_focus(
    focus: list[_Source], names: list, rejected: np.ndarray, reject: list[int]
) -> dict[str, Any]:
    main = focus[0]
    table = main.table(rejected)
    count = sum(
        (p.complexes[:, CONFIDENCE] >= MIN_CONFIDENCE).sum() for p in main.parts
    )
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


def _merge_tables(tables: list[np.ndarray]) -> np.ndarray:
    """Merge the tables. Where two complexes overlap, the taller gets the overlap."""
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
    _trim_overlaps(table, order, shifts, np.zeros(end - shifts[-1], bool), kept)
    table = table[kept]
    return table[np.argsort(table[:, ONSET])]


@kernel
def _trim_overlaps(
    table: np.ndarray,
    order: np.ndarray,
    shifts: np.ndarray,
    taken: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Trim each complex, in ``order``, to the time not yet taken, or drop it."""
    for k in order:
        shift = shifts[int(table[k, ONSET]) // _BLOCK]
        onset, offset = int(table[k, ONSET]) - shift, int(table[k, OFFSET]) - shift
        start = onset
        while start < offset and taken[start]:
            start += 1
        stop = start
        while stop < offset and not taken[stop]:
            stop += 1
        # A complex that starts well inside another is a duplicate from another channel.
        if 2 * (stop - start) > offset - onset and 4 * (start - onset) < offset - onset:
            taken[start:stop] = kept[k] = True
            table[k, ONSET], table[k, OFFSET] = start + shift, stop + shift
