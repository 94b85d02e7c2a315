"""Searching every piece of every row, and choosing each channel's polarity."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skeeg._core import Either, Message, count_threads, for_each, merge_spans, warn
from skeeg.spikewave._analysis import MAX_LOST, PooledAnalysis
from skeeg.spikewave._background import cut_waveforms
from skeeg.spikewave._combine import WAVEFORM_TIMES, ChannelResult, PieceResult, combine
from skeeg.spikewave._rules import CONFIDENCE, MIN_CONFIDENCE, ONSET, PolarityCandidate
from skeeg.spikewave._traces import Piece, Traces

_BATCH = 2**24  # the number of values in rows that are searched together

PieceSearch = Callable[[Piece], list[PolarityCandidate]]


@dataclass(frozen=True)
class SearchPlan:
    """How a detector searches."""

    find: PieceSearch  # gives a candidate for each polarity
    classifies_foci: bool = False  # if so, its confidences are probabilities
    fallback: PieceSearch | None = None  # for rows whose total weight is not positive


def search(
    traces: Traces,
    plan: SearchPlan,
    names: list[str | int],
    reject: list[int],
    n_jobs: int | None,
    in_detail: bool,
) -> PooledAnalysis:
    """Search each row. ``names`` are for the channels of rows that have none."""
    traces = replace(traces, skips_dead=plan.classifies_foci)
    rows, artifact_time = [], np.zeros(len(names))
    for batch in _batches(traces):
        found = _search_rows(traces, plan.find, batch, n_jobs, in_detail)
        if plan.fallback:
            unmatched = [row for row in batch if sum(c.weight for c in found[row]) <= 0]
            retried = _search_rows(traces, plan.fallback, unmatched, n_jobs, in_detail)
            for row, results in retried.items():
                if any(
                    (p.complexes[:, CONFIDENCE] >= MIN_CONFIDENCE).any()
                    for c in results
                    for p in c.parts
                ):
                    found[row] = results
        for row in batch:
            recording, channels = traces.rows[row], found.pop(row)
            for channel in channels:
                if len(channel.artifacts):
                    artifact_time[channel.number] += np.diff(channel.artifacts).sum()
            row_names = list(recording.ch_names or names)
            settings = plan.classifies_foci, reject, in_detail
            rows.append(combine(recording, channels, row_names, *settings))
    main_channels = {i for row in rows for i in row.main_channels}
    if unused := [names[i] for i in reject if i not in main_channels]:
        warn(
            Message(
                "No focus is named after {names}, so `reject` leaves nothing out "
                "there. A focus has the name of its main channel.",
                names=unused,
            )
        )
    _warn_of_artifacts(traces, artifact_time, rows[0].channels)
    return PooledAnalysis(rows)


def _warn_of_artifacts(
    traces: Traces, lost: np.ndarray, names: list[str | int]
) -> None:
    gaps = sum(
        np.diff(merge_spans(r.marked)).sum() for r in traces.rows if len(r.marked)
    )
    fractions = lost / max(1, sum(row.n_times for row in traces.rows) - gaps)
    if fractions.max() > MAX_LOST:
        problem = (
            f"Channel {names[fractions.argmax()]} passes artifact_limit="
            f"{traces.limit:g} µV for {fractions.max():.0%} of the time, which is "
            "left out. "
        )
        fix = Either(
            "Drop the channel, or raise the limit.",
            Message("Choose others with `channels`."),
        )
        warn(Message.from_parts(problem, fix))


def _batches(traces: Traces) -> Iterator[range]:
    """Batch short rows, to keep threads busy. A long row ends its batch."""
    first = size = 0
    for row, recording in enumerate(traces.rows, 1):
        size += recording.n_channels * recording.n_times
        if size >= _BATCH or row == len(traces.rows):
            yield range(first, row)
            first, size = row, 0


def _search_rows(
    traces: Traces,
    find: PieceSearch,
    rows: Sequence[int],
    n_jobs: int | None,
    in_detail: bool,
) -> dict[int, list[ChannelResult]]:
    """Search ``rows``, and return the results of each one's channels."""
    n_threads = count_threads(n_jobs)
    n_splits = 1 if len(rows) > 4 * n_threads else n_threads
    tasks = [task for row in rows for task in traces.tasks(row, n_splits)]
    outputs: list[Any] = [None] * len(tasks)
    shown = WAVEFORM_TIMES * traces.sfreq if in_detail else None

    def work(k: int) -> None:
        outputs[k] = [
            (piece._replace(trace=None), [_crop(piece, c, shown) for c in find(piece)])
            for piece in traces.read(*tasks[k])
        ]

    for_each(work, range(len(tasks)), n_jobs)
    results: Any = {row: defaultdict(list) for row in rows}
    for output in outputs:
        for piece, parts in output:
            results[piece.row][piece.channel].append((piece, parts))
    return {
        row: [_choose_polarity(*item) for item in results[row].items()] for row in rows
    }


def _crop(
    piece: Piece, candidate: PolarityCandidate, shown: np.ndarray | None
) -> PieceResult:
    """Keep the results in a piece's core, and drop its signal."""
    table, apices = candidate.complexes, candidate.apices
    sums = None
    core = table[piece.in_core(table[:, ONSET])]
    if shown is not None:
        onsets = core[core[:, CONFIDENCE] >= MIN_CONFIDENCE, ONSET]
        first = apices[apices.searchsorted(onsets)]
        waveforms = cut_waveforms(piece.trace, first, shown)
        sums = np.array([waveforms.sum(axis=0), np.square(waveforms).sum(axis=0)])
    # Give each spike the confidence of its complex.
    complex_of = table[:, ONSET].searchsorted(apices, side="right") - 1
    spikes = np.array([apices, table[complex_of, CONFIDENCE]], np.float32)
    spikes = spikes[:, piece.in_core(apices)]
    core = core.astype(np.float32)
    return PieceResult(
        piece.start, candidate.sign, core, spikes, candidate.weight, sums
    )


def _choose_polarity(
    number: int, pieces: list[tuple[Piece, list[PieceResult]]]
) -> ChannelResult:
    """Choose the polarity with the greatest total weight over the row."""
    by_polarity = list(zip(*(parts for _, parts in pieces), strict=True))
    totals = [sum(part.weight for part in parts) for parts in by_polarity]
    artifacts, dead = (
        _merged([getattr(p, kind) + p.start for p, _ in pieces])
        for kind in ("artifacts", "dead")
    )
    best = totals.index(max(totals))
    return ChannelResult(number, list(by_polarity[best]), totals[best], artifacts, dead)


def _merged(spans: list[np.ndarray]) -> np.ndarray:
    return merge_spans(np.concatenate(spans)) if len(spans) > 1 else spans[0]
