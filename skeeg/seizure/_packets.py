"""The lowest eight nodes of a wavelet packet tree, in frequency order."""

import math
from typing import Any

import numpy as np
import pywt

from skeeg._core import (
    WIDE,
    aligned,
    fma,
    helper,
    kernel,
    load,
    splat,
    store,
    transpose,
)

_FULL_LEVELS = 3  # eight nodes; above them only the low half is split again


def auto_level(sfreq: float) -> int:
    """Return the level whose nodes are about 16 Hz wide, but at least 3."""
    return max(_FULL_LEVELS, round(math.log2(sfreq / 32)))


def count_bands(level: int) -> int:
    """Return how many nodes are kept at ``level``."""
    return 2 ** min(level, _FULL_LEVELS)


class Packets:
    """A transform that equals PyWavelets' packets in its ``symmetric`` mode."""

    def __init__(self, wavelet: str, level: int, center: bool) -> None:
        if wavelet not in pywt.wavelist(kind="discrete"):
            raise ValueError(
                "wavelet must name a discrete wavelet of PyWavelets, such as 'db4'; "
                f"got {wavelet!r}."
            )
        bank = pywt.Wavelet(wavelet)
        self.filters = np.array([bank.dec_lo[::-1], bank.dec_hi[::-1]])
        self.n_taps = bank.dec_len
        self.level, self.center = level, center

    def count_coefficients(self, n_times: int) -> int:
        """Return the length of a node, for a signal of ``n_times``."""
        for _ in range(self.level):
            n_times = (n_times + self.n_taps - 1) // 2
        return n_times

    def min_times(self, n_coefficients: int) -> int:
        """Return the shortest signal whose nodes have ``n_coefficients``.

        At least two of them must come from the signal and not from its padding.
        """
        for _ in range(self.level):
            n_coefficients = 2 * n_coefficients - self.n_taps + 1
        return max(n_coefficients, 2 * 2**self.level)

    def __call__(self, block: np.ndarray, n_times: int) -> np.ndarray:
        """Decompose each whole epoch of ``n_times`` in ``(n_rows, n_channels, any)``.

        Returns ``(n_rows, n_epochs, n_channels, n_bands, n_coefficients)``.
        """
        n_rows, n_channels, length = block.shape
        n_epochs, n_bands = length // n_times, count_bands(self.level)
        nodes = n_bands, self.count_coefficients(n_times)
        starts = (
            np.arange(n_rows)[:, np.newaxis, np.newaxis] * n_channels * length
            + np.arange(n_epochs)[:, np.newaxis] * n_times
            + np.arange(n_channels) * length
        )
        out = np.empty((*starts.shape, *nodes))
        size = (n_times + (2 * n_bands + 2) * self.n_taps + WIDE) * WIDE
        _decompose(
            block.reshape(-1),
            starts.reshape(-1),
            n_times,
            self.filters,
            self.level,
            self.center,
            aligned((3, size)),
            np.empty(WIDE, np.int64),
            out.reshape(starts.size, -1),
        )
        return out


@kernel
def max_abs(nodes: np.ndarray, out: np.ndarray) -> None:
    """Write each row's largest magnitude; numpy is slow on so short an axis."""
    for row in range(len(nodes)):
        peak = 0.0
        for i in range(nodes.shape[1]):
            magnitude = abs(nodes[row, i])
            peak = magnitude if magnitude > peak else peak
        out[row] = peak


@kernel
def _decompose(
    x: np.ndarray,
    starts: np.ndarray,
    n_times: int,
    filters: np.ndarray,
    level: int,
    center: bool,
    work: np.ndarray,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Decompose the series at ``starts`` side by side, one in each lane of a vector."""
    # The nodes of a level lie end to end, in frequency order.
    nodes, children, padded = work[0], work[1], work[2]
    n_taps, n_out, whole = filters.shape[1], out.shape[1], n_times // WIDE * WIDE
    for first in range(0, len(starts), WIDE):
        for lane in range(WIDE):
            lanes[lane] = starts[min(first + lane, len(starts) - 1)]
            for i in range(whole, n_times):
                nodes[np.uint64(i * WIDE + lane)] = x[np.uint64(lanes[lane] + i)]
        for i in range(0, whole, WIDE):
            transpose(x, lanes, i, nodes, i * WIDE)
        if center:
            _center(nodes, n_times)
        n, n_nodes = n_times, 1
        for depth in range(level):
            half = (n + n_taps - 1) // 2
            for node in range(n_nodes):
                _pad(nodes, node * n, n, n_taps - 2, padded)
                # Decimation mirrors a high band's spectrum: odd nodes swap halves.
                low, high = 2 * node + node % 2, 2 * node + 1 - node % 2
                _filter(padded, filters, children, low * half, high * half, half)
            nodes, children = children, nodes
            n, n_nodes = half, n_nodes * (2 if level - depth <= _FULL_LEVELS else 1)
        for lane in range(WIDE):
            lanes[lane] = lane * WIDE
        n_lanes, n_transposed = min(WIDE, len(starts) - first), n_out // WIDE * WIDE
        for i in range(0, n_transposed, WIDE):
            transpose(nodes, lanes, i * WIDE, padded, 0)
            for lane in range(n_lanes):
                store(out, (first + lane) * n_out + i, load(padded, lane * WIDE))
        for lane in range(n_lanes):
            for i in range(n_transposed, n_out):
                out[first + lane, i] = nodes[np.uint64(i * WIDE + lane)]


@helper
def _center(x: np.ndarray, n: int) -> None:
    # Summing differences makes a constant come out as exact zeros.
    # There are four accumulators, so that additions can overlap.
    first, whole = load(x, 0), n // 4 * 4 * WIDE
    a = b = c = d = splat(0.0)
    for i in range(0, whole, 4 * WIDE):
        a, b = a + (load(x, i) - first), b + (load(x, i + WIDE) - first)
        c = c + (load(x, i + 2 * WIDE) - first)
        d = d + (load(x, i + 3 * WIDE) - first)
    for i in range(whole, n * WIDE, WIDE):
        a = a + (load(x, i) - first)
    mean = first + (a + b + c + d) / splat(float(n))
    for i in range(0, n * WIDE, WIDE):
        store(x, i, load(x, i) - mean)


@helper
def _pad(x: np.ndarray, start: int, n: int, before: int, out: np.ndarray) -> None:
    for i in range(n):
        store(out, (before + i) * WIDE, load(x, (start + i) * WIDE))
    # Mirroring what is already there also covers a signal shorter than its padding.
    for i in range(before + 1):
        if i < before:
            store(out, (before - 1 - i) * WIDE, load(out, (before + i) * WIDE))
        store(out, (before + n + i) * WIDE, load(out, (before + n - 1 - i) * WIDE))


@helper
def _filter(
    padded: np.ndarray,
    filters: np.ndarray,
    out: np.ndarray,
    low: int,
    high: int,
    n: int,
) -> None:
    """Write every second point of both convolutions, from ``low`` and from ``high``."""
    # Four points at a time. The last four overlap those before, or else repeat one.
    step = WIDE if n >= 4 else 0
    for first in range(0, n, 4 if step else 1):
        i = min(first, n - 4) if step else first
        a = b = c = d = e = f = g = h = splat(0.0)
        for j in range(np.uint64(filters.shape[1])):
            low_tap, high_tap = splat(filters[0, j]), splat(filters[1, j])
            at = (2 * i + np.int64(j)) * WIDE
            u, v = load(padded, at), load(padded, at + 2 * step)
            w, x = load(padded, at + 4 * step), load(padded, at + 6 * step)
            a, b, c, d = (
                fma(low_tap, u, a),
                fma(low_tap, v, b),
                fma(low_tap, w, c),
                fma(low_tap, x, d),
            )
            e, f, g, h = (
                fma(high_tap, u, e),
                fma(high_tap, v, f),
                fma(high_tap, w, g),
                fma(high_tap, x, h),
            )
        _store_four(out, (low + i) * WIDE, step, a, b, c, d)
        _store_four(out, (high + i) * WIDE, step, e, f, g, h)


@helper
def _store_four(
    out: np.ndarray, at: int, step: int, a: Any, b: Any, c: Any, d: Any
) -> None:
    store(out, at, a)
    store(out, at + step, b)
    store(out, at + 2 * step, c)
    store(out, at + 3 * step, d)
