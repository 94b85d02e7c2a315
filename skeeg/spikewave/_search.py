"""Running a finder over every piece of every row."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skeeg._core import Either, Message, count_threads, for_each, merge_spans, warn
from skeeg.spikewave._analysis import MUCH, PooledAnalysis
from skeeg.spikewave._background import cut
from skeeg.spikewave._combine import SHOWN_TIMES, ChannelResult, PieceResult, combine
from skeeg.spikewave._rules import CONFIDENCE, COUNTED, ONSET, Option
from skeeg.spikewave._traces import Piece, Traces

_BATCH = 2**24  # values, of rows that are searched together

Finder = Callable[[Piece], list[Option]]


@dataclass(frozen=True)
class Plan:
    """How a detector searches."""

    find: Finder  # gives an option for each polarity; over a row, the heaviest wins
    is_judged: bool = False  # it finds foci, and its confidences are probabilities
    fallback: Finder | None = None  # for rows in which the weights add up to nothing


def search(
    traces: Traces,
    plan: Plan,
    names: list[Any],
    reject: list[int],
    n_jobs: Any,
    in_detail: bool,
) -> PooledAnalysis:
    """Search each row. ``names`` are for the channels of rows that have none."""
    traces = replace(traces, skips_dead=plan.is_judged)
    rows, spoilt = [], np.zeros(len(names))
    for batch in _batches(traces):
        found = _run(traces, plan.find, batch, n_jobs, in_detail)
        if plan.fallback:
            again = [row for row in batch if sum(c.weight for c in found[row]) <= 0]
            for row, own in _run(
                traces, plan.fallback, again, n_jobs, in_detail
            ).items():
                if any(
                    (p.complexes[:, CONFIDENCE] >= COUNTED).any()
                    for c in own
                    for p in c.parts
                ):
                    found[row] = own
        for row in batch:
            recording, channels = traces.rows[row], found.pop(row)
            for channel in channels:
                if len(channel.artifacts):
                    spoilt[channel.number] += np.diff(channel.artifacts).sum()
            own_names = list(recording.ch_names or names)
            rows.append(
                combine(
                    recording, channels, own_names, plan.is_judged, reject, in_detail
                )
            )
    if idle := [names[i] for i in reject if not any(i in row.mains for row in rows)]:
        warn(
            Message(
                "No focus is named after {names}, so `reject` leaves nothing out "
                "there. A focus has the name of its main channel.",
                names=idle,
            )
        )
    _warn_of_artifacts(traces, spoilt, rows[0].channels)
    return PooledAnalysis(rows)


def _warn_of_artifacts(traces: Traces, lost: np.ndarray, names: list[Any]) -> None:
    gaps = sum(
        np.diff(merge_spans(r.marked)).sum() for r in traces.rows if len(r.marked)
    )
    spoilt = lost / max(1, sum(row.n_times for row in traces.rows) - gaps)
    if spoilt.max() > MUCH:
        problem = (
            f"Channel {names[spoilt.argmax()]} passes artifact_limit={traces.limit:g} "
            f"µV for {spoilt.max():.0%} of the time, which is left out. "
        )
        fix = Either(
            "Drop the channel, or raise the limit.",
            Message("Choose others with `channels`."),
        )
        warn(Message.from_parts(problem, fix))


def _batches(traces: Traces) -> Iterator[range]:
    """Group short rows, to keep threads busy. A long one is settled before the next."""
    first = size = 0
    for row, recording in enumerate(traces.rows, 1):
        size += recording.n_channels * recording.n_times
        if size >= _BATCH or row == len(traces.rows):
            yield range(first, row)
            first, size = row, 0


def _run(
    traces: Traces, find: Finder, rows: Any, n_jobs: Any, in_detail: bool
) -> dict[int, list[ChannelResult]]:
    """Return what each channel of each row holds."""
    n_threads = count_threads(n_jobs)
    share = 1 if len(rows) > 4 * n_threads else n_threads
    tasks = [task for row in rows for task in traces.tasks(row, share)]
    done: list[Any] = [None] * len(tasks)
    shown = SHOWN_TIMES * traces.sfreq if in_detail else None

    def work(k: int) -> None:
        done[k] = [
            (piece._replace(trace=None), [_keep(piece, o, shown) for o in find(piece)])
            for piece in traces.read(*tasks[k])
        ]

    for_each(work, range(len(tasks)), n_jobs)
    results: Any = {row: defaultdict(list) for row in rows}
    for own in done:
        for piece, parts in own:
            results[piece.row][piece.channel].append((piece, parts))
    return {row: [_choose(*item) for item in results[row].items()] for row in rows}


def _keep(piece: Piece, option: Option, shown: np.ndarray | None) -> PieceResult:
    """Keep the results in a piece's core, and drop its signal."""
    table, apices = option.complexes, option.apices
    sums = None
    own = table[piece.owns(table[:, ONSET])]
    if shown is not None:
        first = apices[apices.searchsorted(own[own[:, CONFIDENCE] >= COUNTED, ONSET])]
        waveforms = cut(piece.trace, first, shown)
        sums = np.array([waveforms.sum(axis=0), np.square(waveforms).sum(axis=0)])
    # Each spike with the confidence of its complex.
    which = table[:, ONSET].searchsorted(apices, side="right") - 1
    spikes = np.array([apices, table[which, CONFIDENCE]], np.float32)
    spikes = spikes[:, piece.owns(apices)]
    return PieceResult(
        piece.start, option.sign, own.astype(np.float32), spikes, option.weight, sums
    )


def _choose(
    number: int, pieces: list[tuple[Piece, list[PieceResult]]]
) -> ChannelResult:
    """Take the polarity that weighs most over the row."""
    options = list(zip(*(parts for _, parts in pieces), strict=True))
    totals = [sum(part.weight for part in parts) for parts in options]
    artifacts, dead = (
        _joined([getattr(p, kind) + p.start for p, _ in pieces])
        for kind in ("artifacts", "dead")
    )
    best = totals.index(max(totals))
    return ChannelResult(number, list(options[best]), totals[best], artifacts, dead)


def _joined(spans: list[np.ndarray]) -> np.ndarray:
    return merge_spans(np.concatenate(spans)) if len(spans) > 1 else spans[0]
