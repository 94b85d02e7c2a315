"""The background activity of a trace, and short waveforms cut from it."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from skeeg._core import covered_before, kernel
from skeeg.spikewave._traces import Piece

# Seconds from a spike's apex at which its waveform is taken, whatever the rate.
TIMES = np.arange(-8, 32) / 70
AT_APEX = 8
# The components of background EEG are nearly independent in the DCT basis.
DCT_BASIS = dct(np.eye(len(TIMES)), norm="ortho", axis=0).T

FLANK = 0.03  # seconds on either side, against which sharpness is measured
_BLOCK = 2.0  # seconds
# Even continuous complexes leave this fraction of the time free of spikes. That
# quantile of the absolute values of a standard normal variable is QUANTILE_IN_SD.
QUANTILE, QUANTILE_IN_SD = 0.35, 0.454
_SD_PER_MAD = 1.4826
_RIDGE = 3e-3  # times the mean variance, as the band-pass nearly empties some terms


@dataclass(frozen=True)
class Sharpness:
    """The sharpness of a trace's background, estimated robustly against spikes."""

    sharpness: np.ndarray  # at each time point, divided by `level`
    level: float  # µV; the standard deviation of sharpness in the median block
    blocks: np.ndarray  # each block's level, divided by `level`; at least 1
    seconds: float  # the duration without lost time

    @classmethod
    def of(cls, piece: Piece, sfreq: float) -> "Sharpness | None":
        """Measure a piece. Return None if it is all lost or flat."""
        x, flank = piece.trace, round(FLANK * sfreq)
        padded = np.pad(x, flank, "edge")
        sharpness = x - (padded[: len(x)] + padded[-len(x) :]) / 2
        count = max(1, int(len(x) / sfreq / _BLOCK))
        size = len(x) // count
        magnitudes = np.abs(sharpness[: count * size].reshape(count, size))
        magnitudes = magnitudes[:, :: max(1, int(sfreq / 128))]
        k = int(QUANTILE * magnitudes.shape[1])
        blocks = np.partition(magnitudes, k, axis=1)[:, k] / QUANTILE_IN_SD
        lost = np.diff(covered_before(piece.lost, size * np.arange(count + 1)))
        intact = blocks[lost <= 0.1 * size]
        if len(intact) == 0 or not sharpness.any():
            return None
        # The floor is for synthetic signals, which have no background at all.
        level = max(float(np.median(intact)), 1e-3 * float(np.abs(sharpness).max()))
        seconds = (len(x) - np.diff(piece.lost).sum()) / sfreq
        return cls(sharpness / level, level, np.maximum(blocks / level, 1), seconds)

    def relative_level(self, at: np.ndarray) -> np.ndarray:
        """Return the background's level at these times, relative to the median."""
        size = len(self.sharpness) // len(self.blocks)
        return self.blocks[np.minimum(at // size, len(self.blocks) - 1).astype(int)]


def background_waveforms(piece: Piece, sfreq: float, count: int) -> np.ndarray:
    """Cut about ``count`` waveforms at even steps, away from lost time."""
    extent = TIMES[[0, -1]] * sfreq
    at = np.linspace(-extent[0], len(piece.trace) - extent[1], count)
    if len(piece.lost):
        lost = np.diff(covered_before(piece.lost, np.add.outer(at, extent)))[:, 0]
        at = at[lost <= lost.min()]
    return cut_waveforms(piece.trace, at, TIMES * sfreq)


def dct_variances(waveforms: np.ndarray) -> np.ndarray:
    """Return the robust variance of each DCT coefficient of ``waveforms``."""
    return (_SD_PER_MAD * np.median(np.abs(waveforms @ DCT_BASIS), axis=0)) ** 2


def whitening_matrix(variances: np.ndarray) -> np.ndarray:
    """Return the matrix that gives each DCT coefficient the same variance."""
    return DCT_BASIS / np.sqrt(variances + _RIDGE * variances.mean() + 1e-12)


def cut_waveforms(x: np.ndarray, at: np.ndarray, offsets: np.ndarray) -> np.ndarray:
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
