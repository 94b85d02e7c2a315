"""What a search keeps of each piece, and of each focus, once the signal is dropped."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skeeg.spikewave._analysis import CHANNEL, DEFINITE, FOCUS, POSSIBLE, PROBABLE
from skeeg.spikewave._background import cut_waveforms
from skeeg.spikewave._rules import (
    CONFIDENCE,
    HEIGHT,
    MIN_CONFIDENCE,
    OFFSET,
    ONSET,
    PolarityCandidate,
)
from skeeg.spikewave._traces import Piece

WAVEFORM_TIMES = np.arange(-40, 141) / 200  # seconds from the first spike, for plots
MAX_LAG = 0.08  # seconds between one complex's onsets in two traces
_HIGH_CONFIDENCE = 0.8  # the confidence from which a spike is graded DEFINITE


class PieceResult(NamedTuple):
    """The complexes in a piece of a trace, as float32 and timed from ``start``."""

    start: int
    sign: int
    complexes: np.ndarray
    spikes: np.ndarray  # (2, k): apices, and confidences
    weight: float
    sums: Any  # of the waveforms at WAVEFORM_TIMES, their squares and ones; or None

    @classmethod
    def crop(
        cls, piece: Piece, candidate: PolarityCandidate, shown: np.ndarray | None
    ) -> "PieceResult":
        """Keep the results in a piece's core, and the waveforms at ``shown``."""
        table, apices = candidate.complexes, candidate.apices
        sums = None
        core = table[piece.in_core(table[:, ONSET])]
        if shown is not None:
            onsets = core[core[:, CONFIDENCE] >= MIN_CONFIDENCE, ONSET]
            first = apices[apices.searchsorted(onsets)]
            sums = sum_waveforms(cut_waveforms(piece.trace, first, shown))
        # Give each spike the confidence of its complex.
        complex_of = table[:, ONSET].searchsorted(apices, side="right") - 1
        spikes = np.array([apices, table[complex_of, CONFIDENCE]], np.float32)
        spikes = spikes[:, piece.in_core(apices)]
        core = core.astype(np.float32)
        return cls(piece.start, candidate.sign, core, spikes, candidate.weight, sums)

    @property
    def n_accepted(self) -> int:
        """The number of complexes that count."""
        return int((self.complexes[:, CONFIDENCE] >= MIN_CONFIDENCE).sum())


def sum_waveforms(waveforms: np.ndarray) -> np.ndarray:
    """Return what gives the mean and the spread of waveforms, and can be added up."""
    return np.array([(waveforms**power).sum(axis=0) for power in (1, 2, 0)])


class Detections(NamedTuple):
    """Complexes and their spikes, in time points from the start of a row."""

    table: np.ndarray  # (k, 7), in order and disjoint
    apices: np.ndarray
    grades: np.ndarray  # of each spike


def join_complexes(
    parts: list[PieceResult],
    channel: int,
    rejected: np.ndarray,
    threshold: float = MIN_CONFIDENCE,
) -> np.ndarray:
    """Return the complexes of consecutive pieces, outside the ``rejected`` spans."""
    table = np.zeros((sum(len(part.complexes) for part in parts), FOCUS + 1))
    table[:, CHANNEL], start = channel, 0
    for part in parts:
        block = table[start : start + len(part.complexes)]
        block[:, :CHANNEL] = part.complexes
        block[:, :HEIGHT] += part.start
        start += len(block)
    if len(parts) > 1:  # complexes of adjacent pieces may overlap
        np.minimum(table[:-1, OFFSET], table[1:, ONSET], out=table[:-1, OFFSET])
    kept = table[:, CONFIDENCE] >= threshold
    if len(rejected):
        ended = rejected[:, 1].searchsorted(table[:, ONSET], side="right")
        kept &= rejected[:, 0].searchsorted(table[:, OFFSET]) <= ended
    return table[kept]


def grade_spikes(
    parts: list[PieceResult], are_probabilities: bool, threshold: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the apices and grades of the spikes from a confidence of ``threshold``."""
    apices = np.concatenate([p.spikes[0].astype(float) + p.start for p in parts])
    confidences = np.concatenate([part.spikes[1] for part in parts]).astype(float)
    is_unsure = are_probabilities & (confidences < _HIGH_CONFIDENCE)
    grades = np.where(is_unsure, PROBABLE, DEFINITE).astype(np.uint8)
    grades[confidences < MIN_CONFIDENCE] = POSSIBLE
    return apices[confidences >= threshold], grades[confidences >= threshold]


def is_synchronous(onsets: np.ndarray, others: np.ndarray, sfreq: float) -> np.ndarray:
    """Mark the ``onsets`` that have one of the ordered ``others`` at the same time."""
    tolerance = np.array([[-MAX_LAG], [MAX_LAG]]) * sfreq
    before, after = others.searchsorted(onsets + tolerance)
    return after > before


@dataclass(frozen=True, eq=False)
class FoundFocus:
    """A focus over a whole row. Channels go by their number among those in use."""

    channel: int  # the main one, after which it is named
    sign: int
    detections: list[Detections]  # that count
    main_table: np.ndarray  # the complexes that describe it
    strength: float  # their total height
    dead: np.ndarray  # the spans in which it cannot be seen
    # These are needed only for the details.
    channels: list[int]
    by_channel: dict[int, list[Detections]]
    by_side: dict[str, list[Detections]]
    sums: Any  # see `sum_waveforms`
    place: dict[str, Any] = field(default_factory=dict)  # its columns in `foci`
