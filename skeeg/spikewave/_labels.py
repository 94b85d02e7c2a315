"""What marked complexes tell about a patient: polarity, background and threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from skeeg._core import flatten_events, kernel, warn
from skeeg.spikewave._complex_finder import Detection
from skeeg.spikewave._rules import PolarityCandidate
from skeeg.spikewave._traces import Piece, Traces

_CandidateT = TypeVar("_CandidateT", Detection, PolarityCandidate)
_N_SAMPLED = 32
_MAX_DISAGREEMENT = 0.12  # the fraction of the marks that may favour another polarity
_MAX_PEAKS = 2**19
_CONTEXT = 0.3  # seconds
_BACKGROUND = 60  # seconds
_MAX_MARK_LENGTH = 2.0  # seconds; longer marks are of trains, not complexes


@dataclass(frozen=True)
class Labels:
    """The marked complexes of all rows, in time points."""

    spans: np.ndarray  # (k, 2)
    starts: np.ndarray  # where each row's spans start, and the last row's end
    sfreq: float

    @classmethod
    def read(cls, y: Any, traces: Traces) -> "Labels | None":
        """Check ``y`` against its signals. With no events there is nothing to learn."""
        rows, spans = flatten_events(y)
        n_rows = len(traces.rows)
        if len(y) != n_rows:
            raise ValueError(
                f"X has {n_rows} row(s), but y has events for {len(y)}. Give each row "
                "a list of its events, which may be empty."
            )
        n_times, rates = np.array([(r.n_times, r.rate) for r in traces.rows])[rows].T
        seconds = n_times / rates
        outside = (spans[:, 0] >= seconds) | (spans[:, 1] <= 0)
        if outside.any():
            raise ValueError(
                f"The event {spans[outside][0].tolist()} lies outside the "
                f"{seconds[outside][0]:g} s of row {rows[outside][0]}. Events are in "
                "seconds from the start of their own row."
            )
        if len(spans) == 0:
            return None
        if (typical := np.median(spans[:, 1] - spans[:, 0])) > _MAX_MARK_LENGTH:
            warn(
                f"The events typically last {typical:.3g} s, but each should be one "
                "complex, of under a second. Marks of whole trains, or in other units "
                "than seconds, teach a wrong threshold."
            )
        points = np.rint(spans.T * rates).clip(0, n_times).T.astype(np.int64, order="C")
        return cls(points, rows.searchsorted(np.arange(n_rows + 1)), traces.sfreq)

    @property
    def rows(self) -> list[int]:
        """The rows that have marks."""
        return np.flatnonzero(np.diff(self.starts)).tolist()

    def of(self, row: int) -> np.ndarray:
        """Return a row's spans."""
        return self.spans[self.starts[row] : self.starts[row + 1]]

    def within(self, piece: Piece) -> np.ndarray:
        """Return the spans of a piece's core, timed from the core's start."""
        spans, (a, b) = self.of(piece.row), piece.core
        if b - a == piece.n_times:
            return spans
        spans = spans - piece.start - a
        return spans[(spans[:, 1] > 0) & (spans[:, 0] < b - a)].clip(0, b - a)

    def samples(self, traces: Traces) -> dict[int, "Sample"]:
        """Return a sample of each channel that some marked row uses."""
        samples = (self._sample(traces, i) for i in range(traces.rows[0].n_channels))
        return {channel: s for channel, s in enumerate(samples) if s is not None}

    def _sample(self, traces: Traces, channel: int) -> "Sample | None":
        """Join a few complexes from all over the marks, each with its surroundings."""
        is_used = [channel in used for used in traces.used]
        available = np.flatnonzero(np.repeat(is_used, np.diff(self.starts)))
        if len(available) == 0:
            return None
        chosen = available[
            np.unique(np.linspace(0, len(available) - 1, _N_SAMPLED).astype(int))
        ]
        rows = self.starts.searchsorted(chosen, side="right") - 1
        spans, margin = self.spans[chosen], round(_CONTEXT * self.sfreq)
        context = round(max(1, _BACKGROUND / len(chosen) / 2) * self.sfreq)
        wide, around = np.maximum(0, spans + np.array([-context, context])), []
        for row in np.unique(rows):
            around += traces.stretches(row, channel, wide[rows == row])
        near = np.maximum(0, spans + np.array([-margin, margin])) - wide[:, :1]
        parts = [part[a:b] for part, (a, b) in zip(around, near.tolist(), strict=True)]
        shifts = np.cumsum([0, *map(len, parts[:-1])]) - wide[:, 0] - near[:, 0]
        return Sample(
            _as_piece(parts), spans + shifts[:, np.newaxis], _as_piece(around)
        )


def _as_piece(parts: list[np.ndarray]) -> Piece:
    trace = np.concatenate(parts)
    return Piece(0, 0, trace, 0, (0, len(trace)), len(trace))


@dataclass(frozen=True)
class Sample:
    """A short trace with marks, on which to try each polarity."""

    piece: Piece
    spans: np.ndarray
    around: Piece  # the same marks with more of their background

    def best_iou(self, complexes: np.ndarray) -> np.ndarray:
        """Return each mark's best intersection over union with a complex."""
        a, b = self.spans[:, np.newaxis], complexes[:, :2]
        later, earlier = np.maximum(a, b), np.minimum(a, b)
        iou = (earlier[..., 1] - later[..., 0]) / (later[..., 1] - earlier[..., 0])
        return iou.max(axis=1, initial=0)

    def choose_polarity(
        self, candidates: Sequence[_CandidateT], weights: ArrayLike
    ) -> tuple[_CandidateT, bool]:
        """Return the candidate that fits the marks best, and whether they agree on it.

        They do not if many fit far better with the spike or the wave the other way up.
        """
        ious = np.array([self.best_iou(c.complexes) for c in candidates])
        best = int(np.argmax(weights * ious.sum(axis=1)))
        disagrees = ious.max(axis=0) > np.fmax(ious[best] + 0.2, 0.6)
        allowed = max(1, _MAX_DISAGREEMENT * len(disagrees))
        return candidates[best], bool(disagrees.sum() <= allowed)


class ThresholdFinder:
    """Collects peaks inside and outside the marks, to find a separating threshold."""

    def __init__(self, labels: Labels) -> None:
        self._labels = labels
        self._inside = np.zeros(len(labels.spans))  # each mark's highest peak
        self._outside: list[np.ndarray] = []
        self._n_new = 0
        self._levels: np.ndarray = np.empty(0)  # a histogram of earlier outside peaks
        self._counts: np.ndarray = np.empty(0)

    def add(self, piece: Piece, times: np.ndarray, heights: np.ndarray) -> None:
        """Take the peaks of a piece, in order of time."""
        row, core = piece.row, piece.in_core(times)
        inside = self._inside[self._labels.starts[row] : self._labels.starts[row + 1]]
        peaks = times[core] + float(piece.start), np.ascontiguousarray(heights[core])
        self._outside.append(_split_peaks(*peaks, self._labels.of(row), inside))
        self._n_new += len(self._outside[-1])
        if self._n_new > _MAX_PEAKS:  # bin them, to bound the memory for a cohort
            mantissas, exponents = np.frexp(np.concatenate(self._outside))
            rounded = np.r_[self._levels, np.ldexp(mantissas.round(4), exponents)]
            self._levels, bins = np.unique(rounded, return_inverse=True)
            self._counts = np.bincount(bins, np.r_[self._counts, np.ones(self._n_new)])
            self._outside, self._n_new = [], 0

    def threshold(self, floor: float, weight: float) -> float | None:
        """Return the threshold that minimises misses plus ``weight`` false alarms."""
        inside = np.sort(self._inside[self._inside > 0])
        if len(inside) == 0:
            return None
        outside = np.concatenate([self._levels, *self._outside])
        order = np.argsort(outside)
        totals = np.r_[0, np.r_[self._counts, np.ones(self._n_new)][order].cumsum()]
        outside = outside[order]
        below = outside.searchsorted(inside)
        best = np.argmin(np.arange(len(inside)) + weight * (totals[-1] - totals[below]))
        # Go midway to the next lower peak, as unmarked spikes may be smaller than any
        # marked.
        under = max(floor, *inside[:best][-1:], *outside[: below[best]][-1:], 0)
        return float(np.sqrt(inside[best] * under))


def _split_peaks(
    times: np.ndarray, heights: np.ndarray, spans: np.ndarray, inside: np.ndarray
) -> np.ndarray:
    """Raise ``inside`` to each span's highest peak, and return the other peaks."""
    span = np.maximum.accumulate(spans[:, 1]).searchsorted(times, side="right")
    is_inside = np.append(spans[:, 0], np.inf)[span] <= times
    np.maximum.at(inside, span[is_inside], heights[is_inside])
    return heights[~is_inside]


@kernel
def background_troughs(
    x: np.ndarray, spans: np.ndarray, sign: int
) -> tuple[float, int]:
    """Return the sum and the number of the troughs of ``sign * x`` outside spans.

    Each is measured from the mean of its gap, which a high-pass shifts off zero.
    """
    total, count, start = 0.0, 0, 0
    for k in range(len(spans) + 1):
        gap = x[start : spans[k, 0] if k < len(spans) else len(x)]
        level = 0.0
        for i in range(0, len(gap), 4):
            level += gap[i] / ((len(gap) + 3) // 4)
        for i in range(len(gap) - 2):
            a, b, c = sign * gap[i], sign * gap[i + 1], sign * gap[i + 2]
            depth = b - sign * level
            is_trough = (b < a) & (b <= c) & (depth < 0)
            total, count = total + depth * is_trough, count + is_trough
        start = spans[k, 1] if k < len(spans) else start
    return total, count
