"""The paper's families of features, for one recording at 200 Hz."""

import numpy as np
import pywt
from scipy import fft
from scipy.signal import get_window

RATE = 200
FAMILIES = ("time", "frequency", "wavelet", "correlation", "emd")
QUANTILES = (0, 25, 50, 75, 100)  # across channels, in percent
_STATISTICS = "mean activity skewness kurtosis p5 p50 p95 mobility complexity".split()
Bands = dict[str, tuple[float, float]]
BANDS: Bands = {"slow": (1, 2), "delta": (2, 4), "theta": (4, 8), "alpha": (8, 13)}
PAPER_BANDS: Bands = {
    "slow": (0.5, 1),
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
}
RESOLUTION = 0.25  # Hz between frequency bins, for bands whose edges are not whole
_EPS = 1e-12  # µV², so that a flat second gives zeros

# The features of each channel, besides its band powers.
NAMES = {
    "time": _STATISTICS,
    "wavelet": [
        f"{part}_{s}" for part in ("a3", "d3", "d2", "d1") for s in _STATISTICS
    ],
    "emd": ["amplitude", "slow_amplitude"],
}


def statistics(x: np.ndarray) -> np.ndarray:
    """Stack the moments, percentiles and Hjorth parameters of the last axis."""

    def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("...i,...i", a, b) / a.shape[-1]

    def variance(a: np.ndarray) -> np.ndarray:
        return np.maximum(product(a, a) - a.mean(axis=-1) ** 2, 0)

    mean = x.mean(axis=-1)
    centred, slope = x - mean[..., np.newaxis], np.diff(x)
    squares = centred * centred
    activity = squares.mean(-1)
    slope_variance = variance(slope)
    curve_variance = variance(np.diff(slope))
    mobility = np.sqrt(slope_variance / (activity + _EPS))
    ranks = np.array([0.05, 0.5, 0.95]) * (x.shape[-1] - 1)
    ordered, below = np.sort(x), ranks.astype(int)
    low, high = ordered[..., below], ordered[..., below + 1]
    return np.stack(
        [
            mean,
            activity,
            product(squares, centred) / (activity + _EPS) ** 1.5,
            product(squares, squares) / (activity + _EPS) ** 2,
            *np.moveaxis(low + (high - low) * (ranks - below), -1, 0),
            mobility,
            np.sqrt(curve_variance / (slope_variance + _EPS)) / (mobility + _EPS),
        ]
    )


def wavelet_statistics(seconds: np.ndarray) -> np.ndarray:
    """Return the `statistics` of each part of a db4 transform to level 3."""
    return np.concatenate(
        [statistics(c) for c in pywt.wavedec(seconds, "db4", level=3)]
    )


def band_powers(seconds: np.ndarray, bands: Bands) -> np.ndarray:
    """Return the power in µV², with the bands on the first axis."""
    window, edges = get_window("hann", RATE), np.array(list(bands.values()))
    n = round(RATE / RESOLUTION) if (edges % 1).any() else RATE  # with zero-padding
    bins = np.ceil(edges * n / RATE).astype(int)
    spectrum = fft.rfft(seconds * window, n)[..., : bins.max()]
    power = np.abs(spectrum) ** 2 * (2 / n / (window @ window))
    return np.stack([power[..., a:b].sum(axis=-1) for a, b in bins])


def correlations(seconds: np.ndarray) -> np.ndarray:
    """Return Pearson's r as ``(n_pairs, n_seconds)``, in the order of triu_indices."""
    centred = (seconds - seconds.mean(axis=-1, keepdims=True)).swapaxes(0, 1)
    products = centred @ centred.swapaxes(1, 2)
    norms = np.sqrt(products.diagonal(axis1=1, axis2=2) + RATE * _EPS)
    a, b = np.triu_indices(len(seconds), 1)
    return (products[:, a, b] / norms[:, a] / norms[:, b]).T


def pool(values: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Reduce ``(k, n_channels, n_seconds)`` to quantiles of the live channels."""
    if values.shape[1] == 0:
        return np.zeros((len(values) * len(QUANTILES), values.shape[2]))
    ordered, counts = np.sort(np.where(live, values, np.inf), axis=1), live.sum(axis=0)
    ordered[..., counts == 0] = 0
    ranks = np.outer(QUANTILES, np.maximum(counts - 1, 0))[np.newaxis] / 100
    low, high = (
        np.take_along_axis(ordered, side(ranks).astype(int), axis=1)
        for side in (np.floor, np.ceil)
    )
    return (low + (high - low) * (ranks % 1)).reshape(-1, values.shape[2])
