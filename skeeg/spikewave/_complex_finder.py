"""Finding the complexes of a trace: morphology, then the rules, in each polarity."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._core import check_real
from skeeg.spikewave._erosion import deflections
from skeeg.spikewave._morphology import dome
from skeeg.spikewave._rules import APEX, HEIGHT, find_complexes, find_spikes
from skeeg.spikewave._traces import Piece

_MAX_SECONDS = 5.0  # seconds; a larger value was probably given in time points
_BLOCK = 5.0  # seconds of background that a spike is compared with
_SLOPE_TAPS = 7  # taps, after which a dome is within a thousandth of its top


@dataclass(frozen=True)
class MorphologyFilter:
    """The two elements and the horizon that isolate spikes, or slow waves."""

    first: np.ndarray
    second: np.ndarray
    horizon: int
    sfreq: float

    @classmethod
    def of(cls, detector: BaseEstimator, kind: str, sfreq: float) -> Self:
        """Check the detector's four parameters whose names start with ``kind``."""

        def points(part: str, low: float) -> float:
            name = f"{kind}_{part}"
            value = getattr(detector, name)
            return sfreq * check_real(f"{name}, in seconds,", value, low, _MAX_SECONDS)

        height = check_real(f"{kind}_height", getattr(detector, f"{kind}_height"), 0)
        top = height * (1 - np.exp(-_SLOPE_TAPS))  # a flat top is one running minimum
        first, second = (
            np.minimum(dome(round(width / 2), height), top).astype(np.float32)
            for width in (points("smoothing", 0), points("width", 0.02))
        )
        return cls(first, second, max(2, round(points("horizon", 0))), sfreq)

    def isolate(self, x: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the heights of what points that way, and their baseline."""
        return deflections(x, self.first, self.second, direction)

    def find_spikes(
        self, x: np.ndarray, sign: int, threshold: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List the spikes that point that way; also return what `isolate` gives."""
        p, baseline = self.isolate(x, sign)
        settings = threshold, len(self.second), self.horizon, self.sfreq
        return find_spikes(p, baseline, sign, *settings), p, baseline


class Detection(NamedTuple):
    """The complexes that the rules find for one polarity of spike and of wave."""

    sign: int
    wave: int
    complexes: np.ndarray
    apices: np.ndarray
    support: float


@dataclass(frozen=True)
class ComplexFinder:
    """Finds complexes with a detector's filters and thresholds, at one rate."""

    spike: MorphologyFilter
    wave: MorphologyFilter
    upper: float
    lower: float
    contrast: float = 0.0
    pits_in_signal: bool = False

    def waves(self, x: np.ndarray, baseline: np.ndarray, direction: int) -> np.ndarray:
        """Return the heights of the slow waves that point that way."""
        return self.wave.isolate(x if self.pits_in_signal else baseline, direction)[0]

    def detect(self, piece: Piece, signs: int, waves: int) -> Iterator[Detection]:
        """Apply the rules in each polarity; 0 stands for both."""
        settings = -self.lower, self.wave.horizon, self.wave.sfreq, piece.core
        for sign in polarities(signs):
            spikes, p, baseline = self.spike.find_spikes(piece.trace, sign, self.upper)
            if self.contrast and len(spikes):
                ripple = _local_median(p, spikes[:, APEX], self.spike.sfreq, piece)
                spikes = spikes[spikes[:, HEIGHT] >= self.contrast * ripple]
            for wave in polarities(waves):
                w = self.waves(piece.trace, baseline, sign * wave) if len(spikes) else p
                yield Detection(sign, wave, *find_complexes(spikes, p, w, *settings))


def _local_median(
    p: np.ndarray, at: np.ndarray, sfreq: float, piece: Piece
) -> np.ndarray:
    """Return the median of ``p`` round each time point, which is robust to spikes."""
    # Blocks are aligned to the row, so they do not depend on where pieces end.
    step, count = max(1, int(sfreq / 100)), max(1, int(piece.n_times / sfreq / _BLOCK))
    size = -(-piece.n_times // step) // count
    first = -(-piece.start // (step * size))
    skip = first * step * size - piece.start
    n_blocks = min(len(p[skip::step]) // size, max(1, count - first))
    blocks = p[skip::step][: n_blocks * size].reshape(n_blocks, size)
    block_indices = ((at.astype(int) - skip) // step // size).clip(0, n_blocks - 1)
    needed, inverse = np.unique(block_indices, return_inverse=True)
    return np.partition(blocks[needed], size // 2, axis=1)[inverse, size // 2]


def polarities(sign: int) -> tuple[int, ...]:
    """List the polarities to try: ``sign``, or both for 0."""
    return (int(sign),) if sign else (1, -1)


def wave_prior(wave: int, weight: float = 0.6) -> float:
    """Discount an opposite wave, as a spike's troughs can mimic that pattern."""
    return weight if wave < 0 else 1.0
