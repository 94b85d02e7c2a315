"""Learning the field of marked complexes, and their focus through its spatial filter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from skeeg.spikewave._complex_finder import ComplexFinder
from skeeg.spikewave._labels import Labels
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._learn import learn, subsample
from skeeg.spikewave._marked_field import MarkedField, field_of
from skeeg.spikewave._scalp_rows import ScalpRow
from skeeg.spikewave._screen import ScalpPiece
from skeeg.spikewave._traces import Piece, Traces

# Seconds from a mark's onset: where its spike is sought, and its whole complex.
_SPIKE, _COMPLEX = np.arange(-3, 21) / 128, np.arange(-3, 26) / 50
_SAME_FIELD = 0.8  # the cosine from which the spike's field is that of its complex


@dataclass(frozen=True)
class _Filtered(Traces):
    """Rows of one channel each: what passes the spatial filter of a field."""

    scalps: dict[int, ScalpRow] = field(default_factory=dict)
    topography: dict[str, float] = field(default_factory=dict)

    def read(
        self, row: int, channels: Sequence[int], start: int, stop: int
    ) -> Iterator[Piece]:
        """Yield the filtered piece, which is flat if the field cannot be seen."""
        if self.cache is not None:
            yield self.cache[row, 0]
            return
        (first, *_), scalp = self.scalps[row].read(start, stop)
        if scalp and (own := field_of(self.topography, scalp.layout)) is not None:
            yield scalp.through(scalp.spatial_filter(own))._replace(row=row, channel=0)
        else:
            yield first._replace(row=row, trace=np.zeros_like(first.trace))


def learn_field(
    finder: ComplexFinder, traces: Traces, labels: Labels, given: tuple[int, int]
) -> MarkedField | None:
    """Learn the marks' focus in the rows that have a scalp, if the marks are alike."""
    traces = subsample(traces, labels)
    rows = range(len(traces.rows))
    scalps = {row: scalp for row in rows if (scalp := ScalpRow.of(traces, row))}
    estimates = [
        estimate
        for row, scalp in scalps.items()
        for span in (scalp.traces.pieces_of(0) if len(labels.of(row)) else ())
        if (piece := scalp.read(*span)[1])
        and (estimate := _estimate(piece, labels.within(piece.piece._replace(row=row))))
    ]
    if not estimates:
        return None
    topography = _pool(estimates)
    filtered = _Filtered(
        [row.pick([0]) for row in traces.rows],
        [[0] if row in scalps else [] for row in rows],
        traces.sfreq,
        traces.band,
        traces.limit,
        spans=traces.spans,
        scalps=scalps,
        topography=topography,
    )
    learnt = learn(finder, filtered, labels, given, [0]).focus
    return learnt and MarkedField(topography, learnt[1])


def _estimate(
    scalp: ScalpPiece, marks: np.ndarray
) -> tuple[dict[str, float], int] | None:
    """Return the topography of a piece's marks, and their number."""
    if len(marks) == 0:
        return None
    onsets, last = marks[:, 0] + scalp.piece.core[0], scalp.traces.shape[1] - 1

    def times(seconds: np.ndarray) -> np.ndarray:
        return np.add.outer(onsets, seconds * scalp.sfreq).round().clip(0, last)

    # The mean complex shows even a faint field, as its wave counts too.
    mean = scalp.traces[:, times(_COMPLEX).astype(int)].mean(axis=1, dtype=float)
    mean = scalp.slow_whitener @ (mean - mean.mean(axis=1, keepdims=True))
    whole = np.linalg.solve(scalp.slow_whitener, np.linalg.svd(mean)[0][:, 0])
    whole = spike = unit_length(whole @ scalp.whitener)
    # But a spike's own field may differ from its wave's.
    sharpness = scalp.fields_at(times(_SPIKE).ravel()) @ scalp.whitener
    sharpness = sharpness.reshape(len(onsets), len(_SPIKE), -1)
    for _ in range(3):
        along = sharpness @ spike
        peaks = np.arange(len(onsets)), np.abs(along).argmax(axis=1)
        spike = unit_length(np.sign(along[peaks]) @ unit_length(sharpness[peaks]))
    if spike @ whole > _SAME_FIELD:
        spike = spike + whole
    _, potential, topography = scalp.layout.locate(
        np.linalg.solve(scalp.whitener, spike)
    )
    if potential == 0:
        return None
    return {name: value / potential for name, value in topography.items()}, len(marks)


def _pool(estimates: list[tuple[dict[str, float], int]]) -> dict[str, float]:
    """Average the pieces' topographies, each turned the way of the best marked one."""
    first, _ = max(estimates, key=lambda estimate: estimate[1])
    values = np.array([[own.get(name, 0.0) for name in first] for own, _ in estimates])
    signs = np.sign(values @ list(first.values()))
    mean = (signs * [count for _, count in estimates]) @ values
    return dict(zip(first, (mean / mean.max()).tolist(), strict=True))
