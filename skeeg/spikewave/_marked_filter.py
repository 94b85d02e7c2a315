"""A spatial filter, learnt from marks, that shows them better than any channel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from skeeg._core import merge_spans, overlap
from skeeg.spikewave._labels import Labels
from skeeg.spikewave._traces import Piece, Traces

# These are set by hand, on the design patients of benchmarks/spikewave_field.py.
_MIN_MARKS = 5  # with fewer, the field is too noisy
_COMPLEX = np.arange(0, 32) / 64  # seconds from a mark's onset
_LAG = 0.05  # seconds; differences over it weigh a spike and its wave about equally
_N_SAMPLED = 2000  # time points of each piece's background
_MIN_BACKGROUND = 300  # unmarked time points; with fewer, all are used
_SHRINKAGE = 0.03  # towards the diagonal


@dataclass(frozen=True)
class FilteredTraces(Traces):
    """Rows of one channel each: the weighted sum of the source's channels."""

    source: Traces | None = None
    weights: np.ndarray = field(default_factory=lambda: np.ones(1))

    @classmethod
    def of(cls, source: Traces, weights: np.ndarray) -> Self:
        """Filter the rows that use any of the weighted channels."""
        rows = [row.pick([0]) for row in source.rows]
        used = [[0] if weights[picks].any() else [] for picks in source.used]
        settings = source.sfreq, source.band, source.limit
        return cls(
            rows, used, *settings, spans=source.spans, source=source, weights=weights
        )

    def read(
        self, row: int, channels: Sequence[int], start: int, stop: int
    ) -> Iterator[Piece]:
        """Yield the sum, with the lost time of the channel that weighs most."""
        if self.cache is not None:
            yield self.cache[row, 0]
            return
        assert self.source is not None
        used = [i for i in self.source.used[row] if self.weights[i]]
        pieces = list(self.source.read(row, used, start, stop))
        weights = self.weights[used].astype(np.float32)
        trace = weights @ np.array([piece.trace for piece in pieces])
        yield pieces[np.abs(weights).argmax()]._replace(channel=0, trace=trace)


def learn_filter(
    traces: Traces, labels: Labels, channels: list[int]
) -> tuple[int, np.ndarray] | None:
    """Return the channel in which the marks are largest, and a weight for each channel.

    The weights pass the marks' field as that channel does, with the least background.
    """
    complexes, everywhere, unmarked = [], [], []
    for row in labels.rows:
        is_complete = set(channels) <= set(traces.used[row])
        for span in traces.pieces_of(row) if is_complete else ():
            pieces = list(traces.read(row, channels, *span))
            x, first = np.array([piece.trace for piece in pieces]), pieces[0]
            marks = labels.within(first) + first.core[0]
            at = np.linspace(first.core[0], first.core[1] - 1, _N_SAMPLED)
            is_free = (
                overlap(np.add.outer(at, [-_LAG * traces.sfreq, 1]), merge_spans(marks))
                == 0
            )
            everywhere.append(_slopes(x, at, traces.sfreq))
            unmarked.append(everywhere[-1][:, is_free])
            complexes.append(
                _slopes(
                    x, np.add.outer(marks[:, 0], _COMPLEX * traces.sfreq), traces.sfreq
                )
            )
    if sum(part.shape[1] for part in complexes) < _MIN_MARKS:
        return None
    background = np.hstack(unmarked)
    if background.shape[1] < _MIN_BACKGROUND:
        background = np.hstack(everywhere)
    covariance = background @ background.T / background.shape[1]
    variances = covariance.diagonal()
    covariance += _SHRINKAGE * np.diag(variances + np.median(variances) + 1e-9)
    root = np.linalg.cholesky(covariance)
    mean = np.concatenate(complexes, axis=1).mean(axis=1)
    gains = root @ np.linalg.svd(np.linalg.solve(root, mean))[0][:, 0]
    main = int(np.abs(gains).argmax())
    own = np.linalg.solve(covariance, gains)
    weights = np.zeros(traces.rows[0].n_channels)
    weights[channels] = own * gains[main] / (own @ gains)
    return channels[main], weights


def _slopes(x: np.ndarray, at: np.ndarray, sfreq: float) -> np.ndarray:
    now, before = (
        np.rint(at - lag * sfreq).astype(int).clip(0, x.shape[1] - 1)
        for lag in (0, _LAG)
    )
    return x[:, now].astype(float) - x[:, before]
