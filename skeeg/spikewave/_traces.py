"""Rows a piece at a time: filtered, and with their artifacts marked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skeeg._core import check_band, check_positive, merge_spans, without
from skeeg._signals import MARKED, ArrayRecording, Recording
from skeeg.preprocessing import ZeroPhase, band_pass

_PIECE = 2**18  # time points searched at once, so that a night needs little memory
_CONTEXT = 15.0  # seconds read on each side of a piece; no rule looks that far
_MARGIN = 0.5  # seconds rejected on each side of an artifact
_TOGETHER = 8  # channels read and filtered at once
_NO_SPANS = np.empty((0, 2))


class Piece(NamedTuple):
    """A stretch of one channel of one row. Times count from the start of ``trace``."""

    row: int
    channel: int
    trace: np.ndarray  # float32 microvolts, with rejected time bridged
    artifacts: np.ndarray  # (k, 2), where this channel passes the limit
    start: int  # of the trace, in its row
    core: tuple[int, int]  # what it answers for; the rest is context
    n_times: int  # of the row

    def owns(self, times: np.ndarray) -> Any:
        """Select the times that no other piece will report."""
        if self.core == (0, len(self.trace)):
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

    @classmethod
    def prepare(
        cls, rows: list[Recording], used: list[list[int]], sfreq: float, detector: Any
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

    def __iter__(self) -> Iterator[Piece]:
        for row in range(len(self.rows)):
            for task in self.tasks(row):
                yield from self.read(*task)

    def tasks(self, row: int, n_threads: int = 1) -> list[tuple[Any, ...]]:
        """List the arguments of `read` that cover a row, but for its long gaps."""
        recording, used = self.rows[row], self.used[row]
        n_times, numbers = recording.n_times, [0]
        if n_times > _PIECE:
            good = without(np.array([[0, n_times]]), merge_spans(recording.marked))
            spans = (range(a // _PIECE, -(-b // _PIECE)) for a, b in good.tolist())
            numbers = sorted(set().union(*spans))
        size = min(_TOGETHER, -(-len(used) // n_threads)) or 1
        return [
            (row, used[i : i + size], k * _PIECE, min(n_times, (k + 1) * _PIECE))
            for k in numbers
            for i in range(0, len(used), size)
        ]

    def read(
        self, row: int, channels: Sequence[int], start: int, stop: int
    ) -> Iterator[Piece]:
        """Yield the piece from ``start`` to ``stop`` of each of ``channels``."""
        recording, context = self.rows[row], round(_CONTEXT * self.sfreq)
        n_times = recording.n_times
        first, last = max(0, start - context), min(n_times, stop + context)
        marked = recording.facts.crop(first, last).spans(MARKED)
        traces = self._filtered(recording, channels, first, last)
        for channel, trace in zip(channels, traces, strict=True):
            artifacts = self._artifacts(trace)
            # Left in, an artifact would have a say in the polarity and the thresholds.
            if len(artifacts) or len(marked):
                for a, b in merge_spans(np.r_[artifacts, marked]).astype(int).tolist():
                    ends = trace[max(0, a - 1)], trace[min(b, len(trace) - 1)]
                    trace[a:b] = np.linspace(*ends, b - a, dtype=np.float32)
            core = start - first, stop - first
            yield Piece(row, channel, trace, artifacts, first, core, n_times)

    def stretches(self, row: int, channel: int, spans: np.ndarray) -> list[np.ndarray]:
        """Return a few short stretches of a trace."""
        n_times, found = self.rows[row].n_times, []
        piece = None
        for start, stop in spans.clip(0, n_times).tolist():
            if n_times > _PIECE:
                (piece,) = self.read(row, [channel], start, stop)
            elif piece is None:
                (piece,) = self.read(row, [channel], 0, n_times)
            found.append(piece.trace[start - piece.start : stop - piece.start].copy())
        return found

    def _filtered(
        self, recording: Recording, channels: Sequence[int], start: int, stop: int
    ) -> np.ndarray:
        margin = 0 if self.band is None else self.band.margin
        first, last = max(0, start - margin), min(recording.n_times, stop + margin)
        is_checked = isinstance(recording, ArrayRecording)  # whole, by the gate
        read = recording.read if is_checked else recording.read_finite
        chunk = read(first, last, channels)
        out = np.empty((len(channels), stop - start), np.float32)
        if self.band is None:
            values = chunk.raw_rows(slice(1))[0]
            return np.multiply(values, chunk.scale, out=out, casting="unsafe")
        block = chunk.rows()[0]
        del chunk
        if recording.raw is not None:  # stored detectors' answers rest on this rounding
            block = block.astype(np.float32)
        out[:] = self.band(block)[:, start - first : stop - first]
        return out

    def _artifacts(self, trace: np.ndarray) -> np.ndarray:
        """Return the spans, in time points, where ``trace`` passes the limit."""
        if max(trace.max(), -trace.min()) <= self.limit:
            return _NO_SPANS
        beyond = (trace > self.limit) | (trace < -self.limit)
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False))
        margin = round(_MARGIN * self.sfreq)
        spans = edges.reshape(-1, 2) + np.array([-margin, margin])
        return merge_spans(np.clip(spans, 0.0, len(trace)))
