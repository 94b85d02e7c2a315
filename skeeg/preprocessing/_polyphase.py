"""Resampling by a ratio: scipy's ``resample_poly`` with our filter, but faster."""

from functools import lru_cache

import numpy as np
from scipy.signal import firwin

from skeeg._core import WIDE, aligned, fma, kernel, load, splat, store

HALF_LENGTH = 20  # of the filter, in time points of the slower rate
_N_OUTPUTS = 4
_BLOCK_VALUES = 2**16  # these stay in the processor's cache


def resample_rows(rows: np.ndarray, up: int, down: int, out: np.ndarray) -> None:
    """Fill ``out`` from ``(n_rows, n_times)``, point-reflected at the ends."""
    taps, n_taps = _taps(up, down)
    half = HALF_LENGTH * max(up, down)
    before, after = n_taps - 1, half // up + 1 + taps.shape[2] - n_taps
    step = max(1, _BLOCK_VALUES // rows.shape[1])
    for start in range(0, len(rows), step):
        block, target = rows[start : start + step], out[start : start + step]
        offsets = block[:, :1]  # removed and added back, so that flat stays flat
        padded = np.pad(block, ((0, 0), (before, after)), "reflect", reflect_type="odd")
        padded -= offsets
        lanes = np.empty((_N_OUTPUTS, WIDE))
        _convolve(np.ascontiguousarray(padded), taps, down, half, lanes, target)
        target += offsets


@lru_cache(maxsize=8)
def _taps(up: int, down: int) -> tuple[np.ndarray, int]:
    """Return the taps of four outputs in a row, by the first one's phase.

    They are reversed, and shifted so that all four multiply the same inputs. The
    number of taps of one output comes second.
    """
    factor = max(up, down)
    taps = firwin(2 * HALF_LENGTH * factor + 1, 1 / factor, window=("kaiser", 8))
    phases = np.pad(taps, (0, -len(taps) % up)).reshape(-1, up).T[:, ::-1]
    # Give every phase a gain of 1 at 0 Hz, or an electrode's offset would become a hum.
    phases, n_taps = phases / phases.sum(axis=1, keepdims=True), phases.shape[1]
    width = n_taps + (up - 1 + (_N_OUTPUTS - 1) * down) // up
    shifted = aligned((up, _N_OUTPUTS, width + -width % WIDE))
    for first, k in np.ndindex(up, _N_OUTPUTS):
        shift, phase = divmod(first + k * down, up)
        shifted[first, k, shift : shift + n_taps] = phases[phase]
    return shifted, n_taps


@kernel
def _convolve(
    padded: np.ndarray,
    taps: np.ndarray,
    down: int,
    half: int,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Compute four outputs at a time, as loading the inputs is what takes longest."""
    up, _, width = taps.shape
    stride, rest = divmod(_N_OUTPUTS * down, up)
    for row in range(len(out)):
        first, phase = divmod(half, up)
        for i in range(0, out.shape[1], _N_OUTPUTS):
            x, at = row * padded.shape[1] + first, phase * _N_OUTPUTS * width
            a = b = c = d = splat(0.0)
            for j in range(0, width, WIDE):
                inputs = load(padded, x + j)
                a = fma(load(taps, at + j), inputs, a)
                b = fma(load(taps, at + width + j), inputs, b)
                c = fma(load(taps, at + 2 * width + j), inputs, c)
                d = fma(load(taps, at + 3 * width + j), inputs, d)
            store(lanes, 0, a)
            store(lanes, WIDE, b)
            store(lanes, 2 * WIDE, c)
            store(lanes, 3 * WIDE, d)
            for k in range(min(_N_OUTPUTS, out.shape[1] - i)):
                total = 0.0
                for lane in range(WIDE):
                    total += lanes[k, lane]
                out[row, i + k] = total
            first, phase = first + stride, phase + rest
            if phase >= up:
                first, phase = first + 1, phase - up
