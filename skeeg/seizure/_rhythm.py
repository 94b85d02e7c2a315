"""How rhythmic, sharp and steady a window is: what entropies and a reservoir miss."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.fft import rfft, rfftfreq
from sklearn.base import BaseEstimator, TransformerMixin

from skeeg._core import kernel, serial_matmul
from skeeg._signals import LabelledArray

_BAND_EDGES = 1, 2, 3, 4, 6, 8, 10, 13, 16, 22, 30  # Hz
_PERIODS = 1 / 16, 0.8  # seconds; the rhythms that are looked for
_N_PARTS, _PART_RANKS = 8, [0, 2, 5, 7]  # of a window; the quietest is the first
_FLOOR = np.float32(1e-3)  # under any power of EEG, so that a logarithm is finite
_BLOCK_ROWS = 256  # these stay in the processor's cache


class RhythmFeatures(TransformerMixin, BaseEstimator):
    """Band powers, the spectrum's shape, periodicity, and the spread of amplitude.

    It takes the labelled windows of `SeizureDetector`, and learns nothing. No feature
    depends on a signal's sign.
    """

    def fit(self, X: LabelledArray, y: Any = None) -> Self:
        """Note the number of features."""
        design = _design(X.shape[2], X.sfreq)
        self.n_features_out_ = _describe(np.asarray(X)[0], design).size
        return self

    def transform(self, X: LabelledArray) -> np.ndarray:
        """Return the features of each window, channel after channel."""
        rows = np.asarray(X).reshape(-1, X.shape[2])
        design = _design(X.shape[2], X.sfreq)
        blocks = [
            _describe(rows[start : start + _BLOCK_ROWS], design)
            for start in range(0, len(rows), _BLOCK_ROWS)
        ]
        return np.concatenate(blocks).reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return a number for each column, which users never see."""
        return np.arange(self.n_features_out_).astype(str).astype(object)


class _Design(NamedTuple):
    """What depends only on the length and the rate of the windows."""

    taper: np.ndarray
    bands: np.ndarray  # (n_frequencies, n_bands): from a spectrum to band powers
    in_range: slice  # the frequencies that give the spectrum's shape
    frequencies: np.ndarray  # those
    to_lags: np.ndarray  # (n_frequencies, n_lags): from a spectrum to autocorrelation
    slope_gain: np.ndarray  # the power gain of a first difference
    first_lag: int


@lru_cache(maxsize=8)
def _design(n_times: int, rate: float) -> _Design:
    if n_times < 4 * _N_PARTS:
        raise ValueError(
            f"The default estimator needs windows of {4 * _N_PARTS} time points; got "
            f"{n_times}. Raise length or rate."
        )
    frequencies, taper = rfftfreq(n_times, 1 / rate), np.hanning(n_times)
    band = np.searchsorted(_BAND_EDGES, frequencies, "right") - 1
    in_range = slice(*frequencies.searchsorted([1, 25]).tolist())
    lags = np.arange(min(round(_PERIODS[1] * rate), n_times // 3) + 1)
    to_lags = np.cos(2 * np.pi * np.outer(frequencies, lags) / rate)
    to_lags[1:-1] *= 2
    # Dividing by the taper's own autocorrelation undoes its fading (Boersma, 1993).
    to_lags /= np.abs(rfft(taper)) ** 2 @ to_lags / (taper @ taper)
    return _Design(
        taper.astype(np.float32),
        np.equal.outer(band, np.arange(len(_BAND_EDGES) - 1)).astype(np.float32),
        in_range,
        frequencies[in_range].astype(np.float32),
        to_lags.astype(np.float32),
        np.sin(np.pi * frequencies / rate).astype(np.float32) ** 2,
        min(max(1, round(_PERIODS[0] * rate)), lags[-1]),
    )


def _describe(rows: np.ndarray, design: _Design) -> np.ndarray:
    x = rows.astype(np.float32)
    x -= x.mean(axis=1, keepdims=True)
    slope = np.diff(x, prepend=x[:, :1])
    # The sharpness repeats with the spikes of a train, whatever their waves are like.
    sharpness = np.abs(np.diff(slope, prepend=slope[:, :1]))
    sharpness[:, 1:-1] += sharpness[:, :-2] + sharpness[:, 2:]
    sharpness -= sharpness.mean(axis=1, keepdims=True)
    power, sharpness_power = (_power(v * design.taper) for v in (x, sharpness))
    return np.column_stack(
        [
            np.log(serial_matmul(power, design.bands) + _FLOOR),
            *_spectral_shape(power[:, design.in_range], design.frequencies),
            *_amplitudes(x),
            *_amplitudes(slope),
            _periodicity(power, design),
            _periodicity(power * design.slope_gain, design),
            _periodicity(sharpness_power, design),
        ]
    )


def _power(x: np.ndarray) -> np.ndarray:
    spectrum = rfft(x, overwrite_x=True)
    return spectrum.real**2 + spectrum.imag**2 + _FLOOR


def _spectral_shape(power: np.ndarray, frequencies: np.ndarray) -> list[np.ndarray]:
    """Return the entropy, the centre and spread, and the peak's place and share."""
    # EEG's power falls with frequency. Undoing that lets a fast rhythm stand out.
    shares = power * frequencies
    shares /= shares.sum(axis=1, keepdims=True)
    logs = np.log(frequencies)
    centre, square = serial_matmul(shares, np.c_[logs, logs**2]).T
    peaks = shares.copy()
    peaks[:, 1:-1] += shares[:, :-2] + shares[:, 2:]
    highest = peaks.argmax(axis=1)
    return [
        -np.einsum("ij,ij->i", shares, np.log(shares + np.float32(1e-20))),
        centre,
        np.sqrt(np.maximum(square - centre**2, 0)),
        logs[highest],
        peaks[np.arange(len(peaks)), highest],
    ]


def _amplitudes(x: np.ndarray) -> list[np.ndarray]:
    """Return the ranked powers of the window's parts, its kurtosis and its skew."""
    size = x.shape[1] // _N_PARTS
    x = x[:, : size * _N_PARTS]
    squares = x * x
    parts = np.einsum("ijk->ij", squares.reshape(len(x), _N_PARTS, size)) / size
    variance = parts.mean(axis=1, keepdims=True) + _FLOOR
    squares /= variance
    fourth, third = (
        np.einsum("ij,ij->i", squares, v) / x.shape[1] for v in (squares, x)
    )
    return [
        np.log(np.sort(parts)[:, _PART_RANKS] + _FLOOR),
        np.log(fourth + _FLOOR),
        np.abs(third) / np.sqrt(variance[:, 0]),
    ]


def _periodicity(power: np.ndarray, design: _Design) -> np.ndarray:
    """Return the height of the autocorrelation's first high peak, and its log lag."""
    out = np.empty((3, len(power)), np.float32)
    covariances = serial_matmul(power, design.to_lags).T.copy()
    _find_period(covariances, design.first_lag, *out)
    return np.column_stack([out[0] / covariances[0], np.log(out[1])])


@kernel
def _find_period(
    covariances: np.ndarray,
    first_lag: int,
    heights: np.ndarray,
    lags: np.ndarray,
    troughs: np.ndarray,
) -> None:
    """Go through ``(n_lags, n_rows)``, whose inner loop over rows is vectorised."""
    for i in range(len(heights)):
        heights[i], lags[i], troughs[i] = -np.inf, first_lag, covariances[0, i]
    for lag in range(1, len(covariances)):
        # This small penalty prefers a period to its multiples.
        weight, row = np.float32(1 - lag / (8 * len(covariances))), covariances[lag]
        for i in range(len(row)):
            troughs[i] = row[i] if row[i] < troughs[i] else troughs[i]
        for i in range(len(row) if lag >= first_lag else 0):
            # A slow wave is correlated at every short lag, so only a rise counts.
            height = weight * (row[i] - troughs[i] if troughs[i] > 0 else row[i])
            lags[i] = np.float32(lag) if height > heights[i] else lags[i]
            heights[i] = height if height > heights[i] else heights[i]
