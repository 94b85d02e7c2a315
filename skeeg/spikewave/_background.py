"""A trace's ongoing activity, and short waveforms cut from it."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from skeeg._core import covered_before, kernel
from skeeg.spikewave._traces import Piece

# Seconds from a spike's apex at which its waveform is taken, whatever the rate.
TIMES = np.arange(-8, 32) / 70
AT_APEX = 8
# Cosines, in which the parts of ongoing EEG are nearly independent.
COSINES = dct(np.eye(len(TIMES)), norm="ortho", axis=0).T

_FLANK = 0.03  # seconds on either side, against which sharpness is measured
_BLOCK = 2.0  # seconds
# Even continuous complexes leave _QUIET of the time free of spikes. In a normal
# distribution, that share of the absolute values is under _UNDER standard deviations.
_QUIET, _UNDER = 0.35, 0.454
_SD_PER_MEDIAN = 1.4826
_RIDGE = 3e-3  # of the mean variance; the filter nearly empties some cosines


@dataclass(frozen=True)
class Sharpness:
    """The sharpness of a trace's own ongoing activity, which spikes hardly move."""

    sharpness: np.ndarray  # at each time point, over `level`
    level: float  # µV; the standard deviation of that in the typical block
    blocks: np.ndarray  # each block's own level, over `level`; at least 1
    seconds: float  # that are not lost

    @classmethod
    def of(cls, piece: Piece, sfreq: float) -> "Sharpness | None":
        """Measure a piece, unless nothing of it is left."""
        x, flank = piece.trace, round(_FLANK * sfreq)
        padded = np.pad(x, flank, "edge")
        sharpness = x - (padded[: len(x)] + padded[-len(x) :]) / 2
        count = max(1, int(len(x) / sfreq / _BLOCK))
        size = len(x) // count
        sizes = np.abs(sharpness[: count * size].reshape(count, size))
        sizes = sizes[:, :: max(1, int(sfreq / 128))]
        k = int(_QUIET * sizes.shape[1])
        blocks = np.partition(sizes, k, axis=1)[:, k] / _UNDER
        lost = np.diff(covered_before(piece.lost, size * np.arange(count + 1)))
        whole = blocks[lost <= 0.1 * size]
        if len(whole) == 0 or not sharpness.any():
            return None
        # The floor is for synthetic signals, which have no background at all.
        level = max(float(np.median(whole)), 1e-3 * float(np.abs(sharpness).max()))
        seconds = (len(x) - np.diff(piece.lost).sum()) / sfreq
        return cls(sharpness / level, level, np.maximum(blocks / level, 1), seconds)

    def loudness(self, at: np.ndarray) -> np.ndarray:
        """Return the background's level at these times, relative to the usual one."""
        size = len(self.sharpness) // len(self.blocks)
        return self.blocks[np.minimum(at // size, len(self.blocks) - 1).astype(int)]


def ordinary_waveforms(piece: Piece, sfreq: float, count: int) -> np.ndarray:
    """Cut about ``count`` waveforms at even steps, away from lost time."""
    reach = TIMES[[0, -1]] * sfreq
    at = np.linspace(-reach[0], len(piece.trace) - reach[1], count)
    if len(piece.lost):
        lost = np.diff(covered_before(piece.lost, np.add.outer(at, reach)))[:, 0]
        at = at[lost <= lost.min()]
    return cut(piece.trace, at, TIMES * sfreq)


def variances(waveforms: np.ndarray) -> np.ndarray:
    """Return the robust variance of each cosine in ``waveforms``."""
    return (_SD_PER_MEDIAN * np.median(np.abs(waveforms @ COSINES), axis=0)) ** 2


def whitening(variances: np.ndarray) -> np.ndarray:
    """Return the matrix that gives each cosine of a waveform the same variance."""
    return COSINES / np.sqrt(variances + _RIDGE * variances.mean() + 1e-12)


def cut(x: np.ndarray, at: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return ``x`` at each of ``offsets`` from each of ``at``, interpolated."""
    out = np.empty((len(at), len(offsets)))
    _interpolate(x, np.ascontiguousarray(at, np.float64), offsets, out)
    return out


@kernel
def _interpolate(
    x: np.ndarray, at: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> None:
    last = len(x) - 1.001
    for i in range(len(at)):
        for j in range(len(offsets)):
            time = min(max(at[i] + offsets[j], 0.0), last)
            k = np.uint64(time)
            out[i, j] = x[k] + (time - k) * (x[k + np.uint64(1)] - x[k])
