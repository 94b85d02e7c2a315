"""Finding the seconds in which a lead is detached: mains or drift, and no EEG.

Sound EEG can carry much mains or drift, so their size alone says nothing. What tells is
the spectrum under them. A detached lead has an amplifier's white noise and the tail of
its drift, and EEG has a rhythm or a knee above those. The limits were set on the design
patients of benchmarks/signal_quality.py, between real EEG and made faults.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import convolve1d

from skeeg._signals._seconds import Seconds

_POOLED = 41  # seconds, of which the suspect ones give one spectrum
_VOTING = 9  # seconds, of which most must agree
_DRIFT_LAG = 3  # seconds over which drift is measured; breathing is faster
# The seconds on each side that a verdict depends on.
CONTEXT = _POOLED // 2 + _VOTING // 2 * 2 + _DRIFT_LAG
_MIN_RATE = 72.0  # Hz, to hold the highest band
_BAND_EDGES = np.array([2, 4, 7, 11, 15, 22, 35])  # Hz
_LOG_CENTRES = np.log10(_BAND_EDGES[:-1] * (_BAND_EDGES[1:] - 1)) / 2
_MIDDLE = slice(2, 4)  # the bands from 7 to 15 Hz, where every EEG has power
# A knee is a band that lies above the line between a lower one and the highest.
_KNEES = np.array([(1, 0), (2, 0), (3, 0), (2, 1), (3, 1), (4, 1)]).T

_MIN_MAINS, _MIN_DRIFT = 25.0, 10.0  # µV of amplitude, and µV over the lag
# Powers as common logarithms: of µV²/Hz in the middle bands, or relative to that.
_LOW_FOR_EEG, _LOW_FOR_SOUND_LEADS, _MAX_PINK = -0.2, -1.0, 0.1
_MAINS_IS_LARGE, _MAINS_DOMINATES = 2.4, 3.1
_DRIFT_IS_LARGE, _DRIFT_DOMINATES = 2.0, 2.8
_TOLERANCE = 1.2  # of a band's logarithm in one second; pooling narrows it
_MAX_TOLERANCE = 0.25  # or a few seconds of EEG would pass for noise
_MAX_UNSTEADINESS = 0.26  # of the highest band's logarithm. Muscle waxes and wanes.
# White noise's second difference has 3 times the power of its first. A faint random
# walk adds up to about 20 µV². Both are doubled, as single seconds scatter.
_WHITE_RATIO, _WALK_CURVATURE = 6.0, 40.0
# Mains is shared if one in so many channels is sound with half the amplitude or more.
_MIN_CHANNELS, _SIMILAR = 4, 0.6


def find_detached(
    block: np.ndarray,
    edges: np.ndarray,
    sfreq: float,
    measured: Seconds,
) -> np.ndarray:
    """Mark the ``(n_rows, n_channels, n_seconds)`` that are detached."""
    means = measured.means
    padded = np.pad(means, ((0, 0), (0, 0), (2, 2)), "reflect", reflect_type="odd")
    pairs = (padded[..., 1:] + padded[..., :-1]) / 2
    drift = np.abs(pairs[..., _DRIFT_LAG:] - pairs[..., :-_DRIFT_LAG])
    is_drifting = is_usual(drift > _MIN_DRIFT, 1 / 3)
    # Spectra cost the most, so take them only of seconds that may be detached.
    is_drifting &= measured.middle < _WHITE_RATIO * measured.fast + _WALK_CURVATURE
    at = np.nonzero(is_drifting | is_usual(measured.fast > _MIN_MAINS**2))
    if sfreq < _MIN_RATE or not len(at[0]):
        return np.zeros(means.shape, bool)
    bands, mains = np.zeros((6, *means.shape)), np.zeros(means.shape)
    seconds = sliding_window_view(block, int(sfreq), axis=2)[at[0], at[1], edges[at[2]]]
    bands[:, at[0], at[1], at[2]], mains[at] = _spectra(seconds, sfreq)
    values = np.concatenate([bands, bands[-1:] ** 2, [mains, 2 * np.log10(drift + 1)]])

    level = bands[_MIDDLE].mean(axis=0)
    # Single seconds scatter, so they are held to looser limits than their pool is.
    has_mains = mains > np.maximum(
        np.log10(_MIN_MAINS**2 / 2), level + _MAINS_IS_LARGE - 0.4
    )
    is_drifting &= ~has_mains & (level < _LOW_FOR_EEG + 0.6)
    is_detached, is_white = np.zeros((2, *means.shape), bool)
    for is_suspect, is_mains in ((has_mains, True), (is_drifting, False)):
        if is_suspect.any():
            n = _moving_sum(is_suspect)[is_suspect]
            pooled = _moving_sum(values * is_suspect)[:, is_suspect] / n
            is_detached[is_suspect], is_white[is_suspect] = _judge(pooled, n, is_mains)
    # EEG of low voltage can look like a random walk. Mains that sound leads have as
    # much of is then no sign of a fault.
    if (n_channels := block.shape[1]) >= _MIN_CHANNELS:
        sound = np.sort(np.where(is_detached, 0, mains), axis=1)
        is_shared = sound[:, [-(n_channels // _MIN_CHANNELS)]] > mains - _SIMILAR
        is_detached &= is_white | ~(has_mains & is_shared)
    return is_usual(is_detached)


def _judge(
    pooled: np.ndarray, n: np.ndarray, has_mains: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Say which spectra lack EEG, and which are white. Each pools ``n`` seconds."""
    bands, (top_squared, mains, drift) = pooled[:6], pooled[6:]
    level = bands[_MIDDLE].mean(axis=0)
    tolerance = np.minimum(_TOLERANCE / np.sqrt(n), _MAX_TOLERANCE)
    centres, (knee, foot) = _LOG_CENTRES[:, np.newaxis], _KNEES
    along = (centres[knee] - centres[foot]) / (centres[-1] - centres[foot])
    bulge = bands[knee] - (1 - along) * bands[foot] - along * bands[-1]
    # The density of a random walk falls with the square of the frequency.
    walk = 10 ** (bands[0] - 2 * (centres - centres[0]))
    excess = bands - np.log10(walk + np.maximum(10 ** bands[-1] - walk[-1], 0))
    is_plain = np.maximum(bulge.max(axis=0), excess.max(axis=0)) < tolerance
    # An electrode's own noise falls with the frequency alone.
    is_pink = np.ptp(bands + centres, axis=0) < 1.4 * tolerance
    is_steady = top_squared - bands[-1] ** 2 < _MAX_UNSTEADINESS**2
    is_white = np.ptp(bands[2:], axis=0) < 1.3 * tolerance
    # Muscle over EEG of low voltage is white too, but not down to 4 Hz.
    is_all_white = np.ptp(bands[1:], axis=0) < 1.4 * tolerance
    is_steady &= n > _VOTING // 2
    is_low, is_noise = level < _LOW_FOR_EEG, is_plain & is_steady
    mains, drift = mains - level, drift - level
    if has_mains:
        by_mains = is_all_white | is_low | (drift > _DRIFT_IS_LARGE)
        by_drift = (mains > _MAINS_IS_LARGE) & (drift > _DRIFT_DOMINATES)
        by_mains = is_noise & by_mains | is_steady & is_pink & (level < _MAX_PINK)
        return (mains > _MAINS_DOMINATES) & by_mains | is_noise & by_drift, is_white
    # Sound leads drift with sweat and movement, so drift alone needs more proof.
    is_walk = excess.min(axis=0) > -tolerance
    is_noise &= (drift > _DRIFT_DOMINATES) & (n > _POOLED // 2)
    is_faint = (is_white | is_walk) & (level < _LOW_FOR_SOUND_LEADS)
    return is_noise & is_low & (is_all_white | is_faint), is_white


def is_usual(mask: np.ndarray, fraction: float = 0.5) -> np.ndarray:
    """Mark the seconds around which ``mask`` holds over ``fraction`` of the time."""
    counts = convolve1d(mask.astype(np.int8), np.ones(_VOTING), mode="reflect")
    return counts > fraction * _VOTING


def _moving_sum(values: np.ndarray) -> np.ndarray:
    return convolve1d(values.astype(np.float64), np.ones(_POOLED), mode="constant")


def _spectra(seconds: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the logarithms of these seconds' band densities, and of their mains."""
    n = seconds.shape[1]
    hertz = np.arange(min(n // 2 + 1, 63))
    window = np.hanning(n)[:-1].astype(np.float32)
    # Differences whiten drift, which would otherwise leak into the bands.
    bins = fft.rfft(np.diff(seconds).astype(np.float32) * window, n)[:, : len(hertz)]
    gain = (2 * np.sin(np.pi * hertz.clip(1) / n)) ** 2 * sfreq * (window @ window) / 2
    density = np.nan_to_num(bins.real**2 + bins.imag**2, posinf=0) / gain

    def near(frequency: int) -> np.ndarray:
        return np.abs(hertz - abs((frequency + sfreq / 2) % sfreq - sfreq / 2)) < 1.5

    powers = np.array([density[:, near(f)].sum(axis=1) for f in (50, 60)])
    in_band = (_BAND_EDGES[:-1, None] <= hertz) & (hertz < _BAND_EDGES[1:, None])
    bands = np.empty((len(in_band), len(seconds)))
    for choice, frequency in enumerate((50, 60)):
        # Harmonics fold into the bands, if they were not filtered before sampling.
        used = in_band & ~(near(frequency) | near(2 * frequency) | near(3 * frequency))
        used = np.where(used.any(axis=1, keepdims=True), used, in_band)
        chosen = density[powers.argmax(axis=0) == choice]
        # The logarithm of a mean of few bins is too low, by about the last term.
        bands[:, powers.argmax(axis=0) == choice] = [
            np.log10(chosen[:, band].mean(axis=1) + 1e-6) + 0.36 / (band.sum() + 0.6)
            for band in used
        ]
    return bands, np.log10(powers.max(axis=0) + 1e-6)
