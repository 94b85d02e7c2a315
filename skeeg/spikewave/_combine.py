"""Naming a row's foci, and merging their complexes into one list."""

from collections import Counter
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from skeeg._core import intersect_spans, kernel, merge_spans, subtract_spans
from skeeg._signals import Recording
from skeeg.spikewave._analysis import FOCUS, SpikeWaveAnalysis
from skeeg.spikewave._found import Detections, FoundFocus
from skeeg.spikewave._rules import CONFIDENCE, HEIGHT, OFFSET, ONSET

_BLOCK = 2**19  # time points; more than a piece, and so than any complex
# A run has at least so many complexes, each within so many seconds of the last.
_MIN_RUN, _MAX_RUN_INTERVAL = 3, 1.0
_NO_PLACE = dict.fromkeys(["side", "region", "electrode", "topography"])


class Rejection(NamedTuple):
    """Names the foci of a channel: one of them, counted from 1, or for 0 all."""

    channel: int
    rank: int = 0

    def name(self, names: list[str | int]) -> str | int:
        """Return the name that the table of foci gives."""
        return (
            f"{names[self.channel]}#{self.rank}" if self.rank else names[self.channel]
        )


class RowSearch(NamedTuple):
    """All that was found in a row. Spans are in time points."""

    recording: Recording
    names: list[str | int]
    foci: list[FoundFocus]  # the strongest first
    lost: np.ndarray  # marked as bad, or over the artifact limit
    dead: dict[int, np.ndarray]  # where each channel that was searched has a fault


def combine(
    row: RowSearch, reject: list[Rejection], in_detail: bool
) -> SpikeWaveAnalysis:
    """Count each complex once, without the rejected foci."""
    recording, names, foci, lost, dead = row
    sfreq, ranked = recording.rate, _rank(foci)
    matches = [
        {own, Rejection(own.channel), Rejection(own.channel, own.rank or 1)}
        for own in ranked
    ]
    kept = {i: focus for i, focus in enumerate(foci) if matches[i].isdisjoint(reject)}

    # Reject time in which the main focus cannot be seen, as the other channels would
    # dilute its index.
    main = next(iter(kept.values()), None)
    needed = [main.dead] if main and main.strength else list(dead.values())
    rejected = lost
    if all(map(len, needed)):
        whole = np.array([[0.0, recording.n_times]])
        rejected = merge_spans(np.r_[lost, reduce(intersect_spans, needed, whole)])
    focus_names = [own.name(names) for own in ranked]

    def count(
        parts: Iterable[tuple[int, list[Detections]]], spans: np.ndarray
    ) -> SpikeWaveAnalysis:
        table, grades = _count_complexes(recording, parts)
        length = recording.n_times / sfreq
        return SpikeWaveAnalysis(
            length, names, table, grades, spans / sfreq, focus_names
        )

    marked = merge_spans(recording.marked)
    analysis = count(((i, focus.detections) for i, focus in kept.items()), rejected)
    analysis = analysis._replace(
        artifact_spans=lost / sfreq,
        rejections=set().union(*matches),
        dead_fractions={
            number: np.diff(subtract_spans(spans, marked)).sum()
            / max(1, recording.n_times - np.diff(marked).sum())
            for number, spans in dead.items()
            if len(spans)
        },
    )
    if not in_detail:
        return analysis
    by_channel = {
        number: count(
            ((i, focus.by_channel.get(number, [])) for i, focus in kept.items()),
            merge_spans(np.r_[lost, spans]),
        )
        for number, spans in dead.items()
    }
    places = recording.facts.places
    sides = {place.electrode.side for i in dead if places and (place := places[i])}
    by_side = {
        side: count(((i, f.by_side.get(side, [])) for i, f in kept.items()), rejected)
        for side in ("left", "right")
        if side in sides
    }
    minutes = max(1, recording.n_times - np.diff(rejected).sum()) / sfreq / 60
    described = [
        {"focus": focus_names[i], "rejected": i not in kept}
        | _describe_focus(focus, names, sfreq, minutes)
        for i, focus in enumerate(foci)
        if len(focus.main_table)
    ]
    return analysis._replace(by_channel=by_channel, by_side=by_side, foci=described)


def _rank(foci: list[FoundFocus]) -> list[Rejection]:
    """Give each focus its main channel, and a rank if others that count have it too."""
    totals = Counter(focus.channel for focus in foci if len(focus.main_table))
    seen, ranked = Counter[int](), []
    for focus in foci:
        seen[focus.channel] += len(focus.main_table) > 0
        rank = seen[focus.channel] if totals[focus.channel] > 1 else 0
        ranked.append(Rejection(focus.channel, rank))
    return ranked


def _count_complexes(
    recording: Recording, foci: Iterable[tuple[int, list[Detections]]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the complexes of numbered foci in seconds, and each second's grade."""
    sfreq = recording.rate
    by_second, tables = np.zeros(int(recording.n_times / sfreq) + 1, np.uint8), []
    for number, detections in foci:
        for table, apices, grades in detections:
            tables.append(table.copy())
            tables[-1][:, FOCUS] = number
            np.maximum.at(by_second, (apices / sfreq + 1e-7).astype(int), grades)
    table = tables[0] if len(tables) == 1 else _merge_tables(tables)
    table[:, :HEIGHT] /= sfreq
    return table, by_second


def _describe_focus(
    focus: FoundFocus, names: list[str | int], sfreq: float, minutes: float
) -> dict[str, Any]:
    table = _merge_tables([focus.main_table])
    mean, square = focus.sums[:2] / focus.sums[2].clip(1)
    intervals = np.diff(table[:, ONSET], prepend=-np.inf) / sfreq
    first = np.flatnonzero(intervals > _MAX_RUN_INTERVAL)
    last = np.r_[first[1:], len(table)] - 1
    first, last = (ends[last - first + 1 >= _MIN_RUN] for ends in (first, last))
    frequency = duration = np.nan
    if len(first):
        in_runs = np.concatenate(
            [intervals[a + 1 : b + 1] for a, b in zip(first, last, strict=True)]
        )
        frequency = 1 / np.median(in_runs)
        duration = (table[last, OFFSET] - table[first, ONSET]).max() / sfreq
    return {
        "polarity": "positive" if focus.sign > 0 else "negative",
        "channels": [names[number] for number in focus.channels],
        "n_complexes": len(table),
        "amplitude": np.median(table[:, HEIGHT]),
        "confidence": np.median(table[:, CONFIDENCE]),
        **(_NO_PLACE | focus.place),
        "per_minute": len(table) / minutes,
        "run_frequency": frequency,
        "run_duration": duration,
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
