"""The lowest eight nodes of a wavelet packet tree, in frequency order."""

import math

import numpy as np
import pywt

from skeeg._core import WIDE, kernel, load, splat, store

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
        self.low, self.high = np.array(bank.dec_lo[::-1]), np.array(bank.dec_hi[::-1])
        self.level, self.center = level, center

    def count_coefficients(self, n_times: int) -> int:
        """Return the length of a node, for a signal of ``n_times``."""
        for _ in range(self.level):
            n_times = (n_times + len(self.low) - 1) // 2
        return n_times

    def min_times(self, n_coefficients: int) -> int:
        """Return the shortest signal whose nodes have ``n_coefficients``.

        At least two of them must come from the signal and not from its padding.
        """
        for _ in range(self.level):
            n_coefficients = 2 * n_coefficients - len(self.low) + 1
        return max(n_coefficients, 2 * 2**self.level)

    def __call__(self, block: np.ndarray, n_times: int) -> np.ndarray:
        """Decompose each whole epoch of ``n_times`` in ``(n_rows, n_channels, any)``.

        Returns ``(n_rows, n_epochs, n_channels, n_bands, n_coefficients)``.
        """
        n_rows, n_channels, length = block.shape
        nodes = count_bands(self.level), self.count_coefficients(n_times)
        out = np.empty((n_rows, length // n_times, n_channels, *nodes))
        _decompose(block, n_times, self.low, self.high, self.level, self.center, out)
        return out


@kernel
def find_peaks(nodes: np.ndarray, out: np.ndarray) -> None:
    """Write each line's largest magnitude; numpy is slow on so short an axis."""
    for line in range(len(nodes)):
        peak = 0.0
        for i in range(nodes.shape[1]):
            size = abs(nodes[line, i])
            peak = size if size > peak else peak
        out[line] = peak


@kernel
def _decompose(
    block: np.ndarray,
    n_times: int,
    low: np.ndarray,
    high: np.ndarray,
    level: int,
    center: bool,
    out: np.ndarray,
) -> None:
    """Decompose several series side by side, one in each lane of a vector."""
    n_rows, n_epochs, n_channels, n_bands, n_coefficients = out.shape
    n_series, n_taps = n_rows * n_epochs * n_channels, len(low)
    lines = out.reshape(n_series, n_bands * n_coefficients)
    size = (n_times + (2 * n_bands + 2) * n_taps) * WIDE
    # The nodes of a level lie end to end, in frequency order.
    nodes, children, padded = np.zeros(size), np.zeros(size), np.zeros(size)
    for first in range(0, n_series, WIDE):
        n_lanes = min(WIDE, n_series - first)
        for lane in range(n_lanes):
            row, rest = divmod(first + lane, n_epochs * n_channels)
            epoch, channel = divmod(rest, n_channels)
            x = block[row, channel, epoch * n_times :]
            for i in range(n_times):
                nodes[np.uint64(i * WIDE + lane)] = x[i]
        if center:
            _center(nodes, n_times)
        n, n_nodes = n_times, 1
        for depth in range(level):
            half = (n + n_taps - 1) // 2
            split = level - depth <= _FULL_LEVELS
            for node in range(n_nodes):
                _pad(nodes, node * n, n, n_taps - 2, padded)
                # Decimating a high band mirrors its spectrum: odd nodes swap halves.
                _filter(padded, low, children, (2 * node + node % 2) * half, half)
                if split:
                    at = (2 * node + 1 - node % 2) * half
                    _filter(padded, high, children, at, half)
            nodes, children = children, nodes
            n, n_nodes = half, n_nodes * (2 if split else 1)
        for lane in range(n_lanes):
            line = lines[first + lane]
            for i in range(len(line)):
                line[i] = nodes[np.uint64(i * WIDE + lane)]


@kernel
def _center(x: np.ndarray, n: int) -> None:
    # Summing differences makes a constant come out as exact zeros.
    # Four running sums, because one would wait for each addition in turn.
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


@kernel
def _pad(x: np.ndarray, start: int, n: int, before: int, out: np.ndarray) -> None:
    for i in range(n):
        store(out, (before + i) * WIDE, load(x, (start + i) * WIDE))
    # Mirroring what is already there also covers a signal shorter than its padding.
    for i in range(before + 1):
        if i < before:
            store(out, (before - 1 - i) * WIDE, load(out, (before + i) * WIDE))
        store(out, (before + n + i) * WIDE, load(out, (before + n - 1 - i) * WIDE))


@kernel
def _filter(
    padded: np.ndarray, taps: np.ndarray, out: np.ndarray, start: int, n: int
) -> None:
    """Write every second point of the convolution, four at a time where that fits."""
    whole = n // 4 * 4
    for i in range(0, whole, 4):
        a = b = c = d = splat(0.0)
        for j in range(len(taps)):
            tap, at = splat(taps[j]), (2 * i + j) * WIDE
            a, b = a + tap * load(padded, at), b + tap * load(padded, at + 2 * WIDE)
            c = c + tap * load(padded, at + 4 * WIDE)
            d = d + tap * load(padded, at + 6 * WIDE)
        at = (start + i) * WIDE
        store(out, at, a)
        store(out, at + WIDE, b)
        store(out, at + 2 * WIDE, c)
        store(out, at + 3 * WIDE, d)
    for i in range(whole, n):
        a = splat(0.0)
        for j in range(len(taps)):
            a = a + splat(taps[j]) * load(padded, (2 * i + j) * WIDE)
        store(out, (start + i) * WIDE, a)
