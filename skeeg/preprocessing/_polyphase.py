"""Resampling by a ratio: scipy's ``resample_poly`` with our filter, but faster."""

from functools import lru_cache

import numpy as np
from scipy.signal import firwin

from skeeg._core import WIDE, fma, kernel, load, splat, store

HALF_LENGTH = 20  # of the filter, in time points of the slower rate


def resample_rows(rows: np.ndarray, up: int, down: int, out: np.ndarray) -> None:
    """Fill ``out`` from ``(n_rows, n_times)``, point-reflected at the ends."""
    phases, half = _phases(up, down), HALF_LENGTH * max(up, down)
    before, after = phases.shape[1] - 1, half // up + 1
    offsets = rows[:, :1]  # removed and added back, so that flat stays exactly flat
    padded = np.pad(rows, ((0, 0), (before, after)), "reflect", reflect_type="odd")
    padded -= offsets
    _convolve(np.ascontiguousarray(padded), phases, down, half, np.empty(WIDE), out)
    out += offsets


@lru_cache(maxsize=8)
def _phases(up: int, down: int) -> np.ndarray:
    """Return the taps of each phase, reversed, zero-padded to pairs of SIMD vectors."""
    factor = max(up, down)
    taps = firwin(2 * HALF_LENGTH * factor + 1, 1 / factor, window=("kaiser", 8))
    phases = np.pad(taps, (0, -len(taps) % (2 * WIDE * up))).reshape(-1, up).T
    # Give every phase a gain of 1 at 0 Hz, or an electrode's offset would become a hum.
    return np.ascontiguousarray((phases / phases.sum(axis=1, keepdims=True))[:, ::-1])


@kernel
def _convolve(
    padded: np.ndarray,
    phases: np.ndarray,
    down: int,
    half: int,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    up, n_taps = phases.shape
    stride, rest = divmod(down, up)
    for row in range(len(out)):
        first, phase = divmod(half, up)
        for i in range(out.shape[1]):
            x, taps = row * padded.shape[1] + first, phase * n_taps
            a = b = splat(0.0)
            for j in range(0, n_taps, 2 * WIDE):
                a = fma(load(phases, taps + j), load(padded, x + j), a)
                b = fma(load(phases, taps + j + WIDE), load(padded, x + j + WIDE), b)
            store(lanes, 0, a + b)
            total = 0.0
            for lane in range(WIDE):
                total += lanes[lane]
            out[row, i] = total
            first, phase = first + stride, phase + rest
            if phase >= up:
                first, phase = first + 1, phase - up
