"""The lowest eight nodes of a wavelet packet tree, in frequency order."""

import math

import numpy as np
import pywt

from skeeg._core.jit import kernel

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
        # As tuples the taps have a length that the compiler knows, and unrolls.
        self.low = tuple(map(float, bank.dec_lo[::-1]))
        self.high = tuple(map(float, bank.dec_hi[::-1]))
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
    low: tuple[float, ...],
    high: tuple[float, ...],
    level: int,
    center: bool,
    out: np.ndarray,
) -> None:
    n_rows, n_epochs, n_channels, n_bands, n_coefficients = out.shape
    n_taps = len(low)
    size = n_times + 2 * n_bands * n_taps
    # The nodes of a level lie end to end, in frequency order.
    nodes, children, padded = np.empty(size), np.empty(size), np.empty(size + n_taps)
    for series in range(n_rows * n_epochs * n_channels):
        row, rest = divmod(series, n_epochs * n_channels)
        epoch, channel = divmod(rest, n_channels)
        _load(block[row, channel, epoch * n_times :], nodes[:n_times], center)
        n, n_nodes = n_times, 1
        for depth in range(level):
            half = (n + n_taps - 1) // 2
            split = level - depth <= _FULL_LEVELS
            for node in range(n_nodes):
                _pad(nodes[node * n : (node + 1) * n], n_taps - 2, n_taps - 1, padded)
                # Decimating a high band mirrors its spectrum: odd nodes swap halves.
                at = (2 * node + node % 2) * half
                _filter(padded, low, children[at : at + half])
                if split:
                    at = (2 * node + 1 - node % 2) * half
                    _filter(padded, high, children[at : at + half])
            nodes, children = children, nodes
            n, n_nodes = half, n_nodes * (2 if split else 1)
        for band in range(n_bands):
            source = nodes[band * n_coefficients :]
            target = out[row, epoch, channel, band]
            for i in range(n_coefficients):
                target[i] = source[i]


@kernel
def _load(x: np.ndarray, out: np.ndarray, center: bool) -> None:
    mean = 0.0
    if center:
        # Summing differences makes a constant come out as exact zeros.
        # Four running sums, because one would wait for each addition in turn.
        a = b = c = d = 0.0
        whole = len(out) // 4 * 4
        for i in range(0, whole, 4):
            a, b = a + (x[i] - x[0]), b + (x[i + 1] - x[0])
            c, d = c + (x[i + 2] - x[0]), d + (x[i + 3] - x[0])
        for i in range(whole, len(out)):
            a += x[i] - x[0]
        mean = x[0] + (a + b + c + d) / len(out)
    for i in range(len(out)):
        out[i] = x[i] - mean


@kernel
def _pad(x: np.ndarray, before: int, after: int, out: np.ndarray) -> None:
    n = len(x)
    middle = out[before:]
    for i in range(n):
        middle[i] = x[i]
    # Mirroring what is already there also covers a signal shorter than its padding.
    for i in range(max(before, after)):
        if i < before:
            out[before - 1 - i] = middle[i]
        if i < after:
            middle[n + i] = out[before + n - 1 - i]


@kernel
def _filter(padded: np.ndarray, taps: tuple[float, ...], out: np.ndarray) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(len(taps)):
            total += taps[j] * padded[2 * i + j]
        out[i] = total
