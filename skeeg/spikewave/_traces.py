"""Reading rows piece by piece, filtered and with their artifacts marked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._core import check_band, check_positive, merge_spans, overlap, subtract_spans
from skeeg._signals import (
    MARKED,
    NO_EEG,
    POPPING,
    ArrayRecording,
    Facts,
    Recording,
    find_dead,
)
from skeeg.preprocessing import ZeroPhase, band_pass

# The longest piece, in time points and in seconds, so that a night needs little memory.
# Each piece is classified separately, so a focus may come and go.
_PIECE, _PIECE_SECONDS = 2**18, 300.0
_CONTEXT = 15.0  # seconds read on each side of a piece; no rule looks that far
_MARGIN = 0.5  # seconds rejected on each side of an artifact
_CHANNEL_BATCH = 8  # channels read and filtered at once
_MAX_CACHED = 2**23  # the most values that `in_memory` keeps
_NO_SPANS = np.empty((0, 2))


class Piece(NamedTuple):
    """A stretch of one channel of one row. Times count from the start of ``trace``."""

    row: int
    channel: int
    trace: Any  # float32 microvolts, with lost time interpolated
    start: int  # of the trace, in its row
    core: tuple[int, int]  # the part whose results count; the rest is context
    n_times: int  # of the row
    artifacts: np.ndarray = _NO_SPANS  # where this channel passes the limit
    dead: np.ndarray = _NO_SPANS  # where it has a fault
    lost: np.ndarray = _NO_SPANS  # the spans that were interpolated
    marked: np.ndarray = _NO_SPANS  # where the row is annotated as bad

    @property
    def rejected(self) -> np.ndarray:
        """The spans that every channel loses on account of this one."""
        return np.concatenate([self.artifacts, self.marked])

    def in_core(self, times: np.ndarray) -> np.ndarray | slice:
        """Select the times in the core, which no other piece reports."""
        if self.core == (0, self.n_times):
            return slice(None)
        return (self.core[0] <= times) & (times < self.core[1])


@dataclass(frozen=True)
class Traces:
    """The signals that a detector works on."""

    rows: list[Recording]  # each with the detector's channels, in its order
    used: list[list[int]]  # of each row, the channels that are not left out
    sfreq: float
    band: ZeroPhase | None
    limit: float  # µV
    skips_dead: bool = False  # whether time with a fault is also left out
    spans: dict[int, list[tuple[int, int]]] | None = None  # by row, if not all pieces
    cache: dict[tuple[int, int], Piece] | None = None  # by row and channel
    min_popping: float = 0.0  # seconds; a shorter train of pops is no fault

    @classmethod
    def prepare(
        cls,
        rows: list[Recording],
        used: list[list[int]],
        sfreq: float,
        detector: BaseEstimator,
    ) -> "Traces":
        """Check the detector's ``band`` and ``artifact_limit``."""
        limit, band = np.inf, None
        if detector.artifact_limit is not None:
            limit = check_positive(
                "artifact_limit", detector.artifact_limit, "microvolts"
            )
        if detector.band is not None:
            band = band_pass(sfreq, *check_band("band", detector.band))
        return cls(rows, used, sfreq, band, limit)

    def pieces_of(self, row: int) -> list[tuple[int, int]]:
        """Return where each piece of a row starts and stops, skipping long gaps."""
        recording = self.rows[row]
        if self.spans is not None:
            return self.spans.get(row, [])
        if recording.n_times <= self._max_length:
            return [(0, recording.n_times)]
        gaps = merge_spans(recording.marked)
        gaps = gaps[np.diff(gaps)[:, 0] > 2 * _CONTEXT * self.sfreq]
        spans: list[tuple[int, int]] = []
        for a, b in subtract_spans(np.array([[0, recording.n_times]]), gaps).tolist():
            edges = np.linspace(a, b, -(-(b - a) // self._max_length) + 1).astype(int)
            spans += pairwise(edges.tolist())
        return spans

    def only(self, spans: dict[int, list[tuple[int, int]]]) -> "Traces":
        """Keep some pieces, by row."""
        used = [picks if row in spans else [] for row, picks in enumerate(self.used)]
        return replace(self, spans=spans, used=used)

    def in_memory(self) -> "Traces":
        """Keep a few short rows in memory, as a fit reads them twice."""
        size = sum(
            len(picks) * row.n_times
            for row, picks in zip(self.rows, self.used, strict=True)
        )
        if size > _MAX_CACHED or any(r.n_times > self._max_length for r in self.rows):
            return self
        return replace(self, cache={(p.row, p.channel): p for p in self})

    def __iter__(self) -> Iterator[Piece]:
        for row in range(len(self.rows)):
            yield from self.of_row(row)

    def of_row(self, row: int) -> Iterator[Piece]:
        """Yield all pieces of a row."""
        for task in self.tasks(row):
            yield from self.read(*task)

    def tasks(
        self, row: int, n_threads: int = 1
    ) -> list[tuple[int, list[int], int, int]]:
        """List the arguments of `read` that cover a row."""
        used, spans = self.used[row], self.pieces_of(row)
        size = min(_CHANNEL_BATCH, -(-len(used) // n_threads)) or 1
        return [
            (row, used[i : i + size], start, stop)
            for start, stop in spans
            for i in range(0, len(used), size)
        ]

    @property
    def _max_length(self) -> int:
        return min(_PIECE, round(_PIECE_SECONDS * self.sfreq))

    def read(
        self, row: int, channels: Sequence[int], start: int, stop: int
    ) -> Iterator[Piece]:
        """Yield the piece from ``start`` to ``stop`` of each of ``channels``."""
        if self.cache is not None:
            yield from (self.cache[row, channel] for channel in channels)
            return
        recording, context = self.rows[row], round(_CONTEXT * self.sfreq)
        n_times = recording.n_times
        first, last = max(0, start - context), min(n_times, stop + context)
        marked = recording.facts.crop(first, last).spans(MARKED)
        traces, dead_spans = self._filtered(recording, channels, first, last)
        is_on_scalp = any(recording.facts.places)
        position = first, (start - first, stop - first), n_times
        for channel, trace, dead in zip(channels, traces, dead_spans, strict=True):
            artifacts, lost = self._artifacts(trace), _NO_SPANS
            # Interpolate over lost time, or an artifact would affect the polarity and
            # the thresholds.
            skipped = dead if self.skips_dead else _NO_SPANS
            if len(artifacts) or len(marked) or len(skipped):
                lost = merge_spans(np.r_[artifacts, marked, skipped])
                for a, b in lost.astype(int).tolist():
                    ends = trace[max(0, a - 1)], trace[min(b, len(trace) - 1)]
                    trace[a:b] = np.linspace(*ends, b - a, dtype=np.float32)
            if is_on_scalp and len(artifacts) and len(dead):
                # An artifact costs every channel its time, but a fault only its own.
                is_fault = overlap(artifacts, dead) > 0
                dead = merge_spans(np.r_[dead, artifacts[is_fault]])
                artifacts = artifacts[~is_fault]
            yield Piece(row, channel, trace, *position, artifacts, dead, lost, marked)

    def stretches(self, row: int, channel: int, spans: np.ndarray) -> list[np.ndarray]:
        """Return a few short stretches of a trace."""
        n_times, found = self.rows[row].n_times, []
        piece = None
        for start, stop in spans.clip(0, n_times).tolist():
            if n_times > self._max_length:
                (piece,) = self.read(row, [channel], start, stop)
            elif piece is None:
                (piece,) = self.read(row, [channel], 0, n_times)
            found.append(piece.trace[start - piece.start : stop - piece.start].copy())
        return found

    def _filtered(
        self, recording: Recording, channels: Sequence[int], start: int, stop: int
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Return the channels as float32, and the spans in which each is dead."""
        first, last = recording.around(
            start, stop, self.band.margin if self.band else 0
        )
        is_checked = isinstance(recording, ArrayRecording)  # already checked as input
        chunk = (recording.read if is_checked else recording.read_finite)(
            first, last, channels
        )
        block, facts = chunk.rows(), chunk.facts
        del chunk
        facts = facts.with_lost([find_dead(block, facts.sfreq)])
        dead = [_NO_SPANS] * len(channels)
        if len(facts.lost):
            facts = facts.crop(start - first, stop - first)
            dead = [self._faults(facts, i) for i in range(len(channels))]
        if self.band is not None:
            # Round a Raw to float32 first, so that stored detectors keep their answers.
            block = self.band(
                block if recording.raw is None else block.astype(np.float32)
            )
        return block[0, :, start - first : stop - first].astype(np.float32), dead

    def _faults(self, facts: Facts, channel: int) -> np.ndarray:
        pops = merge_spans(facts.spans(POPPING, channel=channel))
        pops = pops[np.diff(pops)[:, 0] >= self.min_popping * self.sfreq]
        others = facts.spans(*{*NO_EEG} - {POPPING}, channel=channel)
        return merge_spans(np.r_[pops, others]).astype(float)

    def _artifacts(self, trace: np.ndarray) -> np.ndarray:
        """Return the spans, in time points, where ``trace`` passes the limit."""
        if max(trace.max(), -trace.min()) <= self.limit:
            return _NO_SPANS
        beyond = (trace > self.limit) | (trace < -self.limit)
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False))
        margin = round(_MARGIN * self.sfreq)
        spans = edges.reshape(-1, 2) + np.array([-margin, margin])
        return merge_spans(np.clip(spans, 0.0, len(trace)))
