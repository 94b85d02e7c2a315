"""Searching every piece of every row: by its field where possible, else by channel."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skeeg._core import Either, Message, count_threads, for_each, merge_spans, warn
from skeeg.spikewave._analysis import MAX_LOST, PooledAnalysis
from skeeg.spikewave._channel_foci import ChannelResult, group_channels
from skeeg.spikewave._combine import Rejection, RowSearch, combine
from skeeg.spikewave._found import WAVEFORM_TIMES, PieceResult
from skeeg.spikewave._marked_filter import FilteredTraces
from skeeg.spikewave._rules import PolarityCandidate
from skeeg.spikewave._scalp_rows import ScalpRow, search_scalps
from skeeg.spikewave._scalp_search import ScalpSearch
from skeeg.spikewave._traces import Piece, Traces

_BATCH = 2**24  # the number of values in rows that are searched together

PieceSearch = Callable[[Piece], list[PolarityCandidate]]


@dataclass(frozen=True)
class SearchPlan:
    """How a detector searches."""

    find: PieceSearch  # in one channel; gives a candidate for each polarity
    # With this, foci are judged, and confidences are probabilities.
    scalp: ScalpSearch | None = None
    marked: np.ndarray | None = (
        None  # each channel's weight in the marked focus's trace
    )
    uses_all: bool = False  # even placed channels for which the montage has no use


def search(
    traces: Traces,
    plan: SearchPlan,
    names: list[str | int],
    reject: list[Rejection],
    n_jobs: int | None,
    in_detail: bool,
) -> PooledAnalysis:
    """Search each row. ``names`` are for the channels of rows that have none."""
    is_judged = plan.scalp is not None
    traces = replace(traces, skips_dead=is_judged)
    rows, artifact_time = [], Counter[str | int]()
    for batch in _batches(traces):
        scalps, on_scalp = {}, {}
        if plan.scalp:
            scalps = {i: scalp for i in batch if (scalp := ScalpRow.of(traces, i))}
            marked = _marked_traces(traces, scalps, plan)
            on_scalp = search_scalps(scalps, plan.scalp, n_jobs, in_detail, marked)
        single = _beside_scalps(traces, scalps, plan)
        by_channel = _search_rows(single, plan.find, batch, n_jobs, in_detail)
        for row in batch:
            recording, channels = traces.rows[row], by_channel.pop(row)
            row_names = list(recording.ch_names or names)
            searched = {row_names[channel.number]: channel for channel in channels}
            if scalp := scalps.get(row):
                derivations = on_scalp[row].derivations
                searched |= dict(zip(scalp.layout.names, derivations, strict=True))
            spans = {
                name: c.artifacts for name, c in searched.items() if len(c.artifacts)
            }
            artifact_time.update({name: np.diff(s).sum() for name, s in spans.items()})
            lost = merge_spans(
                np.concatenate([recording.marked, *spans.values()], dtype=float)
            )
            channels = _drop_unlike_marks(channels) if is_judged else channels
            foci = group_channels(recording, channels, lost, is_judged, in_detail)
            dead = {channel.number: channel.dead for channel in channels}
            if scalp and plan.scalp:
                foci += scalp.find_foci(on_scalp[row], plan.scalp, lost)
                foci.sort(key=lambda focus: -focus.strength)
                dead = scalp.dead_channels(on_scalp[row]) | dead
            found = RowSearch(recording, row_names, foci, lost, dead)
            rows.append(combine(found, reject, in_detail))
    _warn_of_unused(reject, rows, names)
    _warn_of_artifacts(traces, artifact_time)
    return PooledAnalysis(rows)


def _beside_scalps(
    traces: Traces, scalps: dict[int, ScalpRow], plan: SearchPlan
) -> Traces:
    """Keep the channels that are searched one by one."""
    used = list(traces.used)
    for row, scalp in scalps.items():
        used[row] = scalp.beside(plan.uses_all)
    return replace(traces, used=used) if scalps else traces


def _marked_traces(
    traces: Traces, scalps: dict[int, ScalpRow], plan: SearchPlan
) -> Traces | None:
    """Return the marked focus's trace, unless its channel is searched on its own."""
    if plan.marked is None or not scalps:
        return None
    single = _beside_scalps(traces, scalps, plan).used
    used = [sorted({*a} - {*b}) for a, b in zip(traces.used, single, strict=True)]
    return FilteredTraces.of(replace(traces, used=used), plan.marked)


def _drop_unlike_marks(channels: list[ChannelResult]) -> list[ChannelResult]:
    """Where a row is unlike the marks but has another focus, drop the poor matches."""
    if sum(channel.weight for channel in channels) > 0 or not any(
        part.n_accepted and not part.weight for c in channels for part in c.parts
    ):
        return channels
    return [c._replace(parts=[p for p in c.parts if p.weight >= 0]) for c in channels]


def _warn_of_unused(
    reject: list[Rejection], rows: list, names: list[str | int]
) -> None:
    used = {rejection for row in rows for rejection in row.rejections}
    if unused := [item.name(names) for item in reject if item not in used]:
        warn(
            Message(
                "No focus is named after {names}, so `reject` leaves nothing out "
                "there. A focus has the name of its main channel.",
                names=unused,
            )
        )


def _warn_of_artifacts(traces: Traces, lost: Counter[str | int]) -> None:
    if not lost:
        return
    gaps = sum(
        np.diff(merge_spans(r.marked)).sum() for r in traces.rows if len(r.marked)
    )
    ((name, time),) = lost.most_common(1)
    fraction = time / max(1, sum(row.n_times for row in traces.rows) - gaps)
    if fraction > MAX_LOST:
        problem = (
            f"Channel {name} passes artifact_limit={traces.limit:g} µV for "
            f"{fraction:.0%} of the time, which is left out. "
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
            (
                piece._replace(trace=None),
                [PieceResult.crop(piece, found, shown) for found in find(piece)],
            )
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


def _choose_polarity(
    number: int, pieces: list[tuple[Piece, list[PieceResult]]]
) -> ChannelResult:
    """Choose the polarity with the greatest total weight over the row."""
    by_polarity = list(zip(*(parts for _, parts in pieces), strict=True))
    totals = [sum(part.weight for part in parts) for parts in by_polarity]
    best = totals.index(max(totals))
    read = [piece for piece, _ in pieces]
    return ChannelResult.of(number, read, list(by_polarity[best]), totals[best])
